"""Write synthetic records in the formats of the real providers."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from swellmark.config.settings import ReleaseSettings
from swellmark.demo.ocean import NOTICE
from swellmark.domain import cells
from swellmark.domain.imos_layout import EPOCH, IMOS_VARIABLES, TIME_UNITS, insert_band
from swellmark.domain.missions import find_mission
from swellmark.domain.records import Placement
from swellmark.domain.variables import SERIES_VARIABLES
from swellmark.products.netcdf import writer as documents
from swellmark.products.netcdf.writer import NetcdfContent, NetcdfVariable
from swellmark.readers.altimeter.pass_layouts import JASON_FLAT
from swellmark.readers.buoy import ndbc
from swellmark_models.arrays import Floats, Times, to_seconds
from swellmark_models.circular import wrap_360

_FIELD = {field.column: field for field in IMOS_VARIABLES}
_NDBC_HEADER = (
    "#YY  MM DD hh mm WDIR WSPD GST  WVHT   DPD   APD MWD   PRES  ATMP  WTMP  DEWP  VIS  TIDE\n"
    "#yr  mo dy hr mn degT m/s  m/s     m   sec   sec degT   hPa  degC  degC  degC   mi    ft\n"
)
_NDBC_ROW = (
    "{time:%Y %m %d %H %M} {WDIR:3.0f} {WSPD:4.1f} 99.0 {WVHT:5.2f} {DPD:5.2f} {APD:5.2f} {MWD:3.0f} "
    "9999.0 999.0 999.0 999.0 99.0 99.00\n"
)


def _save(path: Path, attributes: dict[str, str], variables: list[NetcdfVariable]) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    documents.write_netcdf(NetcdfContent({"comment": NOTICE} | attributes, variables), path)
    return path


def _packed(name: str, dimension: str, column: str, values: Floats) -> NetcdfVariable:
    field = _FIELD[column]
    packing = {"scale_factor": np.float32(field.step)} if field.step else {}
    return NetcdfVariable(name, (dimension,), field.pack(values), packing, field.fill)


def write_jason_pass(
    path: Path,
    mission: str,
    time: Times,
    lat: Floats,
    lon: Floats,
    values: Mapping[str, Floats],
    **attributes: str,
) -> Path:
    """`values` are by column of the IMOS layout, or by the name of one of the agency's flags."""
    elapsed = (time - np.datetime64("2000-01-01")) / np.timedelta64(1, "s")
    variables = [
        NetcdfVariable("time", ("time",), elapsed, {"units": "seconds since 2000-01-01 00:00:00.0"}),
        *(
            NetcdfVariable(name, ("time",), np.rint(degrees * 1e6).astype("i4"), {"scale_factor": 1e-6})
            for name, degrees in (("lat", lat), ("lon", wrap_360(lon)))
        ),
    ]
    open_sea = dict.fromkeys(("surface_type", "ice_flag"), np.zeros(time.size))
    for name, column in {**open_sea, **values}.items():
        if name in JASON_FLAT.variables:
            variables.append(_packed(JASON_FLAT.variables[name], "time", name, column))
        else:
            variables.append(NetcdfVariable(name, ("time",), column.astype("i1")))
    return _save(path, {"title": "GDR - Native dataset", "mission_name": mission} | attributes, variables)


def write_imos_cells(
    folder: Path,
    mission: str,
    time: Times,
    lat: Floats,
    lon: Floats,
    values: Mapping[str, Floats],
    **attributes: str,
) -> list[Path]:
    """`values` are by column of the IMOS layout; the others are fill."""
    band, absent = find_mission(mission).band, np.full(time.size, np.nan)
    lat, lon = cells.round_to_stored_position(lat, lon)
    cell_of_record = cells.cell_of(lat, lon)
    written = []
    for cell in np.unique(cell_of_record).tolist():
        rows = cell_of_record == cell
        variables = [
            NetcdfVariable(
                "TIME", ("TIME",), (time[rows] - EPOCH) / np.timedelta64(1, "D"), {"units": TIME_UNITS}
            ),
            NetcdfVariable("LATITUDE", ("TIME",), lat[rows]),
            NetcdfVariable("LONGITUDE", ("TIME",), wrap_360(lon[rows])),
            *(
                _packed(insert_band(field.name, band), "TIME", column, values.get(column, absent)[rows])
                for column, field in _FIELD.items()
                if column != "wind_flag"
            ),
        ]
        name = cells.cell_file_name(ReleaseSettings().file_prefix, mission, cell)
        title = {"title": f"{mission} altimeter wave/wind data"}
        written.append(_save(folder / name, title | attributes, variables))
    return written


def write_ndbc(path: Path, time: Times, values: Mapping[str, Floats]) -> Path:
    columns = {
        title: np.nan_to_num(values.get(name, np.full(time.size, np.nan)), nan=missing).tolist()
        for title, (name, missing) in ndbc.COLUMNS.items()
    }
    rows = zip(time.astype("datetime64[m]").tolist(), *columns.values(), strict=True)
    lines = (_NDBC_ROW.format(**dict(zip(("time", *columns), row, strict=True))) for row in rows)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(_NDBC_HEADER + "".join(lines), encoding="ascii")
    return path


def write_station_history(path: Path, placements: Sequence[Placement]) -> Path:
    root = ElementTree.Element("stations")
    for one in placements:
        station = ElementTree.SubElement(root, "station", id=one.station, name="synthetic buoy")
        start, stop = (f"{edge:%Y-%m-%d}" if edge else "" for edge in (one.start, one.stop))
        place = {"lat": str(one.lat), "lng": str(one.lon), "anemom_height": str(one.anemometer_m or "")}
        ElementTree.SubElement(station, "history", {"start": start, "stop": stop} | place)
    path.parent.mkdir(parents=True, exist_ok=True)
    ElementTree.ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)
    return path


def write_grid(
    path: Path,
    time: Times,
    lat: Sequence[float],
    lon: Sequence[float],
    values: Mapping[str, Floats],
    **attributes: str,
) -> Path:
    """Each variable is time × latitude × longitude."""
    axes = {
        "time": (to_seconds(time), "seconds since 1970-01-01"),
        "latitude": (np.array(lat, float), "degrees_north"),
        "longitude": (np.array(lon, float), "degrees_east"),
    }
    variables = [
        NetcdfVariable(name, (name,), data, {"units": units}) for name, (data, units) in axes.items()
    ]
    for name, data in values.items():
        about = {"standard_name": SERIES_VARIABLES[name].standard_name, "units": SERIES_VARIABLES[name].units}
        variables.append(NetcdfVariable(name, tuple(axes), data.astype("f4"), about, np.float32(np.nan)))
    return _save(path, {"Conventions": "CF-1.6", "title": "Synthetic hindcast"} | attributes, variables)


def write_bathymetry(path: Path, lat: Floats, lon: Floats, elevation: Floats) -> Path:
    """As GEBCO's."""
    variables = [NetcdfVariable(name, (name,), data) for name, data in (("lat", lat), ("lon", lon))]
    variables.append(NetcdfVariable("elevation", ("lat", "lon"), elevation.astype("f4"), {"units": "m"}))
    return _save(path, {"title": "Synthetic bathymetry"}, variables)
