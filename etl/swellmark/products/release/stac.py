"""Build a release's STAC catalogue.

It has a collection for each mission, hindcast, climate and study, and in each an item for each 20° tile.
The Parquet files of the altimeters and of the buoys are two more collections, with an item for each file.
"""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby
from operator import itemgetter
from pathlib import PurePosixPath
from urllib.parse import quote

from swellmark.config.settings import ReleaseSettings
from swellmark.products.rows import Row
from swellmark.util.formatting import to_jsonable

CATALOGUE_FILE = "catalog.json"
_STAC_VERSION = {"stac_version": "1.1.0"}
_DESCRIPTIONS = {
    "altimeter": "1 Hz wave height and wind speed of {}, raw and calibrated. Each file holds a 1° cell.",
    "hindcast": "The hindcast {}, raw and corrected. Each file holds a node.",
    "climate": "The monthly climate of wave height in the hindcast {}, raw and calibrated in space.",
    "altimeter_climate": "The climate of calibrated wave height on 1° cells, by month and year ({}).",
    "coastal": "Waves at the coast, from the downscaling study {}.",
    "parquet": "Every {} record, as one Parquet dataset with the columns of the SQL view.",
}
_MEDIA_TYPES = {".parquet": "application/vnd.apache.parquet"}
_ROOT = f"../../../{CATALOGUE_FILE}"  # from a collection's folder
# The relation and media type of each file that describes the release.
_METADATA_LINKS = {
    "manifest.json": ("describedby", "application/json"),
    "SHA256SUMS": ("related", "text/plain"),
    "CITATION.txt": ("cite-as", "text/plain"),
    "report/index.html": ("about", "text/html"),
}


def build_catalogue(
    version: str, settings: ReleaseSettings, files: Iterable[Row]
) -> Iterator[tuple[str, str]]:
    """Yield the path and text of each file of the catalogue.

    `files` are the release's data files, in order of `kind`, `name` and `tile`.
    """
    links = [_build_link("root", f"./{CATALOGUE_FILE}")]
    for (kind, name), collection_files in groupby(files, itemgetter("kind", "name")):
        collection = _Collection(kind, name, settings)
        items = []
        for tile, tile_files in groupby(collection_files, itemgetter("tile")):
            item = collection.build_item(tile, list(tile_files))
            yield f"{collection.folder}/{tile}.json", _to_json(item)
            items.append(item | {"assets": None, "tile": tile})  # the assets would fill the memory
        yield f"{collection.folder}/collection.json", _to_json(collection.describe(items))
        links.append(_build_link("child", f"./{collection.folder}/collection.json") | {"title": name})
    for path, (relation, media_type) in _METADATA_LINKS.items():
        links.append(_build_link(relation, f"./{path}", media_type))
    root = {
        "type": "Catalog",
        "id": f"swellmark-{version}",
        "title": f"Calibrated ocean waves, release {version}",
        "description": f"{settings.comment} Calibrated altimeters and corrected hindcasts.".strip(),
        "links": links,
    }
    yield CATALOGUE_FILE, _to_json(root)


@dataclass(frozen=True)
class _Collection:
    """The STAC collection of one mission, hindcast, climate or study."""

    kind: str
    name: str
    settings: ReleaseSettings

    @property
    def id(self) -> str:
        return f"{self.kind}-{self.name}"

    @property
    def folder(self) -> str:
        return f"stac/{self.kind}/{self.name}"

    def build_item(self, tile: str, files: list[Row]) -> Row:
        """Build the item of one tile, whose assets are its files."""
        boxes = [[file["lon"], file["lat"], file["east"], file["north"]] for file in files]
        return {
            "type": "Feature",
            "id": f"{self.id}-{tile}",
            "collection": self.id,
            "bbox": _enclose(boxes),
            "geometry": _build_geometry(boxes),
            "properties": {
                "datetime": None,
                "start_datetime": min(file["first_time"] for file in files),
                "end_datetime": max(file["last_time"] for file in files),
            },
            "links": [
                _build_link("root", _ROOT),
                _build_link("parent", "./collection.json"),
                _build_link("collection", "./collection.json"),
            ],
            "assets": {PurePosixPath(file["path"]).stem: _build_asset(file) for file in files},
        }

    def describe(self, items: list[Row]) -> Row:
        """Build the content of collection.json, from the items with the `tile` of each."""
        start = min(item["properties"]["start_datetime"] for item in items)
        end = max(item["properties"]["end_datetime"] for item in items)
        description = _DESCRIPTIONS[self.kind].format(self.name)
        return {
            "type": "Collection",
            "id": self.id,
            "title": self.name,
            "description": f"{self.settings.comment} {description}".strip(),
            "license": self.settings.license,
            "providers": [{"name": self.settings.institution, "roles": ["processor"]}],
            "extent": {
                "spatial": {"bbox": [_enclose([item["bbox"] for item in items])]},
                "temporal": {"interval": [[start, end]]},
            },
            "links": [
                _build_link("root", _ROOT),
                _build_link("parent", _ROOT),
                *(_build_link("item", f"./{item['tile']}.json", "application/geo+json") for item in items),
            ],
        }


def _build_link(relation: str, path: str, media_type: str = "application/json") -> Row:
    return {"rel": relation, "href": quote(path), "type": media_type}


def _build_asset(file: Row) -> Row:
    return {
        "href": quote(f"../../../{file['path']}", safe="/="),  # readers find a partition by its "="
        "type": _MEDIA_TYPES.get(PurePosixPath(file["path"]).suffix, "application/netcdf"),
        "roles": ["data"],
        "start_datetime": file["first_time"],
        "end_datetime": file["last_time"],
    }


def _build_geometry(boxes: list[list[float]]) -> Row:
    """Return as GeoJSON the boxes' points if none has an area, and otherwise the box around them."""
    if all(box[:2] == box[2:] for box in boxes):
        return {"type": "MultiPoint", "coordinates": [box[:2] for box in boxes]}
    west, south, east, north = _enclose(boxes)
    ring = [[west, south], [east, south], [east, north], [west, north], [west, south]]
    return {"type": "Polygon", "coordinates": [ring]}


def _enclose(boxes: list[list[float]]) -> list[float]:
    """Return the box around these. Each is [west, south, east, north]."""
    wests, souths, easts, norths = zip(*boxes, strict=True)
    crosses_date_line = any(east < west for west, _, east, _ in boxes)
    if crosses_date_line:  # where a plain polygon cannot go
        return [-180, min(souths), 180, max(norths)]
    return [min(wests), min(souths), max(easts), max(norths)]


def _to_json(document: Row) -> str:
    return json.dumps(to_jsonable(_STAC_VERSION | document), indent=1) + "\n"
