"""Formats whose meaning depends on who made them."""

import json

import numpy as np
import pytest
from scipy.io import savemat

from tests.harness import read
from tests.readings import records

PLACED = {"lat": 45, "lon": -25}
SPOTTER = {
    "timestamp": "2020-01-13T06:00:00.000Z",
    "significantWaveHeight": 1.5,
    "peakPeriod": 9,
    "meanDirection": 280,
    "peakDirection": 200,
}
FILES = {
    "simar-table": (
        " CODIGO SIMAR 1\n LATITUD 45.000\n LONGITUD -25.000\n Hm0 : Altura (m)\n LISTADO DE DATOS\n"
        "  AA MM DD HH Hm0 Tm02 Tp DirM Hm0_V\n\n2020 01 13 06 1.5 -99.9 9.0 280.0 0.5\n",
        {},
    ),
    "series-table": (
        "\t\t\nFecha (GMT)\tAltura Signif. del Oleaje(m)\tPeriodo de Pico(s)\t"
        "Direcc. Media de Proced.(0=N,90=E)\tMar de viento:  Altura signif. Espectral(m)\n"
        "2020 01 13 06\t1.5\t9\t280\t-9999.9\n",
        {"hindcast": "m", **PLACED},
    ),
    "nora3-table": (
        "#NORA3_wave_sub DATA. LONGITUDE:-25, LATITUDE:45\ntime,Pdir,hs,hs_sea,thq,tp\n"
        "2020-01-13 06:00:00,10,1.5,1,100,9\n",
        {},
    ),
    "era5-table": (
        "#ERA5,LONGITUDE:-25,LATITUDE:45,\n#swh,-,Significant height,m\ntime,pp1d,swh,mwd\n"
        "2020-01-13 06:00:00,9,1.5,280\n",
        {},
    ),
    "wpto-table": (
        "time_index,significant_wave_height_0,peak_period_0,mean_wave_direction_0\n"
        "2020-01-13 06:00:00+00:00,1.5,9,-10\n",
        PLACED,
    ),
    "nsw-table": (
        "MANLY HYDRAULICS LABORATORY\nDate Generated:,15-FEB-2021\n\n"
        "  Date/Time,  Hsig (m),  Hmax (m),  Tz (s),  T P1 (s),  WDIR_BUOY (deg, TN)\n"
        "13-JAN-2020 16:00,  1.5,  2.7,  6.7,  9,  280\n",
        {"station": "b"},
    ),
    "spotter-table": (
        "Epoch Time ,Significant Wave Height (m) ,Peak Period (s) ,Peak Direction (deg) ,"
        "Mean Direction (deg) ,Wind Speed (m/s) ,Partition0 Mean Direction (deg)\n"
        "1578895200 ,  1.5 ,  9 ,  200 ,  280 ,- ,-\n",
        {"station": "b"},
    ),
    "spotter-json": (json.dumps({"data": {"spotterId": "SPOT-1", "waves": [SPOTTER]}}), {}),
}


@pytest.mark.parametrize("file_format", FILES)
def test_each_producer_gives_the_same_sea_state(tmp_path, file_format):
    content, options = FILES[file_format]
    (path := tmp_path / "download").write_text(content)
    assert read(path, **options).format == file_format
    frame = records(path, **options)
    assert str(frame.index[0]) == "2020-01-13 06:00:00"
    assert frame.iloc[0][["hs", "tp", "dir"]].tolist() == [1.5, 9, 280]
    assert "lat" not in frame or frame.iloc[0][["lat", "lon"]].tolist() == [45, -25]


@pytest.mark.parametrize(
    ("titles", "periods"),
    [("WHTH,WPPE,WAVE_quality_control", 2), ("waveHs,waveTp,waveFlagPrimary", 2), ("VHM0,VTPK,VHM0_QC", 4)],
)
def test_a_producers_flags_are_honoured_in_its_tables_too(tmp_path, titles, periods):
    rows = "".join(f"2020-01-0{flag},{flag},9,{flag}\n" for flag in (1, 2, 3, 4))
    (path := tmp_path / "export.csv").write_text(f"time,{titles}\n{rows}")
    frame = records(path, station="b")
    assert frame["hs"].dropna().tolist() == [1, 2]
    assert frame["tp"].count() == periods


@pytest.mark.parametrize(
    ("legend", "expected"), [("", 280), ("#Pdir,sea_surface_wave_from_direction\n", 100)]
)
def test_nora3s_directions_are_going_to_unless_its_legend_says_otherwise(tmp_path, legend, expected):
    (path := tmp_path / "a.csv").write_text(f"#NORA3_wave_sub\n{legend}time,hs,Pdir\n2020-01-01,1,100\n")
    assert records(path, **PLACED)["dir"].tolist() == [expected]


def test_gows_datenums_and_peak_frequency(tmp_path):
    data = {"time": 737_803 + np.arange(2) / 24, "hs": [1.5, 2], "fp": [0.125, 0], "bat": 8, **PLACED}
    savemat(tmp_path / "node.mat", {"data": data})
    (node,) = read(tmp_path / "node.mat").pieces
    assert node.time.astype("datetime64[s]").astype(str).tolist() == [
        "2020-01-13T00:00:00",
        "2020-01-13T01:00:00",
    ]
    assert (node.lat, node.lon, node.depth_m) == (45, -25, 8)
    np.testing.assert_array_equal([node.values["hs"], node.values["tp"]], [[1.5, 2], [8, np.nan]])


def test_ndbcs_summary_has_compass_points_and_its_own_gaps(tmp_path):
    (path := tmp_path / "41001.spec").write_text(
        "#YY MM DD hh mm WVHT SwH SwP WWH WWP SwD WWD STEEPNESS APD MWD\n"
        "#yr mo dy hr mn m m sec m sec - degT - sec degT\n"
        "2020 01 13 06 40 1.5 0.5 9.1 1.4 4.0 ESE N VERY_STEEP 4.2 -99\n"
        "2020 01 13 05 40 1.4 MM MM MM MM MM MM N/A 4.1 99\n"
    )
    np.testing.assert_array_equal(records(path)[["hs", "tm", "dir"]], [[1.4, 4.1, 99], [1.5, 4.2, np.nan]])


def test_nora10_gives_its_total_sea(tmp_path):
    (path := tmp_path / "point.txt").write_text(
        " LATITUDE: 61.21, LONGITUDE: -1.83\n"
        "               TOTAL SEA   WIND SEA   SWELL\n"
        "YEAR  M  D  H   HS   TP    HS   TP    HS   TP\n"
        "1987  1 14  0  4.2 11.5   2.5  7.5   3.4 12.5\n"
    )
    (node,) = read(path).content.pieces()
    assert (node.values["hs"][0], node.values["tp"][0]) == pytest.approx((4.2, 11.5))


def test_erddaps_row_of_units_may_have_the_unit_1(tmp_path):
    (path := tmp_path / "erddap.csv").write_text(
        "platform,time,VHM0,VHM0_QC\n,UTC,cm,1\nb,2024-01-02T00:00:00Z,292,1\nb,2024-01-02T01:00:00Z,304,4\n"
    )
    series = read(path, station="b").content
    assert series.values["hs"] == pytest.approx([2.92, 3.04])
    assert series.flags["hs"].tolist() == [1, 4]
