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
    """The file of the series. A relative path starts from the study's folder."""
    columns: dict[str, str] = Field(default_factory=dict)
    """The column or NetCDF variable that holds each quantity, such as `{ hs = "Hm0" }`."""
    timezone: str | None = None
    """The zone of the times, such as UTC+10 or Europe/Madrid. By default the file's, or else UTC."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year, for dates such as 03/04/2020 that can be read in two ways."""
    directions: DirectionConvention | None = None
    """Waves come from, or go to, a bearing; or go anticlockwise from east. By default the file says."""
    sheet: str | None = None
    """The sheet to read, in a workbook that has several tables."""
    units: dict[str, str] = Field(default_factory=dict)
    """Each variable's unit, such as `{ hs = "ft" }`. By default the file's, or else SI."""
    missing_values: list[float] = Field(default_factory=list)
    """Numbers that stand for a missing value, besides any that the file declares."""
    time_units: str | None = None
    """The unit of times that are numbers: excel, matlab, unix, or as in hours since 1950-01-01."""

    @property
    def options(self) -> ReadOptions:
        """How to read the file. A forcing node's position also chooses its place in a gridded file."""
        keys = {*SeriesFile.model_fields, "lat", "lon"} - {"file"}
        return ReadOptions(**self.model_dump(include=keys))


class ForcingNode(SeriesFile):
    """A series that drives the model: a file, or the nearest node of a hindcast in the database."""

    hindcast: str | None = None
    """In place of a file, the name of a hindcast in the database. Its corrected series is used."""
    lat: float | None = Field(default=None, ge=-90, le=90)
    """The node's latitude, in degrees north. Of a hindcast or a grid, the nearest node is taken."""
    lon: float | None = Field(default=None, ge=-180, le=360)
    """The node's longitude, in degrees east."""

    @model_validator(mode="after")
    def _check_file_or_database(self) -> Self:
        if (self.file is None) == (self.hindcast is None):
            raise InputError("each [[boundary]] and [[wind]] needs either a `file` or a `hindcast`")
        if (self.lat is None) != (self.lon is None) or (self.hindcast and self.lat is None):
            raise InputError("give a node's `lat` and `lon` together; in a hindcast they choose the nearest")
        return self


class BoundaryNode(ForcingNode):
    """A place on the boundary, with its offshore hs, tp and dir. Of several, each needs a position."""

    spectra: str | None = None
    """For SWAN, a NetCDF file of directional spectra. Each is scaled to this node's Hs."""
    spectra_directions: DirectionConvention | None = None
    """Which way the directions of the spectra point, if their file does not say."""


class PointBuoy(SeriesFile):
    """The observations that validate a point: a file, or a station in the database."""

    station: str | None = None
    """In place of a file, the name of a buoy in the database."""

    @model_validator(mode="after")
    def _check_file_or_database(self) -> Self:
        if (self.file is None) == (self.station is None):
            raise InputError("a point's buoy needs either a `file` or a `station`")
        return self


class OutputPoint(StrictModel):
    """A place at which the study gives a series."""

    name: str
    """The point's name, which its file and its tables carry."""
    lat: float = Field(ge=-90, le=90)
    """The point's latitude, in degrees north."""
    lon: float = Field(ge=-180, le=360)
    """The point's longitude, in degrees east."""
    buoy: PointBuoy | None = None

    @field_validator("name")
    @classmethod
    def _check_name(cls, text: str) -> str:
        return check_folder_name(text, "point")


class BathymetrySettings(StrictModel):
    """The sea bed: NetCDF, such as GEBCO's, or an ESRI ASCII grid, in degrees or projected."""

    file: str
    """The file of the grid. A relative path starts from the study's folder."""
    variable: str | None = None
    """The NetCDF variable that holds the sea bed, if it is not recognised."""
    positive: Literal["up", "down"] | None = None
    """Whether the values are elevations (up) or depths (down), if the file does not say."""
    crs: str | None = None
    """The coordinate system of a projected grid, as an EPSG code, WKT or PROJ. It overrules the file."""
    water_level_m: float = Field(
        default=0, ge=-20, le=20, description="The still water level above the file's datum, in every case."
    )

    @field_validator("crs", mode="before")
    @classmethod
    def _accept_epsg_number(cls, crs: object) -> object:
        return f"EPSG:{crs}" if isinstance(crs, int) else crs


class GridSettings(StrictModel):
    """A model grid. Without one, the whole bathymetry is used. For SWAN, each further grid is a nest."""

    box: CheckedRegion
    """West, south, east and north, in degrees. Waves enter along all of its wet edge."""
    step_degrees: float | None = Field(default=None, gt=0)
    """The size of a cell, in degrees. By default it is the bathymetry's."""


class SeaShapeSettings(StrictModel):
    """The shape of the sea at the boundary, where it is given by parameters."""

    spread_degrees: float = Field(
        default=25,
        ge=SPREAD_RANGE_DEGREES[0],
        le=SPREAD_RANGE_DEGREES[1],
        description="The directional spread, as a standard deviation in degrees.",
    )
    peak_enhancement: float = Field(
        default=3.3, ge=1, le=10, description="The peak enhancement factor γ of the JONSWAP spectrum."
    )


class CaseSettings(StrictModel):
    """Which sea states the model is run on."""

    count: int = Field(
        default=200,
        ge=10,
        le=2000,
        description="The number of cases. With `tolerance_m`, it is the most that are run.",
    )
    tolerance_m: float | None = Field(default=None, gt=0)
    """Cases are added, up to `count`, only until the error of interpolating Hs is below this."""
    variance: float = Field(
        default=DEFAULT_VARIANCE_SHARE,
        gt=0,
        le=1,
        description="The share of the forcing's variance that its principal components keep.",
    )
    max_error: dict[ForcingVariable, float] = Field(default_factory=dict)
    """In place of `variance`, the RMS that the components may lose of each variable, in its unit."""

    @property
    def has_explicit_count(self) -> bool:
        """Whether the study's file states a count, and does not leave it to the default."""
        return "count" in self.model_fields_set


class SwanSettings(StrictModel):
    """Only for model = "swan". SWAN does not come with swellmark."""

    executable: str = Field(
        default="swan.exe", min_length=1, description="The SWAN program: a path, or a name on the PATH."
    )
    timeout_s: float = Field(
        default=3600, gt=0, description="The longest that one case may run over all its grids, in seconds."
    )
    directions: int = Field(
        default=36, ge=12, le=360, description="The number of direction bins round the compass."
    )
    frequencies: int = Field(
        default=31, ge=10, le=200, description="The number of frequencies from 0.03 to 1 Hz."
    )
    breaking: bool = Field(default=True, description="Whether to include depth-induced breaking.")
    friction: bool = Field(default=True, description="Whether to include JONSWAP bottom friction.")
    iterations: int = Field(default=50, ge=1, description="The most iterations that SWAN makes for one case.")


class Study(StrictModel):
    """A coastal study, as its file states it."""

    format_version: int = Field(
        default=FORMAT_VERSION, ge=1, description="The version of this file's format."
    )
    name: str | None = None
    """The name of the results' folder, and of the study in a release. By default it is the file's."""
    model: Literal["rays", "swan"] = Field(
        default="rays",
        description="The wave model: the built-in rays, which have no wind growth or diffraction, or swan.",
    )
    whole_grid: bool = Field(
        default=False, description="Also give statistics at every wet cell of the last grid."
    )
    library: str | None = None
    """The folder or URL in which the cases' results are kept. By default they are with the results."""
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
