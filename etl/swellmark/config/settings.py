"""The settings file, `swellmark.toml`. Each default and its meaning are stated here alone."""

import os
import re
import tomllib
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from pydantic import AfterValidator, ConfigDict, Field, ValidationError, field_validator
from pydantic_core import PydanticCustomError

from swellmark.config.read_options import StrictModel, describe_validation_error
from swellmark.config.schedules import DEFAULT_SCHEDULES, check_schedule
from swellmark.config.sources import AnySource, CheckedRegion, FetchSettings, reject_url_with_login
from swellmark.config.toml_text import read_toml_text
from swellmark.domain.missions import find_mission
from swellmark.domain.names import check_distinct_in_case, check_station_name
from swellmark.domain.variables import SERIES_VARIABLES
from swellmark.util.errors import InputError
from swellmark_models.altimetry.calibration import AcceptanceCriteria
from swellmark_models.altimetry.spikes import SpikeTest
from swellmark_models.corrections.fitting import FitOptions
from swellmark_models.corrections.methods import AUTO, METHODS
from swellmark_models.corrections.selection import Objective
from swellmark_models.corrections.transfer_functions.power_law import DirectionalOptions
from swellmark_models.pairing.buoy_series import Averaging

FORMAT_VERSION = 1
Weight = Annotated[float, Field(ge=0)]
Schedule = Annotated[str, AfterValidator(check_schedule)]
_ASSIMILATING_HINDCASTS = re.compile(r"era.?(5|interim)|waverys|mfwam|cmems|copernicus", re.I)
_MAX_DEFAULT_PROCESSES = 8


class QcSettings(StrictModel):
    """Quality control. After a change, `swellmark qc` flags the stored records again."""

    hs_limit_m: float = Field(
        default=SERIES_VARIABLES["hs"].valid_range.highest,
        gt=0,
        le=30,
        description="Wave heights above this are flagged as bad.",
    )
    wind_limit_m_s: float = Field(
        default=60, gt=0, le=60, description="Altimeter wind speeds above this are flagged as bad."
    )
    max_hs_deviation_m: float = Field(
        default=2.5,
        gt=0,
        description="An altimeter's Hs is bad if its 20 Hz standard deviation exceeds this.",
    )
    block_size: int = Field(
        default=SpikeTest.block_size,
        ge=5,
        description="The number of altimeter records in each block of the spike test.",
    )
    max_deviations: float = Field(
        default=SpikeTest.max_deviations,
        gt=0,
        description="A spike lies this many scaled median absolute deviations from its block's median.",
    )
    max_variation: float = Field(
        default=SpikeTest.max_variation,
        gt=0,
        description="A stretch of track between spikes is bad if its standard deviation / mean exceeds this.",
    )
    max_gap_s: float = Field(
        default=SpikeTest.max_gap_s,
        gt=0,
        description="No block of the spike test spans a longer gap in a track than this.",
    )
    hs_resolution_m: float = Field(
        default=0.025, gt=0, description="The least deviation of Hs that the spike test assumes in a block."
    )
    wind_resolution_m_s: float = Field(
        default=0.1,
        gt=0,
        description="The least deviation of wind speed that the spike test assumes in a block.",
    )
    coastal_km: float = Field(
        default=50, ge=0, description="Good altimeter records nearer the coast than this get flag 2."
    )
    buoy_hs_spike_m: float = Field(
        default=1,
        gt=0,
        description="A buoy's Hs must lie at least this far beyond both its neighbours to be a spike.",
    )
    buoy_wind_spike_m_s: float = Field(
        default=15,
        gt=0,
        description="A buoy's wind must lie at least this far beyond both its neighbours to be a spike.",
    )
    buoy_hs_flat_hours: float = Field(
        default=36,
        gt=0,
        description="A buoy's Hs that stays the same for this long is taken for a stuck sensor.",
    )
    buoy_wind_flat_hours: float = Field(
        default=18,
        gt=0,
        description="A buoy's wind speed that stays the same for this long is taken for a stuck sensor.",
    )


class CalibrationSettings(StrictModel):
    """Calibration of altimeters against buoys, and against each other."""

    method: Literal["joint", "separate"] = Field(
        default="joint",
        description='"joint" fits all missions\' wave heights in one adjustment; "separate" fits each alone.',
    )
    min_offshore_km: float = Field(
        default=50, ge=0, description="Buoys and crossovers nearer the coast than this are not used."
    )
    radius_km: float = Field(
        default=50,
        gt=0,
        le=1000,
        description="Altimeter records within this distance of a buoy or a crossover make a matchup.",
    )
    window_minutes: float = Field(
        default=30,
        gt=0,
        le=1440,
        description="The longest time from a pass to the buoy record or other pass that it meets.",
    )
    min_points: int = Field(
        default=5, ge=1, description="The fewest altimeter records that a pass needs within the radius."
    )
    max_variation: float = Field(
        default=0.2, gt=0, description="A pass is not used if its standard deviation / mean exceeds this."
    )
    min_weight: float = Field(
        default=AcceptanceCriteria.min_weight,
        ge=0,
        lt=1,
        description="A matchup whose weight in the robust regression is below this is an outlier.",
    )
    min_matchups: int = Field(
        default=AcceptanceCriteria.min_matchups,
        ge=3,
        description="The fewest matchups to which a calibration is fitted.",
    )
    min_stations: int = Field(
        default=AcceptanceCriteria.min_stations,
        ge=0,
        description="The fewest buoy stations that a calibration needs to be applied. With 0, the joint"
        " adjustment needs no buoy to bring providers' calibrations into agreement.",
    )
    max_loss: float = Field(
        default=AcceptanceCriteria.max_loss,
        ge=0,
        description="The share by which an applied calibration's held-out RMSE may exceed the raw RMSE.",
    )


class BreakpointSettings(StrictModel):
    """Breakpoints in one variable of a mission: days on which its bias steps, so its calibration changes."""

    breaks: tuple[date, ...] = ()
    """The days on which a new calibration period is known to start."""
    no_breaks: tuple[tuple[date, date], ...] = ()
    """Periods, each a first and a last day, in which no breakpoint is placed."""
    find_changes: bool = True
    """Whether to search the matchups for breakpoints."""

    @field_validator("no_breaks")
    @classmethod
    def _check_order(cls, periods: tuple[tuple[date, date], ...]) -> tuple[tuple[date, date], ...]:
        if any(first > last for first, last in periods):
            raise InputError("a period in `no_breaks` ends before it starts; swap its dates")
        return periods

    def join(self, other: "BreakpointSettings") -> "BreakpointSettings":
        """Return settings that set and forbid all that either of the two does."""
        return BreakpointSettings(
            breaks=tuple(sorted({*self.breaks, *other.breaks})),
            no_breaks=(*self.no_breaks, *other.no_breaks),
            find_changes=self.find_changes and other.find_changes,
        )


class MissionSettings(StrictModel):
    """The breakpoints of one mission, for wave height (`hs`) and for wind speed (`wind`)."""

    hs: BreakpointSettings = BreakpointSettings()
    wind: BreakpointSettings = BreakpointSettings()


class GateSettings(StrictModel):
    """Limits on the changes from the current release, beyond which `publish` holds a candidate."""

    max_loss: float = Field(
        default=0.1, ge=0, description="The share by which an applied fit's held-out RMSE may rise."
    )
    max_slope_jump: float = Field(
        default=0.05, gt=0, description="The largest change in the slope of an altimeter's calibration of Hs."
    )
    max_intercept_jump_m: float = Field(
        default=0.2,
        gt=0,
        description="The largest change in the intercept of an altimeter's calibration of Hs.",
    )
    max_wind_slope_jump: float = Field(
        default=0.1,
        gt=0,
        description="The largest change in the slope of an altimeter's calibration of wind speed.",
    )
    max_intercept_jump_m_s: float = Field(
        default=1,
        gt=0,
        description="The largest change in the intercept of an altimeter's calibration of wind speed.",
    )
    max_offset_jump_db: float = Field(
        default=0.5, gt=0, description="The largest change in an altimeter's backscatter (σ0) offset."
    )
    max_ratio_jump: float = Field(
        default=0.15,
        gt=0,
        description="The largest change in a node's mean ratio of corrected to raw values, and the largest"
        " relative change in a year's mean of an altimeter's calibrated matchups.",
    )
    max_lost_share: float = Field(
        default=0.01,
        ge=0,
        le=1,
        description="The share of a mission's or a node's records in any year that may vanish.",
    )
    max_flagged_share: float = Field(
        default=0.1,
        ge=0,
        le=1,
        description="The share of a mission's usable records that new QC flags may take away.",
    )


class CorrectionSettings(StrictModel):
    """Bias correction of hindcast nodes."""

    method: str = Field(
        default=AUTO, description="A method's name, or auto for the method that scores best on held-out data."
    )
    objective: Objective = Field(
        default=FitOptions.objective,
        description="What auto favours in choosing a method: balanced, rmse or extremes.",
    )
    radius_km: float = Field(
        default=111,
        gt=0,
        le=1000,
        description="Observations within this distance of a node are paired with it.",
    )
    min_coast_km: float = Field(
        default=20, ge=0, description="Altimeter records nearer the coast than this are not paired."
    )
    max_step_hours: float = Field(
        default=6, gt=0, description="A hindcast is not interpolated in time over a longer step than this."
    )
    min_vector_correlation: float = Field(
        default=1.5,
        ge=0,
        le=2,
        description="The least vector correlation between the hindcast at a node and at an observation.",
    )
    min_pairs: int = Field(
        default=FitOptions.min_pairs,
        ge=30,
        description="The fewest pairs with which a node gets a correction of its own.",
    )
    direction: bool | None = Field(
        default=None,
        description="Whether to apply the correction of wave direction, which is always scored."
        " Default: once `correct --variable dir` has been run on a hindcast.",
    )
    borrow_km: float = Field(
        default=222,
        ge=0,
        le=1000,
        description="A node with too few pairs may take the correction of a node within this distance.",
    )
    bootstrap_samples: int = Field(
        default=FitOptions.bootstrap_samples,
        ge=0,
        le=10_000,
        description="The number of bootstrap refits behind the intervals; 0 for none.",
    )
    knots: int = Field(
        default=DirectionalOptions.knots,
        ge=3,
        le=72,
        description="The number of knots in the splines a(θ) and b(θ) of the directional method.",
    )
    quantiles: int = Field(
        default=DirectionalOptions.quantiles,
        ge=3,
        le=200,
        description="The number of quantiles that the directional method fits in each sector.",
    )
    sector_degrees: float = Field(
        default=DirectionalOptions.sector_degrees,
        ge=1,
        le=180,
        description="The width of the directional method's moving sector.",
    )

    @field_validator("method")
    @classmethod
    def _check_method(cls, name: str) -> str:
        if name != AUTO and name not in METHODS:
            raise PydanticCustomError("method", f"choose from {', '.join([AUTO, *METHODS])}")
        return name

    @property
    def fit_options(self) -> FitOptions:
        """These settings as the options of a fit."""
        directional = DirectionalOptions(self.knots, self.quantiles, self.sector_degrees)
        return FitOptions(
            self.method, self.objective, self.min_pairs, self.bootstrap_samples, directional=directional
        )


class BuoySettings(StrictModel):
    """How the spatial calibration uses one buoy."""

    weights: Weight | Annotated[tuple[Weight, ...], Field(min_length=12, max_length=12)] = 1
    """The buoy's weight in the fit: one number, or twelve for the months."""
    coast_faces: float | None = Field(default=None, ge=0, le=360)
    """The bearing from the coast straight out to sea, in degrees, which `deep_water` needs."""


class HindcastSettings(StrictModel):
    """What a hindcast's files do not say, and how to correct it."""

    averaging: Averaging = Field(
        default="auto",
        description="Whether each value is instantaneous or its time step's mean: instant, mean or auto.",
    )
    assimilates_altimeters: bool | None = Field(
        default=None,
        description="Whether it assimilates altimeters, which are then no independent check."
        " Default: judged by its name.",
    )
    allow_deeper_observations: bool = Field(
        default=False,
        description="Whether to correct a shallow node towards deep water, which undoes its shoaling.",
    )
    allow_far_observations: bool = Field(
        default=False,
        description="Whether to pair observations where the hindcast has no value of its own, which moves a"
        " node towards the sea of another place.",
    )
    spatial: bool | None = Field(
        default=None,
        description="Whether updates run its spatial calibration. Default: only once that has been run.",
    )
    fit_to_cells: bool = Field(
        default=True,
        description="Whether the spatial calibration is fitted to altimeter cells as well as to buoys.",
    )
    deep_water: bool = Field(
        default=False,
        description="Whether the spatial calibration first carries the buoys' waves back to deep water.",
    )
    buoys: dict[str, BuoySettings] = Field(default_factory=dict)


class ReleaseSettings(StrictModel):
    """The names and metadata of released files."""

    file_prefix: str = Field(
        default="IMOS_SRS-Surface-Waves_MW",
        pattern=r"^[A-Za-z0-9][A-Za-z0-9._-]{0,79}$",
        description="The start of each altimeter file's name.",
    )
    institution: str = Field(default="not stated", min_length=1, description="Who produces the release.")
    comment: str = Field(default="", description="A notice to put in every NetCDF file.")
    license: str = Field(
        default="other",
        pattern=r"^[\w.+-]+$",
        description="The licence in the STAC catalogue: an SPDX identifier, or other.",
    )
    credits: tuple[str, ...] = Field(default=(), description="Lines to add to the text for citing a release.")
    parquet: bool = Field(default=True, description="Whether a release also has its records as Parquet.")
    redistributable_stations: tuple[Annotated[str, AfterValidator(check_station_name)], ...] = Field(
        default=(),
        description="The buoys, ingested by hand, that are free to pass on in releases and the portal.",
    )


class ScheduleSettings(StrictModel):
    """When each DAG runs: a cron expression in UTC (minute, hour, day, month, weekday), or "never"."""

    model_config = ConfigDict(validate_default=False)  # or every command would import croniter

    ingest_buoys: Schedule = Field(
        default=DEFAULT_SCHEDULES["ingest_buoys"], description="Fetching and ingesting the buoys."
    )
    ingest_altimeter: Schedule = Field(
        default=DEFAULT_SCHEDULES["ingest_altimeter"], description="Fetching and ingesting the altimeters."
    )
    ingest_hindcast: Schedule = Field(
        default=DEFAULT_SCHEDULES["ingest_hindcast"], description="Fetching and ingesting the hindcasts."
    )
    ingest_folders: Schedule = Field(
        default=DEFAULT_SCHEDULES["ingest_folders"],
        description="Ingesting the folder sources. `swellmark up` also starts it whenever files arrive.",
    )
    six_monthly_update: Schedule = Field(
        default=DEFAULT_SCHEDULES["six_monthly_update"],
        description="Refitting everything, and publishing a release.",
    )


class Settings(StrictModel):
    """The settings of one home. Each has a default, so the file may be empty or absent."""

    format_version: int = Field(
        default=FORMAT_VERSION, ge=1, description="The version of this file's format."
    )
    workers: int = Field(
        default=0, ge=0, description="The number of processes for long steps; 0 means one per core, up to 8."
    )
    region: CheckedRegion | None = None
    """The box that the sources fetch: west, south, east and north, in degrees."""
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
    schedules: ScheduleSettings = ScheduleSettings()
    missions: dict[str, MissionSettings] = Field(default_factory=dict)
    hindcasts: dict[str, HindcastSettings] = Field(default_factory=dict)
    sources: tuple[AnySource, ...] = ()

    @field_validator("sources")
    @classmethod
    def _check_unique_labels(cls, sources: tuple[AnySource, ...]) -> tuple[AnySource, ...]:
        labels = [source.label for source in sources]
        for label in labels:
            if labels.count(label) > 1:
                raise InputError(f"two sources are called {label}; give one of them a `name`")
            check_distinct_in_case(label, labels, "source")
        return sources

    @field_validator("missions")
    @classmethod
    def _normalise_mission_names(cls, missions: dict[str, MissionSettings]) -> dict[str, MissionSettings]:
        merged: dict[str, MissionSettings] = {}
        for spelling, settings in missions.items():
            name = find_mission(spelling).name
            if other := merged.get(name):  # it is set under two of its names
                settings = MissionSettings(hs=other.hs.join(settings.hs), wind=other.wind.join(settings.wind))
            merged[name] = settings
        return merged

    def for_hindcast(self, name: str) -> HindcastSettings:
        """Return a hindcast's settings, judging `assimilates_altimeters` by its name if that is not set."""
        settings = self.hindcasts.get(name, HindcastSettings())
        if settings.assimilates_altimeters is not None:
            return settings
        return apply_overrides(settings, assimilates_altimeters=bool(_ASSIMILATING_HINDCASTS.search(name)))

    @property
    def process_count(self) -> int:
        """The number of processes for long steps: `workers`, or else one for each core that we may use."""
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        return self.workers or min(cores or 1, _MAX_DEFAULT_PROCESSES)


Section = TypeVar("Section", bound=StrictModel)


def apply_overrides(section: Section, **flags: Any) -> Section:
    """Return a section with the values of command-line flags put over it. None is a flag not given."""
    overrides = {name: value for name, value in flags.items() if value is not None}
    try:
        return section.model_validate(section.model_dump() | overrides)
    except ValidationError as error:
        raise InputError(describe_validation_error(error, as_flags=True)) from None


def load_settings(file: Path) -> Settings:
    """Read and check a settings file. If there is none, return the defaults."""
    return load_toml(file, Settings, FORMAT_VERSION) if file.exists() else Settings()


def load_toml(file: Path, model: type[Section], latest_format: int) -> Section:
    """Read a TOML file into `model`, or raise an `InputError` that names the file, the cause and the remedy.

    A file whose `format_version` is above `latest_format` is refused.
    """
    try:
        table = tomllib.loads(read_toml_text(file))
        version = table.get("format_version")
        if isinstance(version, int) and version > latest_format:
            raise InputError(f"it has format {version}, from a later swellmark; upgrade to read it")
        return model.model_validate(table)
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
