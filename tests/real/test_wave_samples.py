"""Each buoy and hindcast sample, against what a general library and its producer's notes make of it."""

import json
from fnmatch import fnmatch
from functools import partial

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.io import loadmat

from swellmark.util.errors import InputError
from tests.harness import read, run_command
from tests.readings import assert_same, records


def parse_roles(text):
    """Parse pairs such as `hs=VHM0 tp=VTPK`."""
    return dict(pair.split("=") for pair in text.split())


def select_roles(frame, names, time):
    """Return the named columns under their roles, indexed by UTC time to the second."""
    index = pd.DatetimeIndex(time)
    index = (index.tz_convert(None) if index.tz else index).round("s")
    return pd.DataFrame({role: np.asarray(frame[name], float) for role, name in names.items()}, index)


def csv(path, names, turn=None, **reading):
    frame = pd.read_csv(path, **reading)
    expected = select_roles(frame, parse_roles(names), pd.to_datetime(frame.iloc[:, 0]))
    return expected.assign(dir=turn(expected["dir"])) if turn else expected


def ndbc(path):
    frame = pd.read_csv(path, sep=r"\s+", na_values=["MM", "-99"], dtype=str).rename(columns={"WD": "WDIR"})
    frame = frame[frame.iloc[:, 0] != "#yr"]
    parts = frame.iloc[:, :4].astype(int).set_axis(["year", "month", "day", "hour"], axis=1)
    parts["year"] += 1900 * (parts["year"] < 100)
    parts["minute"] = frame["mm"].astype(int) if "mm" in frame else 0
    names = parse_roles("hs=WVHT tp=DPD tm=APD dir=MWD wind=WSPD wind_dir=WDIR")
    expected = select_roles(
        frame, {role: name for role, name in names.items() if name in frame}, pd.to_datetime(parts)
    )
    return expected.apply(lambda column: column.mask(column == (999 if "dir" in column.name else 99)))


def nsw(path):
    frame = pd.read_csv(path, skiprows=10, header=None, skipinitialspace=True)
    time = pd.to_datetime(frame[0], format="%d-%b-%Y %H:%M") - pd.Timedelta(hours=10)
    return select_roles(frame, {"hs": 1, "tm": 3, "tp": 4, "dir": 5}, time)


def spotter_csv(path):
    frame = pd.read_csv(path, header=None, skiprows=1)
    names = {"hs": 4, "tp": 5, "tm": 6, "dir": 9, "wind": 364, "wind_dir": 365}
    return select_roles(frame, names, pd.to_datetime(frame[3], unit="s"))


def spotter_json(path):
    frame = pd.DataFrame(json.loads(path.read_text())["data"]["waves"])
    names = parse_roles("hs=significantWaveHeight tp=peakPeriod tm=meanPeriod dir=meanDirection")
    return select_roles(frame, names, pd.to_datetime(frame["timestamp"]))


def simar_report(path):
    frame = pd.read_csv(path, sep=r"\s+", skiprows=81, na_values=[-99.9, -999])
    time = pd.to_datetime(frame.iloc[:, :4].set_axis(["year", "month", "day", "hour"], axis=1))
    names = parse_roles("hs=Hm0 tp=Tp tm=Tm02 dir=DirM wind=VelV wind_dir=DirV")
    return select_roles(frame, names, time).assign(lat=36.5, lon=-7)


def simar_download(path):
    frame = pd.read_csv(path, sep="\t", skiprows=2, header=None, na_values="-9999.9")
    return select_roles(
        frame, {"hs": 1, "tm": 2, "tp": 3, "dir": 4}, pd.to_datetime(frame[0], format="%Y %m %d %H")
    )


def gow(path):
    data = loadmat(path, simplify_cells=True)["data"]
    time = pd.date_range("2001-01-05", "2006-12-31 23:00", freq="h")
    return select_roles(data, parse_roles("hs=hs tm=t02 dir=dir"), time).assign(
        tp=1 / data["fp"], lat=43.5, lon=-3.75
    )


def point(path, names, time="time"):
    with xr.open_dataset(path, decode_timedelta=False) as data:
        flat = {name: data[name].values.ravel() for name in parse_roles(names).values()}
        expected = select_roles(flat, parse_roles(names), data[time].values)
    return expected[~expected.index.duplicated()]


def in_situ(path, names):
    """Each variable is at one level only."""
    with xr.open_dataset(path, decode_timedelta=False) as data:
        good = {
            name: data[name].where(data[f"{name}_QC"] <= 2).max("DEPTH")
            for name in parse_roles(names).values()
        }
        return select_roles(good, parse_roles(names), data["TIME"].values)


def as_rows(data, names):
    frame = data.to_dataframe().reset_index().rename(columns={"valid_time": "time"})
    expected = select_roles(frame, names | parse_roles("lat=latitude lon=longitude"), frame["time"])
    expected["lon"] = (expected["lon"] + 180) % 360 - 180
    at_sea = expected.groupby(["lat", "lon"])[next(iter(names))].transform("count") > 0
    return expected[at_sea.to_numpy()]


def grid(path, names):
    with xr.open_dataset(path, decode_timedelta=False) as data:
        return as_rows(data[list(parse_roles(names).values())], parse_roles(names))


def as_wind(frame):
    east, north = frame.pop("u"), frame.pop("v")
    return frame.assign(wind=np.hypot(east, north), wind_dir=np.degrees(np.arctan2(-east, -north)))


def wind_grid(path):
    return as_wind(grid(path, "u=u10 v=v10"))


def grib(path, names):
    import pygrib

    parts = {}
    with pygrib.open(str(path)) as messages:
        for message in messages:
            if role := names.get(message.shortName):
                lat, lon = (axis.ravel() for axis in message.latlons())
                values = np.ma.filled(message.values, np.nan).ravel()
                parts.setdefault(role, []).append(
                    (np.full(lat.size, np.datetime64(message.validDate)), values)
                )
    time = np.concatenate([time for time, _ in next(iter(parts.values()))])
    expected = pd.DataFrame({role: np.concatenate([part[1] for part in parts[role]]) for role in parts}, time)
    return expected.assign(lat=np.resize(lat, time.size), lon=np.resize((lon + 180) % 360 - 180, time.size))


def ww3_grib(path):
    names = {"swh": "hs", "perpw": "tp", "dirpw": "dir", "ws": "wind", "wdir": "wind_dir"}
    return grib(path, names).dropna(subset="hs")


def from_spectra(density, hertz, going_to):
    """`density` is per radian, and ends in frequency and direction."""
    energy = density * np.gradient(hertz)[:, None] * 2 * np.pi / going_to.size
    east, north = ((energy * turn(np.radians(going_to))).sum((-2, -1)) for turn in (np.sin, np.cos))
    return {
        "hs": 4 * np.sqrt(energy.sum((-2, -1))),
        "tp": 1 / hertz[density.sum(-1).argmax(-1)],
        "dir": np.degrees(np.arctan2(-east, -north)),
    }


def ww3_spectra(path):
    with xr.open_dataset(path) as data:
        parameters = from_spectra(data["efth"].values, data["frequency"].values, data["direction"].values)
        both = data[["latitude", "longitude", "wnd"]].assign(
            {name: (("time", "station"), values) for name, values in parameters.items()}
        )
        return as_rows(both, parse_roles("hs=hs tp=tp dir=dir wind=wnd"))


def era5_spectra(path):
    with xr.open_dataset(path) as data:
        logarithm = data["d2fd"].transpose("time", "latitude", "longitude", "frequency", "direction")
        hertz, going_to = 0.03453 * 1.1 ** np.arange(30), np.arange(7.5, 360, 15)
        parameters = from_spectra(np.nan_to_num(10**logarithm.values), hertz, going_to)
        fields = xr.Dataset({name: (logarithm.dims[:3], values) for name, values in parameters.items()})
        fields = fields.assign_coords({name: data[name] for name in logarithm.dims[:3]})
        return as_rows(fields.where(fields["hs"] > 0), parse_roles("hs=hs tp=tp dir=dir"))


def ndbc_spectra(path):
    with xr.open_dataset(path) as data:
        variance = data["spectral_wave_density"].squeeze().values @ np.gradient(data["frequency"].values)
        return select_roles({"hs": 4 * np.sqrt(variance)}, {"hs": "hs"}, data["time"].values)


BUOY, MODEL = {"station": "b"}, {"hindcast": "m"}
PLACED = MODEL | {"lat": 44.6, "lon": -124.3}
COPERNICUS = "hs=VHM0 tp=VTPK tm=VTM02 dir=VMDR"
NORA3 = "hs=hs tp=tp tm=tm2 dir=thq wind=wind_speed_10m wind_dir=wind_direction_10m"
WPTO = "hs=significant_wave_height_0 tp=peak_period_0 dir=mean_wave_direction_0"
SAMPLES = {
    "buoy/aodn/*.nc": ({}, partial(point, names="hs=WHTH tp=WPPE tm=WPMH dir=WPDI", time="TIME")),
    "buoy/cdip/*.nc": ({}, lambda path: point(path, "hs=waveHs tp=waveTp", "waveTime") * np.nan),
    "buoy/copernicus/*Sulafjorden*": ({}, partial(in_situ, names="hs=VGHS wind=WSPD wind_dir=WDIR")),
    "buoy/copernicus/*Draugen*": ({}, partial(in_situ, names="hs=VAVH tp=VTPK tm=VTZA wind=WSPD")),
    "buoy/copernicus/*FINO1*": ({}, partial(in_situ, names="hs=VHM0 tp=VTPK tm=VTM02 dir=VPED")),
    "buoy/ndbc/realtime2/*": ({}, ndbc),
    "buoy/ndbc/thredds/stdmet.nc": (
        BUOY,
        partial(point, names="hs=wave_height tp=dominant_wpd wind=wind_spd"),
    ),
    "buoy/ndbc/thredds/42098w9999.nc": ({}, ndbc_spectra),
    "buoy/spotter/*.csv": (BUOY, spotter_csv),
    "buoy/spotter/*.json": ({}, spotter_json),
    "hindcast/grid/cmems/*.nc": ({}, partial(grid, names=COPERNICUS)),
    "pairs/*/ERA5_DutchCoast.nc": ({}, partial(grid, names="hs=swh tp=pp1d tm=mp2 dir=mwd")),
    "hindcast/grid/era5/ERA5_DutchCoast.nc": ({}, partial(grid, names="hs=swh tp=pp1d tm=mp2 dir=mwd")),
    "hindcast/grid/era5/coast_wind_1.nc": ({}, wind_grid),
    "hindcast/grid/era5/temp_file.nc": ({}, wind_grid),
    "hindcast/grid/era5/era5file.nc": ({}, era5_spectra),
    "hindcast/grid/ww3/ww3file.nc": ({}, ww3_spectra),
    "hindcast/point/nora3/*": ({}, partial(csv, names=NORA3, turn=lambda to: to + 180, comment="#")),
    "hindcast/point/simar/*.csv": (PLACED, simar_download),
    "hindcast/point/wpto/*hindcast.csv": (PLACED, partial(csv, names="hs=significant_wave_height_0")),
    "hindcast/point/wpto/*param.csv": (PLACED, partial(csv, names=WPTO, turn=lambda angle: 270 - angle)),
    "hindcast/point/wpto/*loc.csv": (
        PLACED | {"columns": {"tm": "energy_period_1"}},
        partial(csv, names="tm=energy_period_1"),
    ),
    "pairs/dutch_storm/HKNA_Hm0.nc": (BUOY, partial(point, names="hs=Hm0")),
    "pairs/dutch_storm/eur_Hm0.csv": (BUOY, partial(csv, names="hs=Hm0")),
    "pairs/norne/*_ico.nc": (BUOY, partial(point, names="hs=Hs")),
    "pairs/norne/*_mco.nc": (MODEL, partial(point, names="hs=Hs")),
    "pairs/santander_gow/*.mat": ({}, gow),
    "pairs/sydney/SYDDOW 1-1-*": (BUOY, nsw),
    "pairs/sydney/offshore_wave.nc": (MODEL, partial(point, names="hs=Hs tp=Tp dir=Dir")),
}
LARGE_SAMPLES = {
    "buoy/bilbao/*.csv": (BUOY, partial(csv, names="hs=Hs_Buoy tp=Tp_Buoy tm=Tm_Buoy dir=Dir_Buoy")),
    "hindcast/point/simar/[sS]*": ({}, simar_report),
    "pairs/sydney_waverys/*.nc": (MODEL, partial(grid, names=COPERNICUS)),
    "hindcast/grid/ww3/*.grib2": ({}, ww3_grib),
    "hindcast/point/era5_csv/*": ({}, partial(csv, names="hs=swh tp=pp1d dir=mwd", comment="#")),
    "hindcast/grid/era5/*.grib": ({}, lambda path: as_wind(grib(path, {"10u": "u", "10v": "v"}))),
    "hindcast/grid/ww3/ww3.glob*": ({}, partial(grid, names="hs=hs tm=t01 dir=dir")),
    "pairs/hawaii_51003/*.txt": ({}, ndbc),
    "pairs/santander_gow/*.csv": (PLACED, partial(csv, names="hs=hs tp=tp tm=tm dir=dir")),
    "pairs/sydney/SYDDOW 10-10-*": (BUOY, nsw),
}
REFUSED = {
    "buoy/ndbc/metadata/activestations.xml": "without their history",
    "hindcast/point/wpto/*meta.csv": "lists places",
    "hindcast/point/wpto/*loc.csv": "could both be tm",
    "pairs/dutch_storm/stations.csv": "lists places",
    "pairs/norne/*_sco.nc": "it is a track",
}
YEARS_OF_NDBC = "buoy/ndbc/stdmet/*"
HISTORY = "buoy/ndbc/*/stationmetadata.xml"
CELLS = "pairs/*/IMOS*"


@pytest.fixture
def samples(sample):
    def find(pattern):
        paths = sorted(sample("buoy").parent.glob(pattern))
        assert paths, f"no sample matches {pattern}"
        return paths

    return find


def test_no_sample_is_left_unchecked(sample):
    root = sample("buoy").parent
    patterns = [*SAMPLES, *LARGE_SAMPLES, *REFUSED, YEARS_OF_NDBC, HISTORY, CELLS]
    files = [
        path for name in ("buoy", "hindcast", "pairs") for path in (root / name).rglob("*") if path.is_file()
    ]
    unchecked = {
        path.name for path in files if not any(fnmatch(path, root / pattern) for pattern in patterns)
    }
    assert unchecked == {"FORMATS.md", "README.md", "SOURCES.tsv"}


@pytest.mark.parametrize(
    "pattern", [*SAMPLES, *(pytest.param(pattern, marks=pytest.mark.slow) for pattern in LARGE_SAMPLES)]
)
def test_every_time_and_value(samples, pattern):
    options, read_independently = (SAMPLES | LARGE_SAMPLES)[pattern]
    for path in samples(pattern):
        assert_same(records(path, **options), read_independently(path), tolerance=1e-3)


@pytest.mark.slow
def test_every_year_of_ndbc(samples):
    for path in samples(YEARS_OF_NDBC):
        actual = records(path)
        rows = ndbc(path)
        repeated = rows.index[rows.index.duplicated()]
        assert_same(actual.drop(repeated), rows.drop(repeated))
        for time in repeated:
            assert any(actual.loc[time].equals(row) for _, row in rows.loc[[time]].iterrows())


def test_the_station_history(sample):
    path = sample(HISTORY)
    placements = read(path).content.placements
    assert len(placements) == path.read_text().count("<history ")
    assert [(placement.lat, placement.lon) for placement in placements if placement.station == "51003"][-1][
        1
    ] < -160
    assert {placement.anemometer_m for placement in placements if placement.station == "44014"} >= {5.0, 4.9}


def test_the_cells_near_hawaii(samples):
    for path in samples(CELLS):
        track = read(path).content
        with xr.open_dataset(path, decode_times=False) as data:
            heights = data["SWH_KA" if "SARAL" in path.name else "SWH_KU"].values
        np.testing.assert_allclose(np.sort(track.values["hs_raw"]), np.sort(heights), atol=1e-4)


@pytest.mark.parametrize("pattern", REFUSED)
def test_a_refusal_gives_the_true_reason(samples, pattern):
    for path in samples(pattern):
        with pytest.raises(InputError, match=REFUSED[pattern]):
            read(path)


@pytest.mark.slow
def test_a_region_across_greenwich_of_a_global_grid(sample):
    path = sample("hindcast/grid/ww3/ww3.glob*")
    expected = grid(path, "hs=hs tm=t01 dir=dir").query("-4.1 < lon < 4.1 and 53.9 < lat < 58.1")
    assert_same(records(path, region="-4,54,4,58"), expected, tolerance=1e-3)


def test_the_dutch_storm_is_paired_as_its_notes_say(swellmark, sample):
    folder = sample("pairs/dutch_storm")
    swellmark("ingest", folder / "ERA5_DutchCoast.nc", "--hindcast", "m", "--lat", 52.6887, "--lon", 4.242)
    swellmark("ingest", folder / "HKNA_Hm0.nc", "--station", "HKNA")
    (pairs,) = swellmark.rows(
        """select count(*), avg(m.hs_raw - b.hs) bias, min(m.lat) lat, min(m.lon) lon
        from waves.hindcast m join waves.buoy b using (time) where b.hs is not null"""
    )
    assert pairs == pytest.approx({"count": 64, "bias": -0.416, "lat": 52.5, "lon": 4}, abs=1e-3)


def test_inspect_counts_what_the_producer_flagged(sample, tmp_path):
    result = run_command(
        "inspect", sample("buoy/copernicus/*FINO1*"), "--json", environment={"SWELLMARK_HOME": str(tmp_path)}
    )
    heights = json.loads(result.out)["files"][0]["columns"][0]
    assert (heights["usable"], heights["flagged"], heights["highest"]) == (1438, 1, 5.08)
