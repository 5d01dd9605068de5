"""The settings file, `swellmark.toml`. Each default and its meaning are stated here alone."""

import os
import re
import tomllib
from datetime import date
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, Field, ValidationError, field_validator
from pydantic_core import PydanticCustomError

from swellmark.config.read_options import StrictModel, describe_validation_error
from swellmark.config.sources import AnySource, CheckedRegion, FetchSettings, reject_url_with_login
from swellmark.domain.missions import find_mission
from swellmark.domain.variables import SERIES_VARIABLES
from swellmark.util.errors import InputError
from swellmark_models.altimetry.calibration import AcceptanceCriteria
from swellmark_models.altimetry.spikes import SpikeTest
from swellmark_models.corrections.fitting import FitOptions
from swellmark_models.corrections.methods import AUTO, METHODS
from swellmark_models.corrections.transfer_functions.power_law import DirectionalOptions
from swellmark_models.corrections.validation import Objective
from swellmark_models.pairing.buoy_series import Averaging

FORMAT_VERSION = 1
Weight = Annotated[float, Field(ge=0)]
_ASSIMILATING = r"era.?(5|interim)|waverys|mfwam|cmems|copernicus"


class QcSettings(StrictModel):
    """Quality control. After a change, `swellmark qc` flags the stored records again."""

    hs_limit_m: float = Field(
        default=SERIES_VARIABLES["hs"].valid_range.highest, gt=0, le=30, description="Higher waves are bad."
    )
    wind_limit_m_s: float = Field(default=60, gt=0, le=60, description="Stronger altimeter winds are bad.")
    max_hs_deviation_m: float = Field(
        default=2.5, gt=0, description="Limit on the 20 Hz standard deviation of Hs."
    )
    block_size: int = Field(
        default=SpikeTest.block_size, ge=5, description="Records in a block of the spike test."
    )
    max_deviations: float = Field(
        default=SpikeTest.max_deviations,
        gt=0,
        description="A spike is this many scaled MADs from its block's median.",
    )
    max_variation: float = Field(
        default=SpikeTest.max_variation,
        gt=0,
        description="Limit on deviation / mean in a stretch between spikes.",
    )
    max_gap_s: float = Field(
        default=SpikeTest.max_gap_s, gt=0, description="No block spans a longer gap in a track."
    )
    hs_resolution_m: float = Field(default=0.025, gt=0, description="Floor of the MAD of Hs.")
    wind_resolution_m_s: float = Field(default=0.1, gt=0, description="Floor of the MAD of wind speed.")
    coastal_km: float = Field(default=50, ge=0, description="Good records nearer the coast get flag 2.")
    buoy_hs_spike_m: float = Field(
        default=1, gt=0, description="A buoy's spike is at least this far beyond both neighbours."
    )
    buoy_wind_spike_m_s: float = Field(default=15, gt=0, description="Likewise for wind.")
    buoy_hs_flat_hours: float = Field(
        default=36, gt=0, description="A height that stays the same this long is a stuck sensor."
    )
    buoy_wind_flat_hours: float = Field(default=18, gt=0, description="Likewise for wind.")


class CalibrationSettings(StrictModel):
    """Calibration of altimeters against buoys, and against each other."""

    min_offshore_km: float = Field(
        default=50, ge=0, description="Buoys and crossovers nearer the coast are not used."
    )
    radius_km: float = Field(
        default=50, gt=0, le=1000, description="Records this near a buoy make a matchup."
    )
    window_minutes: float = Field(
        default=30, gt=0, le=1440, description="Greatest time from a pass to a buoy record."
    )
    min_points: int = Field(default=5, ge=1, description="Records needed in a pass.")
    max_variation: float = Field(default=0.2, gt=0, description="Limit on deviation / mean within a pass.")
    min_weight: float = Field(
        default=AcceptanceCriteria.min_weight, ge=0, lt=1, description="A lower robust weight is an outlier."
    )
    min_matchups: int = Field(
        default=AcceptanceCriteria.min_matchups, ge=3, description="Matchups needed to fit."
    )
    min_stations: int = Field(
        default=AcceptanceCriteria.min_stations, ge=1, description="Stations needed to apply a fit."
    )
    max_loss: float = Field(
        default=AcceptanceCriteria.max_loss,
        ge=0,
        description="Share by which an applied fit's held-out RMSE may exceed the raw one.",
    )


class BreakpointSettings(StrictModel):
    """What an operator knows of the steps in one variable of a mission."""

    breaks: tuple[date, ...] = ()
    """Days on which a new calibration period starts."""
    no_breaks: tuple[tuple[date, date], ...] = ()
    """Periods in which no step is made."""
    find_changes: bool = True
    """Whether to search for steps."""

    @field_validator("no_breaks")
    @classmethod
    def _forwards(cls, windows: tuple[tuple[date, date], ...]) -> tuple[tuple[date, date], ...]:
        if any(first > last for first, last in windows):
            raise InputError("a period in `no_breaks` ends before it starts; swap its dates")
        return windows


class MissionSettings(StrictModel):
    hs: BreakpointSettings = BreakpointSettings()
    wind: BreakpointSettings = BreakpointSettings()


class GateSettings(StrictModel):
    """Limits, against the current release, beyond which `publish` holds a candidate."""

    max_loss: float = Field(
        default=0.1, ge=0, description="Share by which an applied fit's held-out RMSE may rise."
    )
    max_slope_jump: float = Field(default=0.05, gt=0, description="Of an altimeter's line for wave height.")
    max_intercept_jump_m: float = Field(default=0.2, gt=0, description="Likewise.")
    max_wind_slope_jump: float = Field(default=0.1, gt=0, description="Of an altimeter's line for wind.")
    max_intercept_jump_m_s: float = Field(default=1, gt=0, description="Likewise.")
    max_offset_jump_db: float = Field(default=0.5, gt=0, description="Of an altimeter's σ0 offset.")
    max_ratio_jump: float = Field(
        default=0.15,
        gt=0,
        description="Of a node's mean corrected / raw value, and of a year's altimeter values.",
    )
    max_lost_share: float = Field(
        default=0.01, ge=0, le=1, description="Of a mission's or a node's records in any year."
    )
    max_flagged_share: float = Field(
        default=0.1, ge=0, le=1, description="Of a mission's usable records, that new flags may take."
    )


class CorrectionSettings(StrictModel):
    """Correction of hindcast nodes."""

    method: str = Field(default=AUTO, description="auto keeps the method that scores best on held-out data.")
    objective: Objective = Field(
        default=FitOptions.objective, description="What auto favours: balanced, rmse or extremes."
    )
    radius_km: float = Field(
        default=111, gt=0, le=1000, description="Observations this near a node are paired with it."
    )
    min_coast_km: float = Field(
        default=20, ge=0, description="Altimeter records nearer the coast are not paired."
    )
    max_step_hours: float = Field(
        default=6, gt=0, description="A hindcast is not interpolated over a longer step."
    )
    min_vector_correlation: float = Field(
        default=1.5, ge=0, le=2, description="Needed between the hindcast at a node and at an observation."
    )
    min_pairs: int = Field(default=FitOptions.min_pairs, ge=30, description="Pairs needed to correct a node.")
    borrow_km: float = Field(
        default=222, ge=0, le=1000, description="A node with too few pairs may borrow from nodes this near."
    )
    bootstrap_samples: int = Field(
        default=FitOptions.bootstrap_samples,
        ge=0,
        le=10_000,
        description="Refits behind the intervals; 0 for none.",
    )
    knots: int = Field(
        default=DirectionalOptions.knots, ge=3, le=72, description="Knots of the splines a(θ) and b(θ)."
    )
    quantiles: int = Field(
        default=DirectionalOptions.quantiles, ge=3, le=200, description="Quantiles fitted in each sector."
    )
    sector_degrees: float = Field(
        default=DirectionalOptions.sector_degrees, ge=1, le=180, description="Width of the moving sector."
    )

    @field_validator("method")
    @classmethod
    def _known(cls, name: str) -> str:
        if name != AUTO and name not in METHODS:
            raise PydanticCustomError("method", f"choose from {', '.join([AUTO, *METHODS])}")
        return name

    @property
    def fit_options(self) -> FitOptions:
        shape = DirectionalOptions(self.knots, self.quantiles, self.sector_degrees)
        return FitOptions(
            self.method, self.objective, self.min_pairs, self.bootstrap_samples, directional=shape
        )


class BuoySettings(StrictModel):
    """Of one buoy, in the spatial calibration."""

    weights: Weight | Annotated[tuple[Weight, ...], Field(min_length=12, max_length=12)] = 1
    """One, or one for each month."""
    coast_faces: float | None = Field(default=None, ge=0, le=360)
    """The bearing from the coast straight out to sea."""


class HindcastSettings(StrictModel):
    """What a hindcast's files do not say."""

    averaging: Averaging = Field(
        default="auto", description="Whether each value is an instant, or the mean over its step."
    )
    assimilates_altimeters: bool | None = Field(
        default=None, description="If so, altimeters are no independent check. Default: judged by its name."
    )
    allow_deeper_observations: bool = Field(
        default=False, description="Correct a shallow node towards deep water, which undoes its shoaling."
    )
    spatial: bool | None = Field(
        default=None,
        description="Whether updates calibrate its climate in space. Default: once that has been done.",
    )
    fit_to_cells: bool = Field(
        default=True, description="There, also fit to altimeter cells, and not only to buoys."
    )
    deep_water: bool = Field(default=False, description="There, carry the buoys back to deep water first.")
    buoys: dict[str, BuoySettings] = Field(default_factory=dict)


class ReleaseSettings(StrictModel):
    """What released files say of themselves."""

    file_prefix: str = Field(
        default="IMOS_SRS-Surface-Waves_MW",
        pattern=r"^[A-Za-z0-9][A-Za-z0-9._-]{0,79}$",
        description="Start of each altimeter file's name.",
    )
    institution: str = Field(default="not stated", min_length=1, description="Who produces the release.")
    comment: str = Field(default="", description="A notice to put in every NetCDF file.")
    license: str = Field(
        default="other", pattern=r"^[\w.+-]+$", description="For the catalogue: an SPDX name, or other."
    )
    credits: tuple[str, ...] = Field(default=(), description="Lines to add to the text for citing a release.")


class Settings(StrictModel):
    format_version: int = Field(default=FORMAT_VERSION, ge=1, description="The format of this file.")
    workers: int = Field(
        default=0, ge=0, description="Processes for long steps; 0 means one per core, up to 8."
    )
    region: CheckedRegion | None = None
    """West, south, east and north, in degrees: what the sources fetch."""
    store: Annotated[str, AfterValidator(reject_url_with_login)] = Field(
        default=".",
        min_length=1,
        description="The folder of downloads and releases, or a URL such as s3://bucket/waves.",
    )
    webhook: str = Field(default="", description="A URL to which each new alert is posted, as JSON.")
    studies: tuple[str, ...] = Field(
        default=(), description="The files of the coastal studies to publish. Paths start from this folder."
    )
    fetch: FetchSettings = FetchSettings()
    qc: QcSettings = QcSettings()
    calibration: CalibrationSettings = CalibrationSettings()
    correction: CorrectionSettings = CorrectionSettings()
    gate: GateSettings = GateSettings()
    release: ReleaseSettings = ReleaseSettings()
    missions: dict[str, MissionSettings] = Field(default_factory=dict)
    hindcasts: dict[str, HindcastSettings] = Field(default_factory=dict)
    sources: tuple[AnySource, ...] = ()

    @field_validator("sources")
    @classmethod
    def _named_apart(cls, sources: tuple[AnySource, ...]) -> tuple[AnySource, ...]:
        labels = [one.label for one in sources]
        if twice := [one for one in labels if labels.count(one) > 1]:
            raise InputError(f"two sources are called {twice[0]}; give one of them a `name`")
        return sources

    @field_validator("missions")
    @classmethod
    def _spelled_as_ours(cls, missions: dict[str, MissionSettings]) -> dict[str, MissionSettings]:
        return {find_mission(name).name: one for name, one in missions.items()}

    def for_hindcast(self, name: str) -> HindcastSettings:
        own = self.hindcasts.get(name, HindcastSettings())
        known = bool(re.search(_ASSIMILATING, name, re.I))
        return (
            apply_overrides(own, assimilates_altimeters=known) if own.assimilates_altimeters is None else own
        )

    @property
    def process_count(self) -> int:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        return self.workers or min(cores or 1, 8)


Section = TypeVar("Section", bound=StrictModel)


def apply_overrides(section: Section, **flags: Any) -> Section:
    """The section, with the command-line flags that were given put over it."""
    given = {name: value for name, value in flags.items() if value is not None}
    try:
        return section.model_validate(section.model_dump() | given)
    except ValidationError as error:
        raise InputError(describe_validation_error(error, as_flags=True)) from None


def read_toml_text(file: Path) -> str:
    data = file.read_bytes()
    try:
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        # Which legacy code page it is in does not matter, if only its comments depend on that.
        text = data.decode("cp1252", errors="replace")
        if not str(tomllib.loads(text)).isascii():
            raise
    return re.sub(r"\r\n?", "\n", text)


def load_settings(file: Path) -> Settings:
    return load_toml(file, Settings, FORMAT_VERSION) if file.exists() else Settings()


def load_toml(file: Path, kind: type[Section], latest_format: int) -> Section:
    try:
        table = tomllib.loads(read_toml_text(file))
        if isinstance(version := table.get("format_version"), int) and version > latest_format:
            raise InputError(f"it has format {version}, from a later swellmark; upgrade to read it")
        return kind.model_validate(table)
    except (FileNotFoundError, IsADirectoryError):
        problem = "there is no such file; check the path"
    except UnicodeDecodeError:
        problem = "it is not UTF-8 text; save it as UTF-8"
    except tomllib.TOMLDecodeError as error:
        is_backslash = re.search("Unescaped|hex value|Escaped char", str(error))
        remedy = "write a Windows path with / or in 'single quotes'" if is_backslash else "correct that line"
        problem = f"it is not valid TOML: {error}; {remedy}"
    except ValidationError as error:
        problem = f"{describe_validation_error(error)}; correct it, or remove it to use the default"
    except InputError as error:
        problem = str(error)
    raise InputError(f"{file}: {problem}")
