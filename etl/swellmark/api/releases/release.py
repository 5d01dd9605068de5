"""The public function `open_release`, and the release that it gives."""

import os
from collections.abc import Iterable

import pandas as pd
import pyarrow as pa

from swellmark.api.releases import columns
from swellmark.api.releases.altimeter import AltimeterRecords
from swellmark.api.releases.buoys import BuoyRecords
from swellmark.api.releases.files import ReleaseFiles, find_release
from swellmark.api.releases.hindcasts import WITHIN_KM, HindcastNodes
from swellmark.api.releases.selection import Box, check_position, parse_selection
from swellmark.api.releases.sorting import sort_by_time
from swellmark.domain.period import Moment


class Release:
    """A published release, read from its files.

    Get one from `open_release`, and do not call the constructor. Its methods give DataFrames with the columns
    of the SQL views, but without `geog`. Each has the release's `version` and `notice` in its `attrs`.

    Attributes
    ----------
    version : str
        The release's name.
    missions, hindcasts, stations : list of str
        What it holds. The stations are the buoys that it is free to pass on.
    """

    def __init__(self, files: ReleaseFiles) -> None:
        self._files = files
        self._altimeter = AltimeterRecords(files)
        self._hindcasts = HindcastNodes(files)
        self._buoys = BuoyRecords(files)

    def __repr__(self) -> str:
        return f"<Release {self.version} at {self._files.folder}>"

    @property
    def version(self) -> str:
        """The release's name, such as "2026.1"."""
        return self._files.version

    @property
    def missions(self) -> list[str]:
        """The names of its altimeter missions."""
        return self._altimeter.missions

    @property
    def hindcasts(self) -> list[str]:
        """The names of its hindcasts."""
        return self._hindcasts.hindcasts

    @property
    def stations(self) -> list[str]:
        """The names of the buoys that it is free to pass on."""
        return list(self._buoys.stations)

    def altimeter(
        self,
        box: Box | None = None,
        *,
        since: Moment | None = None,
        until: Moment | None = None,
        missions: str | Iterable[str] | None = None,
        flagged: bool = False,
    ) -> pd.DataFrame:
        """Read the altimeter records in a box and a period, as `waves.altimeter_at` gives them.

        Parameters
        ----------
        box : (float, float, float, float), optional
            West, south, east and north in degrees, edges included. A west that is greater than the east
            crosses the date line. By default, the whole globe.
        since, until : str, date or datetime, optional
            The period, in UTC unless a zone is given. As `until`, a day such as "2020-03-31" is included,
            and so is a month or a year, but a time is not.
        missions : str or list of str, optional
            Their names, in any spelling. By default, all.
        flagged : bool, default False
            Also give the records whose wave height is not good.

        Returns
        -------
        pandas.DataFrame
            A row for each record, in order of `time` and `mission`. A good height says nothing of the wind:
            use that where `wind_flag` is 1 or 2.

        Raises
        ------
        InputError
            If an argument is wrong, the release has no such mission, or a file is missing or damaged.
        """
        selection = parse_selection(since, until, box)
        chosen = self._altimeter.resolve_missions(missions)
        batches = self._altimeter.read_coded_batches(selection, chosen, flagged)
        records = _join(columns.CODED_ALTIMETER, batches).unify_dictionaries()
        return self._to_frame(sort_by_time(records).cast(columns.ALTIMETER))

    def series(
        self,
        lat: float,
        lon: float,
        hindcast: str | None = None,
        *,
        since: Moment | None = None,
        until: Moment | None = None,
        within_km: float = WITHIN_KM,
    ) -> pd.DataFrame:
        """Read the raw and corrected series of the nearest hindcast node, as `waves.hindcast_at` gives it.

        Parameters
        ----------
        lat, lon : float
            The place, in degrees north and east.
        hindcast : str, optional
            The hindcast's name. It is needed if several have a node within reach.
        since, until : str, date or datetime, optional
            The period, as for `altimeter`.
        within_km : float, default 100
            A node that is farther is no answer.

        Returns
        -------
        pandas.DataFrame
            A row for each time, in order. Its `attrs` also has `distance_km`, to the node, and `warnings`,
            of each variable's fit.

        Raises
        ------
        InputError
            If no node is within reach, several hindcasts have one, or its file is missing or damaged.
        """
        selection = parse_selection(since, until)
        node, distance_km = self._hindcasts.find_nearest(*check_position(lat, lon), hindcast, within_km)
        series = self._hindcasts.read(node, selection)
        frame = self._to_frame(series.table)
        frame.attrs |= {"distance_km": distance_km, "warnings": series.warnings}
        return frame

    def buoy(
        self, station: str, *, since: Moment | None = None, until: Moment | None = None, flagged: bool = False
    ) -> pd.DataFrame:
        """Read the records of a buoy that the release is free to pass on, in the columns of `waves.buoy`.

        Parameters
        ----------
        station : str
            One of `stations`.
        since, until : str, date or datetime, optional
            The period, as for `altimeter`.
        flagged : bool, default False
            Also give the records whose wave height is missing or not good.

        Returns
        -------
        pandas.DataFrame
            A row for each record, in time order.

        Raises
        ------
        InputError
            If the station is not marked as free to pass on, or the file is missing or damaged.
        """
        selection = parse_selection(since, until)
        batches = self._buoys.read_batches(self._buoys.resolve_station(station), selection, flagged)
        return self._to_frame(_join(columns.BUOY, batches))

    def _to_frame(self, table: pa.Table) -> pd.DataFrame:
        frame: pd.DataFrame = table.to_pandas()
        frame.attrs = {"version": self.version, "notice": self._files.notice}
        return frame


def _join(schema: pa.Schema, batches: Iterable[pa.Table]) -> pa.Table:
    return pa.concat_tables([schema.empty_table(), *batches])


def open_release(place: str | os.PathLike[str]) -> Release:
    """Open a published release, to read its records with no database.

    Parameters
    ----------
    place : str or os.PathLike
        A release's folder, as a path, an http(s) URL or a bucket's URL such as s3://bucket/waves. A home, a
        folder of releases or a portal's address means the latest release there. That is settled now, and a
        later publish does not change it.

    Returns
    -------
    Release
        Call its `altimeter`, `series` or `buoy`.

    Raises
    ------
    InputError
        If there is no release at the place, or it is of a later format than this swellmark reads.
    ConnectionError
        If the server or the bucket cannot be reached.
    """
    return Release(find_release(place))
