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
"""The kinds of data, in the order of fetching. Buoys come first, as they decide some altimeter cells."""


def reject_url_with_login(url: str) -> str:
    """Return the URL, or raise `InputError` if it holds a user name or a password."""
    if re.search(r"://[^/]*@", url):
        raise InputError("a URL in it holds a login, which would reach the logs; put that in ~/.netrc")
    return url


def _url_validator(*schemes: str) -> AfterValidator:
    """Make a validator that accepts a URL with one of these schemes, a host, and no login."""

    def check_url(url: str) -> str:
        reject_url_with_login(url)
        if not re.match(rf"({'|'.join(schemes)})://[^/\s]", url):
            prefixes = " or ".join(f"{scheme}://" for scheme in schemes)
            raise InputError(f"a source's url must start with {prefixes}")
        return url

    return AfterValidator(check_url)


HttpUrl = Annotated[str, _url_validator("https", "http")]
FtpUrl = Annotated[str, _url_validator("ftp", "ftps")]
S3Url = Annotated[str, _url_validator("s3")]
CheckedRegion = Annotated[Region, AfterValidator(Region.validate)]
MissionName = Annotated[str, AfterValidator(lambda text: find_mission(text).name)]
HindcastName = Annotated[str, AfterValidator(lambda text: names.check_folder_name(text, "hindcast"))]


class FetchSettings(StrictModel):
    """Time-outs and retries of downloads."""

    timeout_s: float = Field(
        default=60, gt=0, description="How long a server may stay silent before a request fails."
    )
    attempts: int = Field(
        default=5, ge=1, description="The most attempts at a request that fails for a transient reason."
    )
    backoff_s: float = Field(
        default=2, ge=0, description="The wait before the second attempt. It doubles before each later one."
    )
    longest_wait_s: float = Field(
        default=600,
        ge=0,
        description="The longest wait between attempts. If a server asks for more, a later run tries again.",
    )


def _matches_any(patterns: tuple[str, ...], *texts: str) -> bool:
    return any(fnmatchcase(text, pattern) for pattern in patterns for text in texts)


class Source(StrictModel):
    """What every kind of source has. Each kind adds the key `kind`, by which the settings choose it."""

    connections: ClassVar[int] = 1
    """How many files are downloaded at once."""

    name: str | None = None
    """The source's name in `status` and among the downloads. By default it is made from its kind and data."""
    include: tuple[str, ...] = ("*",)
    """Shell patterns of the files to take."""
    exclude: tuple[str, ...] = ()
    """Shell patterns of the files and folders to leave out."""
    stale_days: float = Field(default=0, ge=0)
    """An alert is raised when nothing new has come for this many days; 0 for never."""
    redistributable: bool = False
    """Whether its buoy records are free to pass on, in releases and the portal."""

    @property
    def label(self) -> str:
        """Its name in the database, in `status` and among the downloads."""
        if self.name is not None:
            return names.check_folder_name(self.name, "source")
        kind = vars(self)["kind"]
        words = re.findall(r"[^\W_]+", f"{kind} {self._subject}".lower())
        truncated = "-".join(words).encode()[: names.MAX_LENGTH]
        return truncated.decode(errors="ignore")  # the cut may fall inside a character

    @property
    def _subject(self) -> str:
        """What sets it apart from other sources of its kind, for its default name."""
        return ""

    @property
    def feed(self) -> Feed:
        """The kind of data that it gives, which decides when it is fetched."""
        return "altimeter"

    @property
    def options(self) -> ReadOptions:
        """The options with which its files are ingested."""
        return ReadOptions(**self.model_dump(include=set(ReadOptions.model_fields)))

    def includes_file(self, key: str) -> bool:
        """Tell whether `include` and `exclude` admit a file. They may match its path or its name."""
        path = PurePosixPath(key)
        if not _matches_any(self.include, key, path.name) or _matches_any(self.exclude, key, path.name):
            return False
        return all(self.includes_folder(str(folder)) for folder in path.parents[:-1])

    def includes_folder(self, folder: str) -> bool:
        """Tell whether `exclude` admits a folder. It may match its path or name, with or without a slash."""
        path = PurePosixPath(folder)
        return not _matches_any(self.exclude, str(path), f"{path}/", path.name, f"{path.name}/")


class DatedSource(Source):
    """A source whose provider says which period each file covers."""

    since: date | None = None
    """The first day to fetch."""
    until: date | None = None
    """The last day to fetch."""

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.since and self.until and self.since > self.until:
            raise InputError(f"source {self.label} has `since` after `until`; swap them")
        return self


class GenericSource(Source, ReadOptions):
    """A source of files of any kind, which takes the options of `swellmark ingest`."""

    feeds: Feed | None = None
    """Which DAG fetches it: buoys, altimeter or hindcast. By default, as `station` or `hindcast` implies."""

    @property
    def feed(self) -> Feed:
        if self.feeds:
            return self.feeds
        if self.station:
            return "buoys"
        return "hindcast" if self.hindcast else "altimeter"

    @property
    def _subject(self) -> str:
        location: Any = vars(self).get("path") or vars(self)["url"]
        return self.station or self.hindcast or self.mission or PurePosixPath(location).name


class FolderSource(GenericSource):
    """A folder on this machine, or one file. The files are read where they are."""

    kind: Literal["folder"]
    path: Path
    """The folder or the file. A relative path starts from the home."""
    settle_s: float = Field(default=60, ge=0, le=3600)
    """How long a file must be unchanged before a DAG takes it. With 0, even one that is open is taken."""


class HttpSource(GenericSource):
    """Files on a web server."""

    connections: ClassVar[int] = 2
    kind: Literal["http"]
    url: HttpUrl
    """The URL of a folder's index, or of one file."""


class FtpSource(GenericSource):
    """Files on an FTP server."""

    kind: Literal["ftp"]
    url: FtpUrl
    """The URL of the top folder to fetch."""


class S3Source(GenericSource):
    """Files in an S3 bucket."""

    connections: ClassVar[int] = 8
    kind: Literal["s3"]
    url: S3Url
    """The bucket and the prefix, as in s3://bucket/waves."""
    endpoint: HttpUrl | None = None
    """The URL of the S3 service, if it is not Amazon's."""
    anonymous: bool = False
    """Whether the bucket is public, and needs no credentials."""


class AodnSource(Source):
    """The IMOS altimeter cells, from the Australian Ocean Data Network."""

    connections: ClassVar[int] = 8
    kind: Literal["aodn"]
    url: HttpUrl = "https://imos-data.s3-ap-southeast-2.amazonaws.com/"
    """The URL of the AODN's public bucket."""
    prefix: str = "IMOS/SRS/Surface-Waves/Wave-Wind-Altimetry-DM00/"
    """The folder of the bucket that holds the cells."""
    missions: tuple[MissionName, ...] = ()
    """The missions to take; by default all."""
    around_buoys: bool = True
    """Whether also to take the cells around offshore buoys outside the region."""
    stale_days: float = Field(default=400, ge=0)


class NdbcSource(DatedSource):
    """The buoys of NOAA's National Data Buoy Center."""

    kind: Literal["ndbc"]
    url: HttpUrl = "https://www.ndbc.noaa.gov/"
    """The URL of NDBC's web site."""
    stations: tuple[Annotated[str, Field(pattern=r"^[A-Za-z0-9]{5,7}$")], ...] = ()
    """The ids of the stations to take, in place of the buoys near the region."""
    margin_km: float = Field(default=500, ge=0)
    """How far outside the region a buoy may be."""
    pause_s: float = Field(default=2, ge=0)
    """The least time between two requests."""
    stale_days: float = Field(default=7, ge=0)

    @property
    def feed(self) -> Feed:
        return "buoys"


class CdipSource(Source):
    """The buoys of the Coastal Data Information Program."""

    kind: Literal["cdip"]
    url: HttpUrl = "https://thredds.cdip.ucsd.edu/thredds/"
    """The URL of CDIP's THREDDS server."""
    hashes_url: HttpUrl = "https://cdip.ucsd.edu/data_access/metadata/wavecdf_by_datemod.txt"
    """The URL of CDIP's list of files with their checksums."""
    stations: tuple[Annotated[str, Field(pattern=r"^\d{3}$")], ...] = Field(min_length=1)
    """The stations to take, by CDIP's three-digit numbers."""
    stale_days: float = Field(default=7, ge=0)

    @property
    def feed(self) -> Feed:
        return "buoys"


class PassSource(DatedSource):
    """A source of altimeter files that each hold a pass."""

    stale_days: float = Field(default=60, ge=0)


class CciSource(PassSource):
    """The daily files of every altimeter since 1991, from ESA's Sea State CCI. They need no login."""

    connections: ClassVar[int] = 4
    kind: Literal["cci"]
    since: date
    url: HttpUrl = "https://s3.waw3-1.cloudferro.com/mdl-native-05/"
    """The URL of the public bucket that holds the dataset."""
    prefix: str = "native/WAVE_GLO_PHY_SWH_L3_MY_014_005/"
    """The folder of the bucket that holds the dataset's versions."""
    stale_days: float = Field(default=0, ge=0)


class NceiSource(PassSource):
    """Jason passes, from NOAA's National Centers for Environmental Information."""

    connections: ClassVar[int] = 2
    kind: Literal["ncei"]
    url: HttpUrl = "https://www.ncei.noaa.gov/data/oceans/"
    """The URL of the folder that holds the missions."""
    mission: MissionName = "JASON-3"
    """Which of the Jason missions to take."""
    product: Literal["gdr", "igdr", "ogdr"] = "gdr"
    """The final (gdr), interim (igdr) or operational (ogdr) product."""

    @property
    def _subject(self) -> str:
        return f"{self.mission} {self.product}"


class AvisoSource(PassSource):
    """Altimeter passes, from AVISO's FTP server."""

    kind: Literal["aviso"]
    url: FtpUrl = "ftp://ftp-access.aviso.altimetry.fr/geophysical-data-record/"
    """The URL of the folder that holds the missions."""
    mission: MissionName = "SARAL"
    """The mission whose passes to take."""
    product: str = "gdr_f"
    """The product and its baseline, as named in AVISO's folders."""

    @property
    def _subject(self) -> str:
        return f"{self.mission} {self.product}"


class PodaacSource(PassSource):
    """Altimeter passes, from NASA's PO.DAAC."""

    connections: ClassVar[int] = 4
    kind: Literal["podaac"]
    short_name: str
    """The short name of the collection in NASA's catalogue."""
    since: date
    url: HttpUrl | None = None
    """The URL of a catalogue to use in place of NASA's."""

    @property
    def _subject(self) -> str:
        return self.short_name


class EumetsatSource(PassSource):
    """Altimeter passes, from EUMETSAT's Data Store."""

    connections: ClassVar[int] = 2
    kind: Literal["eumetsat"]
    collection: str = "EO:EUM:DAT:0415"
    """The id of the collection in the Data Store."""
    timeliness: Literal["NT", "ST", "NR"] = "NT"
    """Non time critical (NT), short time critical (ST) or near real time (NR)."""
    since: date
    url: HttpUrl | None = None
    """The URL of a service to use in place of EUMETSAT's."""

    @property
    def _subject(self) -> str:
        return f"{self.collection.rpartition(':')[2]} {self.timeliness}"


class CopernicusSource(DatedSource):
    """A dataset of Copernicus Marine."""

    connections: ClassVar[int] = 4
    kind: Literal["copernicus"]
    dataset: str
    """The id of the dataset."""
    dataset_part: str | None = None
    """The part of the dataset, such as history, monthly or latest for in situ data. By default, its first."""
    margin_km: float = Field(default=0, ge=0)
    """For in situ data, how far outside the region a buoy may be."""
    hindcast: HindcastName | None = None
    """For a grid, the name under which to store the region. Without it, the dataset's own files are taken."""
    variables: tuple[str, ...] = ("VHM0", "VTPK", "VTM02", "VMDR")
    """The variables to take from a grid."""
    stale_days: float = Field(default=120, ge=0)

    @property
    def is_in_situ(self) -> bool:
        """Whether the dataset holds the observations of buoys and other platforms."""
        return "obs-ins" in self.dataset

    @property
    def feed(self) -> Feed:
        if self.hindcast:
            return "hindcast"
        return "buoys" if self.is_in_situ else "altimeter"

    @property
    def _subject(self) -> str:
        return self.hindcast or f"{self.dataset} {self.dataset_part or ''}"


class Era5Source(DatedSource):
    """The ERA5 reanalysis, from the Copernicus Climate Data Store."""

    kind: Literal["era5"]
    hindcast: HindcastName = "era5"
    """The name under which to store the hindcast."""
    since: date
    queue_hours: float = Field(default=6, gt=0)
    """How long a request may wait in the provider's queue."""
    queued_months: int = Field(default=3, ge=1, le=12)
    """How many months may wait in that queue at once. If the provider refuses one, they go one by one."""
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
    | CciSource
    | NceiSource
    | AvisoSource
    | PodaacSource
    | EumetsatSource
    | CopernicusSource
    | Era5Source,
    Field(discriminator="kind"),
]
