"""The release tree, at /releases/."""

from urllib.parse import quote

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse

from swellmark.db.connection import Row
from swellmark.db.releases import portal_queries
from swellmark.portal import file_responses
from swellmark.portal.archive import ArchiveDependency, ReleaseArchive
from swellmark.products.release.staging import LATEST
from swellmark.reports.pages import render_page
from swellmark.util.formatting import format_size

router = APIRouter(tags=["Releases"])
# A report has its own styles, and no script.
_PAGES = {"Content-Security-Policy": "default-src 'none'; img-src 'self' data:; style-src 'unsafe-inline'"}


@router.head("/releases/{path:path}", include_in_schema=False)
@router.get("/releases/{path:path}", response_class=Response)
def release_tree(path: str, request: Request, archive: ArchiveDependency) -> Response:
    """A file of a release, or a folder's listing, which `wget -r -np` can follow.

    The path starts with a version or `latest`. Range requests work, and the ETag is the file's SHA-256.
    """
    if not path:
        versions = [one["version"] for one in archive.list_releases()]
        return _listing(
            path, [{"name": f"{name}/", "size": None} for name in [LATEST] * bool(versions) + versions]
        )
    name, slash, within = path.partition("/")
    version, is_folder = archive.find_release(name)["version"], path.endswith("/")
    if not within.isprintable():
        raise HTTPException(404, f"release {version} has no such file")
    with archive.database() as db:
        file = portal_queries.find_file(db, version, within)
        entries = (
            []
            if file
            else portal_queries.list_folder(db, version, within if is_folder or not slash else f"{within}/")
        )
    if file:
        return _file(request, archive, file)
    if not entries:
        raise HTTPException(404, f"release {version} has no {within!r}")
    return (
        _listing(path, entries)
        if is_folder
        else RedirectResponse(f"./{quote(path.rpartition('/')[2])}/", 301)
    )


def _listing(path: str, entries: list[Row]) -> Response:
    rows = [one | {"size": format_size(one["size"]) if one["size"] else ""} for one in entries]
    return HTMLResponse(render_page("listing.html", path=path, entries=rows), headers=_PAGES)


def _file(request: Request, archive: ReleaseArchive, file: Row) -> Response:
    tag = f'"{file["sha256"]}"'
    headers = _PAGES | {"ETag": tag, "Cache-Control": "no-cache", "Swellmark-Release": file["version"]}
    known = [one.strip().removeprefix("W/") for one in request.headers.get("If-None-Match", "").split(",")]
    if tag in known or "*" in known:
        return Response(status_code=304, headers=headers)
    return file_responses.send_stored_file(archive.locate_file(file["version"], file["path"]), headers)
