"""A release's STAC catalogue: a collection for each mission, hindcast, climate and study, and an item for
each 20° tile.
"""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby
from operator import itemgetter
from pathlib import PurePosixPath
from typing import Any
from urllib.parse import quote

from swellmark.config.settings import ReleaseSettings
from swellmark.util.formatting import to_jsonable

Json = dict[str, Any]

CATALOGUE_FILE = "catalog.json"
_STAC = {"stac_version": "1.1.0"}
_ABOUT = {
    "altimeter": "1 Hz wave height and wind speed of {}, raw and calibrated. Each file holds a 1° cell.",
    "hindcast": "The hindcast {}, raw and corrected. Each file holds a node.",
    "climate": "The monthly climate of wave height in the hindcast {}, raw and calibrated in space.",
    "coastal": "Waves at the coast, from the downscaling study {}.",
}
_PAPERS = {
    "manifest.json": ("describedby", "application/json"),
    "SHA256SUMS": ("related", "text/plain"),
    "CITATION.txt": ("cite-as", "text/plain"),
    "report/index.html": ("about", "text/html"),
}


def _link(relation: str, path: str, kind: str = "application/json") -> Json:
    return {"rel": relation, "href": quote(path), "type": kind}


def build_catalogue(
    version: str, settings: ReleaseSettings, files: Iterable[Json]
) -> Iterator[tuple[str, str]]:
    """Each with its path. `files` are the data files, in order of kind, name and `tile`."""
    children = []
    for (kind, name), own in groupby(files, itemgetter("kind", "name")):
        collection = _Collection(kind, name, settings)
        items = []
        for tile, of_tile in groupby(own, itemgetter("tile")):
            item = collection.item(tile, list(of_tile))
            yield f"{collection.folder}/{tile}.json", _text(item)
            items.append(item | {"assets": None, "tile": tile})
        yield f"{collection.folder}/collection.json", _text(collection.of(items))
        children.append(_link("child", f"./{collection.folder}/collection.json") | {"title": name})
    papers = [_link(relation, f"./{path}", kind) for path, (relation, kind) in _PAPERS.items()]
    root = {
        "type": "Catalog",
        "id": f"swellmark-{version}",
        "title": f"Calibrated ocean waves, release {version}",
        "description": f"{settings.comment} Calibrated altimeters and corrected hindcasts.".strip(),
        "links": [_link("root", f"./{CATALOGUE_FILE}"), *children, *papers],
    }
    yield CATALOGUE_FILE, _text(root)


def _text(document: Json) -> str:
    return json.dumps(to_jsonable(_STAC | document), indent=1) + "\n"


def _bounds(boxes: list[list[float]]) -> list[float]:
    west, south, east, north = zip(*boxes, strict=True)
    if any(one[2] < one[0] for one in boxes):  # across the date line, where a plain polygon cannot go
        west, east = (-180,), (180,)
    return [min(west), min(south), max(east), max(north)]


@dataclass(frozen=True)
class _Collection:
    kind: str
    name: str
    settings: ReleaseSettings

    @property
    def id(self) -> str:
        return f"{self.kind}-{self.name}"

    @property
    def folder(self) -> str:
        return f"stac/{self.kind}/{self.name}"

    def item(self, tile: str, files: list[Json]) -> Json:
        boxes = [[one["lon"], one["lat"], one["east"], one["north"]] for one in files]
        box = _bounds(boxes)
        west, south, east, north = box
        geometry = {"type": "MultiPoint", "coordinates": [[one["lon"], one["lat"]] for one in files]}
        if any(one[:2] != one[2:] for one in boxes):
            ring = [[west, south], [east, south], [east, north], [west, north], [west, south]]
            geometry = {"type": "Polygon", "coordinates": [ring]}
        return {
            "type": "Feature",
            "id": f"{self.id}-{tile}",
            "collection": self.id,
            "bbox": box,
            "geometry": geometry,
            "properties": {
                "datetime": None,
                "start_datetime": min(one["first_time"] for one in files),
                "end_datetime": max(one["last_time"] for one in files),
            },
            "links": [
                _link("root", f"../../../{CATALOGUE_FILE}"),
                *(_link(relation, "./collection.json") for relation in ("parent", "collection")),
            ],
            "assets": {
                PurePosixPath(one["path"]).stem: {
                    "href": quote(f"../../../{one['path']}"),
                    "type": "application/netcdf",
                    "roles": ["data"],
                    "start_datetime": one["first_time"],
                    "end_datetime": one["last_time"],
                }
                for one in files
            },
        }

    def of(self, items: list[Json]) -> Json:
        starts, ends = ([one["properties"][f"{end}_datetime"] for one in items] for end in ("start", "end"))
        return {
            "type": "Collection",
            "id": self.id,
            "title": self.name,
            "description": f"{self.settings.comment} {_ABOUT[self.kind].format(self.name)}".strip(),
            "license": self.settings.license,
            "providers": [{"name": self.settings.institution, "roles": ["processor"]}],
            "extent": {
                "spatial": {"bbox": [_bounds([one["bbox"] for one in items])]},
                "temporal": {"interval": [[min(starts), max(ends)]]},
            },
            "links": [
                *(_link(relation, f"../../../{CATALOGUE_FILE}") for relation in ("root", "parent")),
                *(_link("item", f"./{one['tile']}.json", "application/geo+json") for one in items),
            ],
        }
