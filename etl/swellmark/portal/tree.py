"""The route that serves the releases' files and folder listings, at /releases/."""

from typing import Annotated
from urllib.parse import quote

from fastapi import APIRouter, HTTPException, Path, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse

from swellmark.db.connection import Row
from swellmark.db.releases import portal_queries
from swellmark.portal.archive import ArchiveDependency, ReleaseArchive
from swellmark.portal.file_responses import REPORT_HEADERS, client_has, send_stored_file
from swellmark.portal.route_descriptions import describe
from swellmark.products.release.staging import LATEST
from swellmark.reports.pages import render_page
from swellmark.util.formatting import format_size

router = APIRouter(tags=["Releases"])


@router.head("/releases/{path:path}", include_in_schema=False)
@router.get(
    "/releases/{path:path}", response_class=Response, **describe("The file, or a listing as HTML.", 404)
)
def release_tree(
    path: Annotated[str, Path(description="A release, and a path within it.")],
    request: Request,
    archive: ArchiveDependency,
) -> Response:
    """A file of a release, or a folder's listing, which `wget -r -np` can follow.

    The path starts with a version or `latest`. Range requests work, and the ETag is the file's SHA-256.
    """
    if not path:
        return _list_versions(archive)
    name, _, path_in_release = path.partition("/")
    version = archive.find_release(name)["version"]
    if not path_in_release.isprintable():
        raise HTTPException(404, f"release {version} has no such file")
    ends_in_slash = path.endswith("/")
    folder = path_in_release if ends_in_slash or not path_in_release else f"{path_in_release}/"
    with archive.database() as db:
        file = portal_queries.find_file(db, version, path_in_release)
        entries = [] if file else portal_queries.list_folder(db, version, folder)
    if file:
        return _send_file(request, archive, file)
    if not entries:
        raise HTTPException(404, f"release {version} has no {path_in_release!r}")
    if not ends_in_slash:  # without it, the listing's relative links would start from the parent
        folder_name = path.rpartition("/")[2]
        return RedirectResponse(f"./{quote(folder_name, safe='=')}/", 301)
    return _render_listing(path, entries)


def _list_versions(archive: ReleaseArchive) -> Response:
    versions = [release["version"] for release in archive.list_releases()]
    names = [LATEST, *versions] if versions else []
    return _render_listing("", [{"name": f"{name}/", "size": None} for name in names])


def _render_listing(path: str, entries: list[Row]) -> Response:
    rows = [entry | {"size": format_size(entry["size"]) if entry["size"] else ""} for entry in entries]
    return HTMLResponse(render_page("listing.html", path=path, entries=rows), headers=REPORT_HEADERS)


def _send_file(request: Request, archive: ReleaseArchive, file: Row) -> Response:
    """Send a release's file, or 304 if the client has it already."""
    etag = f'"{file["sha256"]}"'
    headers = REPORT_HEADERS | {
        "ETag": etag,
        "Cache-Control": "no-cache",
        "Swellmark-Release": file["version"],
    }
    if client_has(request, etag):
        return Response(status_code=304, headers=headers)
    return send_stored_file(
        request, archive.locate_file(file["version"], file["path"]), file["size"], headers
    )
