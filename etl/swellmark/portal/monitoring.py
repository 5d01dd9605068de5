"""The monitoring routes: /health, and /metrics for Prometheus."""

from fastapi import APIRouter, HTTPException, Response
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, Gauge, generate_latest

from swellmark.db.connection import Row
from swellmark.db.releases import portal_queries
from swellmark.portal.archive import ArchiveDependency, ReleaseArchive
from swellmark.portal.route_descriptions import describe
from swellmark.products.release.staging import MANIFEST

router = APIRouter(tags=["Monitoring"])


@router.get("/health", **describe("JSON with `status` and the current `release`.", 503))
def health(archive: ArchiveDependency) -> dict[str, str | None]:
    """200 if the database answers and the current release is in the store, and otherwise 503."""
    with archive.database() as db:
        releases = portal_queries.list_releases(db)
    current = next((release["version"] for release in releases if release["is_current"]), None)
    if current and not (archive.folder / current / MANIFEST).exists():
        raise HTTPException(503, f"release {current} is not in the store; run `swellmark publish`")
    return {"status": "ok", "release": current}


@router.get("/metrics", response_class=Response, **describe("Gauges in the text format of Prometheus.", 503))
def metrics(archive: ArchiveDependency) -> Response:
    """How fresh the data is, and how many files were rejected."""
    with archive.database() as db:
        sources = portal_queries.list_sources(db)
        file_counts = portal_queries.count_input_files(db)
    registry = CollectorRegistry()
    _add_file_metrics(registry, file_counts)
    _add_source_metrics(registry, sources)
    _add_release_metrics(registry, archive)
    return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)


def _add_gauge(registry: CollectorRegistry, name: str, description: str, *labels: str) -> Gauge:
    return Gauge(f"swellmark_{name}", description, labels, registry=registry)


def _add_file_metrics(registry: CollectorRegistry, file_counts: list[Row]) -> None:
    by_status = {row["status"]: row for row in file_counts}
    files = _add_gauge(registry, "input_files", "Input files, by what became of them", "status")
    for status in ("loaded", "rejected", "withdrawn"):
        files.labels(status).set(by_status[status]["files"] if status in by_status else 0)
    if "loaded" in by_status:
        last_ingest = _add_gauge(registry, "last_ingest_timestamp_seconds", "When a file was last loaded")
        last_ingest.set(by_status["loaded"]["last_at"].timestamp())


def _add_source_metrics(registry: CollectorRegistry, sources: list[Row]) -> None:
    is_ok = _add_gauge(
        registry, "source_ok", "0 if the source has failed, is stale or has rejected files", "source"
    )
    rejected = _add_gauge(registry, "source_rejected_files", "Its files that are rejected", "source")
    last_new = _add_gauge(
        registry, "source_last_new_timestamp_seconds", "When it last gave something new", "source"
    )
    for source in sources:
        label = source["source"]
        is_ok.labels(label).set(source["state"] == "ok")
        rejected.labels(label).set(source["rejected"])
        if source["last_new_at"]:
            last_new.labels(label).set(source["last_new_at"].timestamp())


def _add_release_metrics(registry: CollectorRegistry, archive: ReleaseArchive) -> None:
    published = _add_gauge(
        registry, "release_timestamp_seconds", "When the current release was published", "version"
    )
    last_record = _add_gauge(
        registry, "release_last_record_timestamp_seconds", "Its newest record", "kind", "name"
    )
    for release in archive.list_releases():
        if not release["is_current"]:
            continue
        published.labels(release["version"]).set(release["published_at"].timestamp())
        for dataset in archive.list_contents(release["version"]):
            last_record.labels(dataset["kind"], dataset["name"]).set(dataset["last_time"].timestamp())
