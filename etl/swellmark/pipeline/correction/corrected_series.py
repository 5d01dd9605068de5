"""Apply a release's corrections once, and store the series, so that SQL and the files agree."""

from swellmark.db.connection import Database
from swellmark.db.fits import corrections
from swellmark.db.records import nodes
from swellmark.db.records.input_files import LIVE
from swellmark.db.records.nodes import StoredSeries
from swellmark.db.releases import versions
from swellmark.domain.records import Node
from swellmark.pipeline.workspace import Workspace
from swellmark.util.progress import show_progress
from swellmark_models.arrays import Floats
from swellmark_models.corrections.methods import NONE


def fill(db: Database, release_id: int, node: Node, horizon: int) -> tuple[StoredSeries, dict[str, Floats]]:
    """The node's raw series, and the stored corrected one of each variable that has a correction."""
    with db.transaction():
        nodes.hold(db, node)
        series, corrected = nodes.read_series(db, node, horizon), {}
        for one in corrections.pinned(db, release_id, node):
            if one.fit.method != NONE:
                nodes.add_corrected(db, one.id, series, one.fit.values(series))
                corrected[one.fit.variable] = nodes.read_corrected(db, one.id, series)
    return series, corrected


def fill_provisional(space: Workspace) -> None:
    """Correct the years that came after the current release, by its fits."""
    release = versions.current(space.db)
    waiting = nodes.without_corrected(space.db, release.id)
    for node in show_progress(waiting, "correcting new hindcast years", len(waiting)):
        fill(space.db, release.id, node, LIVE)
