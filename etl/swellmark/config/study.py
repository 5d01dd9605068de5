"""The TOML file of a coastal study. Each default and its meaning are stated here alone.

The descriptions of the fields, and the docstrings of the four `[bathymetry]`, `[sea]`, `[cases]` and `[swan]`
sections, are written into the study that `swellmark downscale init` makes.
"""

from pathlib import Path
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from swellmark.config.read_options import DirectionConvention, ReadOptions, StrictModel
from swellmark.config.settings import load_toml
from swellmark.config.sources import CheckedRegion, reject_url_with_login
from swellmark.domain.names import check_folder_name
from swellmark.util.errors import InputError
from swellmark_models.downscaling.principal_components import DEFAULT_VARIANCE_SHARE
from swellmark_models.downscaling.waves import SPREAD_RANGE_DEGREES

FORMAT_VERSION = 1
ForcingVariable = Literal["hs", "tp", "dir", "wind", "wind_dir"]


class SeriesFile(StrictModel):
    """A file of a time series, with the options of `swellmark ingest` that say how to read it."""

    file: str | None = None
    columns: dict[str, str] = Field(default_factory=dict)
    timezone: str | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    directions: DirectionConvention | None = None
    sheet: str | None = None
    units: dict[str, str] = Field(default_factory=dict)
    """As `--unit` of `ingest`, such as `{ hs = "ft" }`."""
    missing_values: list[float] = Field(default_factory=list)
    """As `--missing-value` of `ingest`."""
    time_units: str | None = None
    """As `--time-units` of `ingest`."""

    @property
    def options(self) -> ReadOptions:
        """How to read the file. A forcing node's position also chooses its place in a gridded file."""
        keys = {*SeriesFile.model_fields, "lat", "lon"} - {"file"}
        return ReadOptions(**self.model_dump(include=keys))


class ForcingNode(SeriesFile):
    """A `[[boundary]]` or `[[wind]]` node: a file, or the nearest node of a hindcast in the database."""

    hindcast: str | None = None
    lat: float | None = Field(default=None, ge=-90, le=90)
    lon: float | None = Field(default=None, ge=-180, le=360)

    @model_validator(mode="after")
    def _check_file_or_database(self) -> Self:
        if (self.file is None) == (self.hindcast is None):
            raise InputError("each [[boundary]] and [[wind]] needs either a `file` or a `hindcast`")
        if (self.lat is None) != (self.lon is None) or (self.hindcast and self.lat is None):
            raise InputError("give a node's `lat` and `lon` together; in a hindcast they choose the nearest")
        return self


class BoundaryNode(ForcingNode):
    """A `[[boundary]]` node, which for SWAN may also have a file of directional spectra."""

    spectra: str | None = None
    spectra_directions: DirectionConvention | None = None


class PointBuoy(SeriesFile):
    """The observations that validate a point: a file, or a station in the database."""

    station: str | None = None

    @model_validator(mode="after")
    def _check_file_or_database(self) -> Self:
        if (self.file is None) == (self.station is None):
            raise InputError("a point's buoy needs either a `file` or a `station`")
        return self


class OutputPoint(StrictModel):
    """A place at which the study gives a series."""

    name: str
    lat: float = Field(ge=-90, le=90)
    lon: float = Field(ge=-180, le=360)
    buoy: PointBuoy | None = None

    @field_validator("name")
    @classmethod
    def _check_name(cls, text: str) -> str:
        return check_folder_name(text, "point")


class BathymetrySettings(StrictModel):
    """The sea bed: NetCDF, such as GEBCO's, or an ESRI ASCII grid, in degrees or projected."""

    file: str
    variable: str | None = None
    positive: Literal["up", "down"] | None = None
    crs: str | None = None
    water_level_m: float = Field(
        default=0, ge=-20, le=20, description="The still water level above the file's datum, in every case."
    )

    @field_validator("crs", mode="before")
    @classmethod
    def _accept_epsg_number(cls, crs: object) -> object:
        return f"EPSG:{crs}" if isinstance(crs, int) else crs


class GridSettings(StrictModel):
    """A model grid. Without a step, it has the bathymetry's."""

    box: CheckedRegion
    step_degrees: float | None = Field(default=None, gt=0)


class SeaShapeSettings(StrictModel):
    """The shape of the sea at the boundary, where it is given by parameters."""

    spread_degrees: float = Field(
        default=25,
        ge=SPREAD_RANGE_DEGREES[0],
        le=SPREAD_RANGE_DEGREES[1],
        description="The standard deviation of direction.",
    )
    peak_enhancement: float = Field(default=3.3, ge=1, le=10, description="JONSWAP's γ.")


class CaseSettings(StrictModel):
    """Which sea states the model is run on."""

    count: int = Field(
        default=200, ge=10, le=2000, description="How many; with a tolerance, how many at most."
    )
    tolerance_m: float | None = Field(default=None, gt=0)
    variance: float = Field(
        default=DEFAULT_VARIANCE_SHARE,
        gt=0,
        le=1,
        description="The share of the forcing's variance that its components keep.",
    )
    max_error: dict[ForcingVariable, float] = Field(default_factory=dict)

    @property
    def has_explicit_count(self) -> bool:
        """Whether the study's file states a count, and does not leave it to the default."""
        return "count" in self.model_fields_set


class SwanSettings(StrictModel):
    """Only for model = "swan". SWAN does not come with swellmark."""

    executable: str = Field(default="swan.exe", min_length=1, description="A path, or a name on the PATH.")
    timeout_s: float = Field(default=3600, gt=0, description="For one case, over all its grids.")
    directions: int = Field(default=36, ge=12, le=360, description="Bins round the compass.")
    frequencies: int = Field(default=31, ge=10, le=200, description="From 0.03 to 1 Hz.")
    breaking: bool = Field(default=True, description="Depth-induced breaking.")
    friction: bool = Field(default=True, description="JONSWAP bottom friction.")
    iterations: int = Field(default=50, ge=1, description="At most.")


class Study(StrictModel):
    """A coastal study, as its file states it."""

    format_version: int = Field(default=FORMAT_VERSION, ge=1, description="The format of this file.")
    name: str | None = None
    model: Literal["rays", "swan"] = Field(
        default="rays", description="rays is built in, and has no wind growth or diffraction; or swan."
    )
    whole_grid: bool = Field(
        default=False, description="Also give statistics at every wet cell of the last grid."
    )
    library: str | None = None
    bathymetry: BathymetrySettings
    grids: tuple[GridSettings, ...] = ()
    boundary: tuple[BoundaryNode, ...] = Field(min_length=1)
    wind: tuple[ForcingNode, ...] = ()
    points: tuple[OutputPoint, ...] = ()
    sea: SeaShapeSettings = SeaShapeSettings()
    cases: CaseSettings = CaseSettings()
    swan: SwanSettings = SwanSettings()

    @model_validator(mode="after")
    def _check_consistency(self) -> Self:
        names = [point.name.casefold() for point in self.points]
        reject_url_with_login(self.library or "")
        if not (names or self.whole_grid):
            raise InputError("it asks for no output; add [[points]], or set whole_grid = true")
        if repeated := [name for name in names if names.count(name) > 1]:
            raise InputError(f"two points are called {repeated[0]}; rename one")
        if self.model == "rays" and (self.wind or len(self.grids) > 1 or self.has_spectra):
            raise InputError(
                "the built-in model takes no wind, nested grids or spectra; "
                'remove them, or set model = "swan"'
            )
        if self.has_spectra and not all(node.spectra for node in self.boundary):
            raise InputError("give `spectra` at every [[boundary]], or at none")
        return self

    @property
    def has_spectra(self) -> bool:
        """Whether the boundary is given as spectra."""
        return any(node.spectra for node in self.boundary)

    @property
    def needs_database(self) -> bool:
        """Whether the study names a station or a hindcast, and not files alone."""
        stations = (point.buoy.station for point in self.points if point.buoy)
        hindcasts = (node.hindcast for node in (*self.boundary, *self.wind))
        return any(stations) or any(hindcasts)


def load_study(file: Path) -> Study:
    """Read and check a study. Unless it has a `name`, it is named after its file."""
    study = load_toml(file, Study, FORMAT_VERSION)
    try:
        return study.model_copy(update={"name": check_folder_name(study.name or file.stem, "study")})
    except InputError as error:
        raise InputError(f"{file}: {error}; set `name` in it") from None
