"""Apply a fit to a whole series, and write the result."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from swellmark.config.settings import ReleaseSettings
from swellmark.domain.names import position_label
from swellmark.domain.records import Node
from swellmark.pipeline.correction import pairing_checks
from swellmark.pipeline.qc.checked_series import CheckedSeries
from swellmark.products.netcdf import writer as documents
from swellmark.products.netcdf.hindcast_node import AppliedCorrection, build_node_content
from swellmark.util.atomic_write import write_atomically
from swellmark.util.errors import InputError
from swellmark.util.formatting import format_count, iso_times
from swellmark.util.progress import log
from swellmark_models.corrections.fit import CorrectedSeries, Fit
from swellmark_models.homogeneity import find_step_change
from swellmark_models.time_interpolation import HOUR_S

_STEP_RATIO = 3.5  # hourly and three-hourly values are alike; daily means are not


def apply_fit(fit: Fit, model: CheckedSeries) -> CorrectedSeries:
    series, name = model.series, model.name
    if lacking := [one for one in fit.required_variables if np.isnan(series.column(one)).all()]:
        raise InputError(
            f"{name}: it has no {' or '.join(lacking)}, which this {fit.method} fit uses; add it or name it "
            f"with --model-column {lacking[0]}=NAME, or fit again on a hindcast without it"
        )
    if (
        "tm" in fit.required_variables
        and not pairing_checks.compare_period_kinds(model.period_kind, fit.period_kind, "")[0]
    ):
        raise InputError(
            f"{name}: its mean period is {model.period_kind}, and the fit's was {fit.period_kind}; "
            "choose the same kind with --model-column tm=NAME"
        )
    step_hours = series.timeline.step_s / HOUR_S
    if fit.step_hours and step_hours and max(ratio := step_hours / fit.step_hours, 1 / ratio) > _STEP_RATIO:
        log.warning(
            "%s: its step is %g h, and the fit's was %g h, so it may not suit",
            name,
            step_hours,
            fit.step_hours,
        )
    known = np.array([~np.isnan(series.column(one)) for one in fit.required_variables])
    if partial := int((known[0] & ~known.all(axis=0)).sum()):
        others = " or ".join(fit.required_variables[1:])
        log.warning(
            "%s: at %s without %s, a simpler form stood in", name, format_count(partial, "time"), others
        )
    for warning in pairing_checks.describe_step_change(
        find_step_change(series.time, series.column(fit.variable)), fit.variable
    ):
        log.warning("%s: %s", name, warning)
    return fit.apply(series)


def make_data_frame(fit: Fit, model: CheckedSeries, corrected: CorrectedSeries) -> pd.DataFrame:
    """The other variables come after the corrected one, as they were."""
    name, others = fit.variable, dict(model.series.values)
    columns: dict[str, Any] = {f"{name}_raw": others.pop(name), name: corrected.value}
    columns |= {f"{name}_{part}": values for part, values in vars(corrected).items() if part != "value"}
    return pd.DataFrame(columns | others, pd.DatetimeIndex(model.series.time, name="time"))


def write_corrected(fit: Fit, model: CheckedSeries, corrected: CorrectedSeries, path: Path) -> None:
    if path.suffix.lower() == ".nc":
        lat, lon = model.position or (np.nan, np.nan)
        label = position_label(lat, lon) if model.position else "an unstated place"
        node = Node(0, model.name.encode(errors="replace").decode(), label, lat, lon, None, model.period_kind)
        document = build_node_content(
            node, model.series, [AppliedCorrection(fit, corrected)], ReleaseSettings()
        )
        write_atomically(path, lambda aside: documents.write_netcdf(document, aside))
        return
    frame = make_data_frame(fit, model, corrected)
    for name in frame.select_dtypes(bool):
        frame[name] = np.where(frame[name], "true", "false")
    frame.index = pd.Index(iso_times(model.series.time), name="time")
    write_atomically(path, lambda aside: frame.to_csv(aside, float_format="%.7g", lineterminator="\n"))
