"""Load a site from altimeter records, as one sea state for each pass near a position."""

from dataclasses import replace

import numpy as np
import pandas as pd

from swellmark.config.read_options import ReadOptions
from swellmark.pipeline.qc.checked_series import CheckedSeries, FileWithOptions
from swellmark.pipeline.qc.checked_tracks import load_checked_tracks
from swellmark.pipeline.statistics.site_series import SiteSeries, build_site
from swellmark.util.errors import InputError
from swellmark.util.remedies import GIVE_POSITION, Reword
from swellmark_models.altimetry.passes import PASS_GAP_S
from swellmark_models.arrays import find_runs
from swellmark_models.pairing.pairs import PointSeries

RADIUS_KM = 50


def load_passes(
    data: FileWithOptions | pd.DataFrame, place: ReadOptions, name: str, reword: Reword
) -> SiteSeries:
    """Take the median Hs of each pass's good records within `RADIUS_KM` of the position in `place`."""
    lat, lon = place.lat, place.lon
    label = data.label if isinstance(data, FileWithOptions) else name
    if lat is None or lon is None:
        raise InputError(reword(f"{label}: altimeters need the site's position; {GIVE_POSITION}"))
    if isinstance(data, FileWithOptions):  # the position is the site's, and not the files' own
        data = replace(data, options=data.options.model_copy(update={"lat": None, "lon": None}))
    medians = {}
    uncalibrated = []
    for mission in load_checked_tracks(data, (lat, lon), RADIUS_KM, reword):
        records = mission.records[np.isfinite(mission.records["hs"])]
        for start, stop in zip(*find_runs(records["time"], PASS_GAP_S), strict=True):
            medians[records["time"][(start + stop) // 2]] = np.median(records["hs"][start:stop])
        if not records["hs_is_calibrated"].all():
            uncalibrated.append(mission.mission)
    if not medians:
        raise InputError(
            f"{label}: no good record lies within {RADIUS_KM} km of {lat:g}, {lon:g}; "
            "check the position, in which west and south are negative"
        )

    passes = pd.Series(medians).sort_index()
    series = PointSeries(passes.index.to_numpy("datetime64[us]"), {"hs": passes.to_numpy()})
    in_file = f" in {name}" if isinstance(data, FileWithOptions) else ""
    source = f"The series is the median Hs of each altimeter pass{in_file} within {RADIUS_KM} km of the site."
    warnings = [f"no calibrated Hs comes with {', '.join(uncalibrated)}, so any bias in it stays"]
    return build_site(CheckedSeries(name, series, None, (lat, lon)), source, warnings if uncalibrated else [])
