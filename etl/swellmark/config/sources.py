"""The `[[sources]]` of the settings: a class for each kind, with its provider's addresses as defaults."""

import re
from datetime import date
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from swellmark.config.read_options import ReadOptions, StrictModel
from swellmark.domain import names
from swellmark.domain.missions import find_mission
from swellmark.domain.region import Region
from swellmark.util.errors import InputError

Feed = Literal["buoys", "altimeter", "hindcast"]
"""In the order of fetching, as the buoys decide some of the altimeter cells."""


def reject_url_with_login(url: str) -> str:
    if re.search(r"://[^/]*@", url):
        raise InputError("a URL in it holds a login, which would reach the logs; put that in ~/.netrc")
    return url


def _address(*schemes: str) -> AfterValidator:
    def check(url: str) -> str:
        if not re.match(rf"({'|'.join(schemes)})://[^/\s]", reject_url_with_login(url)):
            raise InputError(f"a source's url must start with {' or '.join(f'{one}://' for one in schemes)}")
        return url

    return AfterValidator(check)


WebAddress = Annotated[str, _address("https", "http")]
FtpAddress = Annotated[str, _address("ftp", "ftps")]
CheckedRegion = Annotated[Region, AfterValidator(Region.validate)]
MissionName = Annotated[str, AfterValidator(lambda text: find_mission(text).name)]
HindcastName = Annotated[str, AfterValidator(lambda text: names.check_folder_name(text, "hindcast"))]


class FetchSettings(StrictModel):
    """Downloads."""

    timeout_s: float = Field(default=60, gt=0, description="How long a server may stay silent.")
    attempts: int = Field(default=5, ge=1, description="Tries at a request whose fault can pass.")
    backoff_s: float = Field(default=2, ge=0, description="The first wait between tries. It doubles.")
    longest_wait_s: float = Field(
        default=600, ge=0, description="If a server asks for a longer wait, a later run tries again."
    )


def _matches(patterns: tuple[str, ...], *texts: str) -> bool:
    return any(fnmatchcase(text, one) for one in patterns for text in texts)


class Source(StrictModel):
    connections: ClassVar[int] = 1

    name: str | None = None
    """In `status` and among the downloads; by default from its kind and subject."""
    include: tuple[str, ...] = ("*",)
    """Patterns of the files to take."""
    exclude: tuple[str, ...] = ()
    """Patterns of the files and folders to leave."""
    stale_days: float = Field(default=0, ge=0)
    """Nothing new for so long is an alert; 0 for never."""

    @property
    def label(self) -> str:
        """Its name in the ledger, in `status` and among the downloads."""
        if self.name is not None:
            return names.check_folder_name(self.name, "source")
        words = re.findall(r"[^\W_]+", f"{vars(self)['kind']} {self._subject}".lower())
        return "-".join(words).encode()[: names.MAX_LENGTH].decode(errors="ignore")

    @property
    def _subject(self) -> str:
        return ""

    @property
    def feed(self) -> Feed:
        return "altimeter"

    @property
    def options(self) -> ReadOptions:
        given = self.model_dump(include=set(ReadOptions.model_fields))
        return ReadOptions(**given)

    def includes_file(self, key: str) -> bool:
        path = PurePosixPath(key)
        named = _matches(self.include, key, path.name) and not _matches(self.exclude, key, path.name)
        return named and all(self.includes_folder(str(one)) for one in path.parents[:-1])

    def includes_folder(self, folder: str) -> bool:
        """`exclude` names a folder by its path or its name, with or without a slash at the end."""
        path = PurePosixPath(folder)
        return not _matches(self.exclude, str(path), f"{path}/", path.name, f"{path.name}/")


class DatedSource(Source):
    """Its provider says which period each file covers."""

    since: date | None = None
    """The first day to fetch."""
    until: date | None = None
    """The last day to fetch."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.since and self.until and self.since > self.until:
            raise InputError(f"source {self.label} has `since` after `until`; swap them")
        return self


class GenericSource(Source, ReadOptions):
    """Takes the options of `swellmark ingest`."""

    feeds: Feed | None = None
    """Which DAG fetches it."""

    @property
    def feed(self) -> Feed:
        return self.feeds or ("buoys" if self.station else "hindcast" if self.hindcast else "altimeter")

    @property
    def _subject(self) -> str:
        where: Any = vars(self).get("path") or vars(self)["url"]
        return self.station or self.hindcast or self.mission or PurePosixPath(where).name


class FolderSource(GenericSource):
    kind: Literal["folder"]
    path: Path
    """From the home."""


class HttpSource(GenericSource):
    connections: ClassVar[int] = 2
    kind: Literal["http"]
    url: WebAddress
    """An index, or one file."""


class FtpSource(GenericSource):
    kind: Literal["ftp"]
    url: FtpAddress
    """The top of a tree."""


class S3Source(GenericSource):
    connections: ClassVar[int] = 8
    kind: Literal["s3"]
    url: Annotated[str, _address("s3")]
    """A bucket and a prefix."""
    endpoint: WebAddress | None = None
    """Of a service other than Amazon's."""
    anonymous: bool = False
    """For an open bucket."""


class AodnSource(Source):
    connections: ClassVar[int] = 8
    kind: Literal["aodn"]
    url: WebAddress = "https://imos-data.s3-ap-southeast-2.amazonaws.com/"
    prefix: str = "IMOS/SRS/Surface-Waves/Wave-Wind-Altimetry-DM00/"
    """Of the cells in the bucket."""
    missions: tuple[MissionName, ...] = ()
    """Only these; by default all."""
    around_buoys: bool = True
    """Also take the cells around offshore buoys outside the region."""
    stale_days: float = Field(default=400, ge=0)


class NdbcSource(DatedSource):
    kind: Literal["ndbc"]
    url: WebAddress = "https://www.ndbc.noaa.gov/"
    stations: tuple[Annotated[str, Field(pattern=r"^[A-Za-z0-9]{5,7}$")], ...] = ()
    """In place of those near the region."""
    margin_km: float = Field(default=500, ge=0)
    """How far outside the region a buoy may be."""
    pause_s: float = Field(default=2, ge=0)
    """Between requests."""
    stale_days: float = Field(default=7, ge=0)

    @property
    def feed(self) -> Feed:
        return "buoys"


class CdipSource(Source):
    kind: Literal["cdip"]
    url: WebAddress = "https://thredds.cdip.ucsd.edu/thredds/"
    hashes_url: WebAddress = "https://cdip.ucsd.edu/data_access/metadata/wavecdf_by_datemod.txt"
    stations: tuple[Annotated[str, Field(pattern=r"^\d{3}$")], ...] = Field(min_length=1)
    """CDIP's three-digit numbers."""
    stale_days: float = Field(default=7, ge=0)

    @property
    def feed(self) -> Feed:
        return "buoys"


class PassSource(DatedSource):
    stale_days: float = Field(default=60, ge=0)


class NceiSource(PassSource):
    connections: ClassVar[int] = 2
    kind: Literal["ncei"]
    url: WebAddress = "https://www.ncei.noaa.gov/data/oceans/"
    mission: MissionName = "JASON-3"
    """One of the Jasons."""
    product: Literal["gdr", "igdr", "ogdr"] = "gdr"
    """Final, interim or operational."""

    @property
    def _subject(self) -> str:
        return f"{self.mission} {self.product}"


class AvisoSource(PassSource):
    kind: Literal["aviso"]
    url: FtpAddress = "ftp://ftp-access.aviso.altimetry.fr/geophysical-data-record/"
    mission: MissionName = "SARAL"
    """Whose passes to take."""
    product: str = "gdr_f"
    """The product and baseline, as in AVISO's folders."""

    @property
    def _subject(self) -> str:
        return f"{self.mission} {self.product}"


class PodaacSource(PassSource):
    connections: ClassVar[int] = 4
    kind: Literal["podaac"]
    short_name: str
    """Of the collection."""
    since: date
    url: WebAddress | None = None
    """In place of NASA's catalogue."""

    @property
    def _subject(self) -> str:
        return self.short_name


class EumetsatSource(PassSource):
    connections: ClassVar[int] = 2
    kind: Literal["eumetsat"]
    collection: str = "EO:EUM:DAT:0415"
    """Its id in the Data Store."""
    timeliness: Literal["NT", "ST", "NR"] = "NT"
    """Non time critical, short time critical or near real time."""
    since: date
    url: WebAddress | None = None
    """In place of EUMETSAT's service."""

    @property
    def _subject(self) -> str:
        return f"{self.collection.rpartition(':')[2]} {self.timeliness}"


class CopernicusSource(DatedSource):
    connections: ClassVar[int] = 4
    kind: Literal["copernicus"]
    dataset: str
    """Its id."""
    hindcast: HindcastName | None = None
    """With it the region is cut from a grid. Without, the dataset's own files are taken."""
    variables: tuple[str, ...] = ("VHM0", "VTPK", "VTM02", "VMDR")
    """Of a grid."""
    stale_days: float = Field(default=120, ge=0)

    @property
    def feed(self) -> Feed:
        return "hindcast" if self.hindcast else "buoys" if "obs-ins" in self.dataset else "altimeter"

    @property
    def _subject(self) -> str:
        return self.hindcast or self.dataset


class Era5Source(DatedSource):
    kind: Literal["era5"]
    hindcast: HindcastName = "era5"
    """The name to store it under."""
    since: date
    queue_hours: float = Field(default=6, gt=0)
    """How long a request may wait in the provider's queue."""
    stale_days: float = Field(default=70, ge=0)

    @property
    def feed(self) -> Feed:
        return "hindcast"


AnySource = Annotated[
    FolderSource
    | HttpSource
    | FtpSource
    | S3Source
    | AodnSource
    | NdbcSource
    | CdipSource
    | NceiSource
    | AvisoSource
    | PodaacSource
    | EumetsatSource
    | CopernicusSource
    | Era5Source,
    Field(discriminator="kind"),
]
