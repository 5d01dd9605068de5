"""Apply a release's corrections once, and store the series, so that SQL and the files agree."""

import numpy as np

from swellmark.pipeline.workspace import Workspace
from swellmark.shared.progress import show_progress
from swellmark.shared.records import Node
from swellmark.store import corrections, releases
from swellmark.store.corrections import StoredSeries
from swellmark.store.database import Database
from swellmark.store.files import LIVE
from swellmark_models.arrays import Floats
from swellmark_models.corrections.power_law import PowerLaw


def fill(db: Database, release_id: int, node: Node, horizon: int) -> tuple[StoredSeries, dict[str, Floats]]:
    """The node's raw series, and the stored corrected one of each variable that has a law."""
    with db.transaction():
        corrections.hold_node(db, node)
        series = corrections.read_series(db, node, horizon)
        absent = np.full(series.time.size, np.nan)
        corrected = {}
        for correction in corrections.chosen(db, release_id, node):
            if correction["coefficients"]:
                raw, direction = (series.values.get(name, absent) for name in (correction["variable"], "dir"))
                law = PowerLaw.from_json(correction["coefficients"])
                values = law.apply(raw.astype(float), direction.astype(float))
                corrections.add_corrected(db, correction["id"], series, values)
                corrected[correction["variable"]] = corrections.read_corrected(db, correction["id"], series)
    return series, corrected


def fill_provisional(space: Workspace) -> None:
    """Correct the years that came after the current release, by its laws."""
    release = releases.current(space.db)
    nodes = corrections.nodes_to_fill(space.db, release.id)
    for node in show_progress(nodes, "correcting new hindcast years", len(nodes)):
        fill(space.db, release.id, node, LIVE)
