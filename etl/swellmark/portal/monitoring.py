"""/health, and metrics for Prometheus."""

from fastapi import APIRouter, HTTPException, Response
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, Gauge, generate_latest

from swellmark.db.releases import portal_queries
from swellmark.portal.archive import ArchiveDependency
from swellmark.products.release.staging import MANIFEST

router = APIRouter(tags=["Monitoring"])


@router.get("/health")
def health(archive: ArchiveDependency) -> dict[str, str | None]:
    """200 if the database answers and the current release is in the store, and otherwise 503."""
    with archive.database() as db:
        current = next(
            (one["version"] for one in portal_queries.list_releases(db) if one["is_current"]), None
        )
    if current and not (archive.folder / current / MANIFEST).exists():
        raise HTTPException(503, f"release {current} is not in the store; run `swellmark publish`")
    return {"status": "ok", "release": current}


@router.get("/metrics", response_class=Response)
def metrics(archive: ArchiveDependency) -> Response:
    """How fresh the data is, and how many files were rejected."""
    registry = CollectorRegistry()

    def gauge(name: str, about: str, *labels: str) -> Gauge:
        return Gauge(f"swellmark_{name}", about, labels, registry=registry)

    with archive.database() as db:
        sources, inputs = (
            portal_queries.list_sources(db),
            {one["status"]: one for one in portal_queries.count_input_files(db)},
        )
    files = gauge("input_files", "Input files, by what became of them", "status")
    for status in ("loaded", "rejected", "withdrawn"):
        files.labels(status).set(inputs.get(status, {"files": 0})["files"])
    if "loaded" in inputs:
        gauge("last_ingest_timestamp_seconds", "When a file was last loaded").set(
            inputs["loaded"]["last_at"].timestamp()
        )

    well = gauge("source_ok", "0 if the source has failed, is stale or has rejected files", "source")
    rejected = gauge("source_rejected_files", "Its files that are rejected", "source")
    fresh = gauge("source_last_new_timestamp_seconds", "When it last gave something new", "source")
    for one in sources:
        well.labels(one["source"]).set(one["state"] == "ok")
        rejected.labels(one["source"]).set(one["rejected"])
        if one["last_new_at"]:
            fresh.labels(one["source"]).set(one["last_new_at"].timestamp())

    when = gauge("release_timestamp_seconds", "When the current release was published", "version")
    newest = gauge("release_last_record_timestamp_seconds", "Its newest record", "kind", "name")
    for release in (one for one in archive.list_releases() if one["is_current"]):
        when.labels(release["version"]).set(release["published_at"].timestamp())
        for one in archive.list_contents(release["version"]):
            newest.labels(one["kind"], one["name"]).set(one["last_time"].timestamp())
    return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)
