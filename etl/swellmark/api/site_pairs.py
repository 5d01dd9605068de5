"""Pair one site's hindcast with its observations, which are a buoy's series or altimeters' tracks."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from swellmark.api.site_altimeters import pair_with_altimeters
from swellmark.config.settings import CorrectionSettings, HindcastSettings
from swellmark.domain.fit_json import ALL_VARIABLES
from swellmark.domain.records import Node
from swellmark.pipeline.correction.pairing_checks import align_buoy, compare_period_kinds, describe_poor_pair
from swellmark.pipeline.qc.checked_series import (
    CheckedSeries,
    FileWithOptions,
    SeriesInput,
    load_checked_series,
)
from swellmark.pipeline.qc.checked_tracks import (
    TRACK_VARIABLES,
    MissionRecords,
    holds_tracks,
    is_track_frame,
    load_checked_tracks,
)
from swellmark.util.errors import InputError
from swellmark.util.remedies import GIVE_POSITION, Reword
from swellmark_models.arrays import HOUR_S
from swellmark_models.corrections.fitting import find_reason_not_to_fit
from swellmark_models.pairing.coverage import FAR_SETTING, Places
from swellmark_models.pairing.pairs import Pairs
from swellmark_models.pairing.time_means import StatedWindows

_OBSERVED = "the observed series"
_FRAME = "the altimeter records"
_RULES = CorrectionSettings()


@dataclass(frozen=True)
class Site:
    """A hindcast's series, with what the user says of it."""

    model: CheckedSeries
    settings: HindcastSettings
    position: tuple[float, float] | None
    """The latitude and longitude that the user gave."""
    depth_m: float | None
    """The depth that the user gave."""
    reword: Reword

    @property
    def node(self) -> Node | None:
        """The series as a lone node, or None if its position is not known."""
        position = self.model.position or self.position
        if position is None:
            return None
        depth_m = self.depth_m or self.model.depth_m
        return Node(0, self.model.name, self.model.name, *position, depth_m, self.model.period_kind)


@dataclass(frozen=True)
class Altimeters:
    """The altimeter records around a site."""

    name: str
    """What messages call them."""
    node: Node
    missions: list[MissionRecords]

    def has(self, variable: str) -> bool:
        """Tell whether altimeters measure a variable."""
        return variable in TRACK_VARIABLES


@dataclass(frozen=True)
class SitePairs:
    """A site's pairs, with what the user should know of them."""

    pairs: Pairs
    warnings: list[str]
    remarks: list[str] = field(default_factory=list)
    """What was left out."""


def load_observations(data: SeriesInput, site: Site, variable: str) -> CheckedSeries | Altimeters:
    """Read and check a buoy's series, or else the altimeter records around the site."""
    if is_track_frame(data):
        return _load_altimeters(data, site, variable)
    try:
        return load_checked_series(data, "observed", variable, reword=site.reword)
    except InputError:
        if not (isinstance(data, FileWithOptions) and data.path.exists() and holds_tracks(data)):
            raise
    return _load_altimeters(data, site, variable)


def _load_altimeters(data: FileWithOptions | pd.DataFrame, site: Site, variable: str) -> Altimeters:
    label, name = (data.label, data.path.name) if isinstance(data, FileWithOptions) else (_FRAME, _FRAME)
    if variable not in (*TRACK_VARIABLES, ALL_VARIABLES):
        raise InputError(f"{label}: altimeters measure hs and wind, and not {variable}; give a buoy's series")
    node = site.node
    if node is None:
        raise InputError(site.reword(f"{site.model.name}: altimeters need its position; {GIVE_POSITION}"))
    missions = load_checked_tracks(data, (node.lat, node.lon), _RULES.radius_km, site.reword)
    if not any(mission.records.size for mission in missions):
        raise InputError(
            f"{label}: no record lies within {_RULES.radius_km:g} km of {node.lat:g}, {node.lon:g};"
            " check the position, in which west and south are negative"
        )
    return Altimeters(name, node, missions)


def pair_site(site: Site, observed: CheckedSeries | Altimeters, variable: str) -> SitePairs:
    """Pair the hindcast with the observations. Raise InputError if the pairs cannot be fitted."""
    if isinstance(observed, Altimeters):
        site_pairs = _pair_tracks(site, observed, variable)
        remedy = "; ".join([*site_pairs.remarks, "give more missions or years, or a buoy's series"])
    else:
        site_pairs = pair_series(site, observed, variable)
        remedy = site.reword(_suggest_remedy(site_pairs.pairs))
    if reason := find_reason_not_to_fit(site_pairs.pairs, _RULES.min_pairs):
        raise InputError(f"{site.model.name} and {observed.name}: {reason}: {remedy}")
    return site_pairs


def _pair_tracks(site: Site, altimeters: Altimeters, variable: str) -> SitePairs:
    model = site.model
    time = np.sort(np.concatenate([mission.records["time"] for mission in altimeters.missions]))
    _check_overlap(model, variable, altimeters.name, tuple(time[[0, -1]].astype("datetime64[m]")))
    node_pairs = pair_with_altimeters(model, altimeters.node, altimeters.missions, variable, site.settings)

    def name_option(message: str) -> str:
        return site.reword(message.replace(f"the setting {FAR_SETTING}", "--allow-far-observations"))

    remarks = [name_option(remark) for remark in node_pairs.refusals]
    return SitePairs(node_pairs.pairs, node_pairs.warnings, remarks)


def pair_series(site: Site, observed: CheckedSeries, variable: str) -> SitePairs:
    """Pair two series in time, and warn of what may be wrong with the pair."""
    model = site.model
    _check_overlap(model, variable, observed.name, _find_span(observed, variable))
    hindcast = model.series
    max_step_s = _RULES.max_step_hours * HOUR_S
    windows = StatedWindows(model.averaging_window_s, observed.averaging_window_s)
    aligned, warnings = align_buoy(
        hindcast, observed.series, variable, site.settings.averaging, max_step_s, _OBSERVED, windows
    )
    if variable == "tm":
        alike, message = compare_period_kinds(model.period_kind, observed.period_kind, _OBSERVED)
        if not alike:
            raise InputError(
                site.reword(f"{message}; choose like with like by --column tm=NAME or --model-column tm=NAME")
            )
        if message:
            warnings.append(message)
    warnings += describe_poor_pair(*_locate(site, observed), hindcast, variable)
    context = aligned.list_context_names(variable, list(hindcast.values), hindcast.timeline.step_s)
    sample = aligned.sample_hindcast(hindcast, variable, context, max_step_s)
    return SitePairs(aligned.pair_with(sample, variable), warnings)


def _locate(site: Site, observed: CheckedSeries) -> tuple[Places, Places]:
    """Return the places of the hindcast and of the buoy, with NaN for what is not known."""

    def make_place(position: tuple[float, float] | None, depth_m: float | None) -> Places:
        lat, lon = position or (None, None)
        return Places(*np.array([[lat], [lon], [depth_m]], float))

    model = site.model
    # A position that only chose among the hindcast's own nodes is that of the place to be corrected.
    buoy_position = observed.position or (site.position if model.position else None)
    node_place = make_place(model.position or site.position, site.depth_m or model.depth_m)
    return node_place, make_place(buoy_position, observed.depth_m)


def _check_overlap(
    model: CheckedSeries, variable: str, observed_name: str, observed_span: tuple[np.datetime64, ...]
) -> None:
    """Raise InputError unless the hindcast has values of the variable in the observations' period."""
    model_start, model_end = _find_span(model, variable)
    observed_start, observed_end = observed_span
    if model_start > observed_end or observed_start > model_end:
        raise InputError(
            f"the series do not overlap: {model.name} runs from {model_start} to {model_end}, and "
            f"{observed_name} runs from {observed_start} to {observed_end}; "
            "give two that cover the same period"
        )


def _find_span(checked: CheckedSeries, variable: str) -> tuple[np.datetime64, np.datetime64]:
    """Return the first and the last minute with a value of the variable."""
    has_value = ~np.isnan(checked.series.column(variable))
    time = checked.series.time[has_value].astype("datetime64[m]")
    if not time.size:
        raise InputError(
            f"{checked.name}: every value of {variable} is missing or bad; check its column and unit"
        )
    return time[0], time[-1]


def _suggest_remedy(pairs: Pairs) -> str:
    """Say what to do about pairs that cannot be fitted: they are too few, or a series is constant."""
    if pairs.without_filled_gaps().size >= _RULES.min_pairs:
        return "check that the right column was read"
    return (
        "too few pairs; give a longer overlap, check that their times coincide, and for means over a "
        "step pass --averaging mean"
    )
