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
from swellmark.products.netcdf.writer import NetcdfContent, NetcdfVariable, write_netcdf
from swellmark.readers.altimeter.pass_layouts import JASON_FLAT
from swellmark.readers.buoy import ndbc
from swellmark_models.arrays import Floats, Times, to_seconds
from swellmark_models.circular import wrap_360

_IMOS_BY_COLUMN = {variable.column: variable for variable in IMOS_VARIABLES}
_NDBC_HEADER = (
    "#YY  MM DD hh mm WDIR WSPD GST  WVHT   DPD   APD MWD   PRES  ATMP  WTMP  DEWP  VIS  TIDE\n"
    "#yr  mo dy hr mn degT m/s  m/s     m   sec   sec degT   hPa  degC  degC  degC   mi    ft\n"
)
_NDBC_ROW = (
    "{time:%Y %m %d %H %M} {WDIR:3.0f} {WSPD:4.1f} 99.0 {WVHT:5.2f} {DPD:5.2f} {APD:5.2f} {MWD:3.0f} "
    "9999.0 999.0 999.0 999.0 99.0 99.00\n"
)


def _write_labelled(path: Path, attributes: dict[str, str], variables: list[NetcdfVariable]) -> Path:
    """Write a NetCDF file whose comment says that it is synthetic."""
    path.parent.mkdir(parents=True, exist_ok=True)
    write_netcdf(NetcdfContent({"comment": NOTICE} | attributes, variables), path)
    return path


def _build_packed(name: str, dimension: str, column: str, values: Floats) -> NetcdfVariable:
    """Build a variable that is packed as this column is in the IMOS layout."""
    layout = _IMOS_BY_COLUMN[column]
    packing = {"scale_factor": np.float32(layout.step)} if layout.step else {}
    return NetcdfVariable(name, (dimension,), layout.pack(values), packing, layout.fill)


def write_jason_pass(
    path: Path,
    mission: str,
    time: Times,
    lat: Floats,
    lon: Floats,
    values: Mapping[str, Floats],
    **attributes: str,
) -> Path:
    """Write one pass as a Jason geophysical data record, and return its path.

    `values` are by column of the IMOS layout, or by the name of one of the agency's flags.
    """
    elapsed = (time - np.datetime64("2000-01-01")) / np.timedelta64(1, "s")
    variables = [NetcdfVariable("time", ("time",), elapsed, {"units": "seconds since 2000-01-01 00:00:00.0"})]
    for name, degrees in (("lat", lat), ("lon", wrap_360(lon))):
        microdegrees = np.rint(degrees * 1e6).astype("i4")
        variables.append(NetcdfVariable(name, ("time",), microdegrees, {"scale_factor": 1e-6}))
    open_sea = dict.fromkeys(("surface_type", "ice_flag"), np.zeros(time.size))
    for name, column in {**open_sea, **values}.items():
        if name in JASON_FLAT.variables:
            variables.append(_build_packed(JASON_FLAT.variables[name], "time", name, column))
        else:
            variables.append(NetcdfVariable(name, ("time",), column.astype("i1")))
    return _write_labelled(
        path, {"title": "GDR - Native dataset", "mission_name": mission} | attributes, variables
    )


def write_imos_cells(
    folder: Path,
    mission: str,
    time: Times,
    lat: Floats,
    lon: Floats,
    values: Mapping[str, Floats],
    **attributes: str,
) -> list[Path]:
    """Write a track as an IMOS file for each 1° cell that it crosses, and return their paths.

    `values` are by column of the IMOS layout. The other columns get the fill value.
    """
    band = find_mission(mission).band
    missing = np.full(time.size, np.nan)
    lat, lon = cells.round_to_stored_position(lat, lon)
    cell_of_record = cells.cell_of(lat, lon)
    paths = []
    for cell in np.unique(cell_of_record).tolist():
        rows = cell_of_record == cell
        days = (time[rows] - EPOCH) / np.timedelta64(1, "D")
        variables = [
            NetcdfVariable("TIME", ("TIME",), days, {"units": TIME_UNITS}),
            NetcdfVariable("LATITUDE", ("TIME",), lat[rows]),
            NetcdfVariable("LONGITUDE", ("TIME",), wrap_360(lon[rows])),
        ]
        for column, layout in _IMOS_BY_COLUMN.items():
            if column != "wind_flag":  # our own addition, which IMOS's files lack
                name = insert_band(layout.name, band)
                variables.append(_build_packed(name, "TIME", column, values.get(column, missing)[rows]))
        path = folder / cells.cell_file_name(ReleaseSettings().file_prefix, mission, cell)
        title = {"title": f"{mission} altimeter wave/wind data"}
        paths.append(_write_labelled(path, title | attributes, variables))
    return paths


def write_ndbc(path: Path, time: Times, values: Mapping[str, Floats]) -> Path:
    """Write a buoy's records as NDBC's standard meteorological text, and return the path."""
    columns = {"time": time.astype("datetime64[m]").tolist()}
    for title, (name, missing_code) in ndbc.COLUMNS.items():
        column = values.get(name, np.full(time.size, np.nan))
        columns[title] = np.nan_to_num(column, nan=missing_code).tolist()
    rows = zip(*columns.values(), strict=True)
    lines = [_NDBC_ROW.format(**dict(zip(columns, row, strict=True))) for row in rows]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(_NDBC_HEADER + "".join(lines), encoding="ascii")
    return path


def write_station_history(path: Path, placements: Sequence[Placement]) -> Path:
    """Write NDBC's XML history of the stations' positions, and return the path."""
    root = ElementTree.Element("stations")
    for placement in placements:
        station = ElementTree.SubElement(root, "station", id=placement.station, name="synthetic buoy")
        history = {
            "start": f"{placement.start:%Y-%m-%d}" if placement.start else "",
            "stop": f"{placement.stop:%Y-%m-%d}" if placement.stop else "",
            "lat": str(placement.lat),
            "lng": str(placement.lon),
            "anemom_height": str(placement.anemometer_m or ""),
        }
        ElementTree.SubElement(station, "history", history)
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
    """Write a hindcast as CF NetCDF, and return the path. Each variable is time × latitude × longitude."""
    axes = {
        "time": (to_seconds(time), "seconds since 1970-01-01"),
        "latitude": (np.array(lat, float), "degrees_north"),
        "longitude": (np.array(lon, float), "degrees_east"),
    }
    variables = [
        NetcdfVariable(name, (name,), data, {"units": units}) for name, (data, units) in axes.items()
    ]
    for name, data in values.items():
        variable = SERIES_VARIABLES[name]
        cf_attributes = {"standard_name": variable.standard_name, "units": variable.units}
        variables.append(
            NetcdfVariable(name, tuple(axes), data.astype("f4"), cf_attributes, np.float32(np.nan))
        )
    return _write_labelled(
        path, {"Conventions": "CF-1.6", "title": "Synthetic hindcast"} | attributes, variables
    )


def write_bathymetry(path: Path, lat: Floats, lon: Floats, elevation: Floats) -> Path:
    """Write a bathymetry as GEBCO does, in metres and positive upwards, and return the path."""
    variables = [
        NetcdfVariable("lat", ("lat",), lat),
        NetcdfVariable("lon", ("lon",), lon),
        NetcdfVariable("elevation", ("lat", "lon"), elevation.astype("f4"), {"units": "m"}),
    ]
    return _write_labelled(path, {"title": "Synthetic bathymetry"}, variables)
