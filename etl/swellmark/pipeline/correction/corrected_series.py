"""Apply a release's corrections once, and store the series, so that SQL and the files agree."""

from swellmark.db.connection import Database
from swellmark.db.fits import corrections
from swellmark.db.records import nodes
from swellmark.db.records.input_files import ALL_LOADS
from swellmark.db.records.nodes import StoredSeries
from swellmark.db.releases import versions
from swellmark.domain.records import Node
from swellmark.pipeline.workspace import Workspace
from swellmark.util.progress import show_progress
from swellmark_models.arrays import Floats
from swellmark_models.corrections.methods import NONE


def store_corrected_series(
    db: Database, release_id: int, node: Node, as_of_load: int
) -> tuple[StoredSeries, dict[str, Floats]]:
    """Apply a release's corrections to a node, and store the corrected series.

    Return the raw series and, by variable, the corrected values as they are stored. A variable that has no
    correction is left out.
    """
    corrected = {}
    with db.transaction():
        nodes.lock_node(db, node)
        series = nodes.read_series(db, node, as_of_load)
        for correction in corrections.for_release(db, release_id, node):
            fit = correction.fit
            if fit.method != NONE:
                nodes.add_corrected(db, correction.id, series, fit.correct_series(series))
                corrected[fit.variable] = nodes.read_corrected(db, correction.id, series)
    return series, corrected


def store_provisional_series(workspace: Workspace) -> None:
    """Correct the hindcast years that were ingested after the current release, by that release's fits."""
    release = versions.get_current(workspace.db)
    waiting_nodes = nodes.list_nodes_awaiting_correction(workspace.db, release.id)
    for node in show_progress(waiting_nodes, "correcting new hindcast years", len(waiting_nodes)):
        store_corrected_series(workspace.db, release.id, node, ALL_LOADS)
