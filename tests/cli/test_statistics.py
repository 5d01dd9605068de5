"""`swellmark stats` and `site_statistics`, on files, pandas and xarray objects, and a release."""

import csv
import doctest
import json
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest

import swellmark
from swellmark.demo import formats
from swellmark.readers.site_files import read_coastal_file
from swellmark.reports import figure_style
from swellmark_models.corrections.storm_peaks import UNFIT_TAIL
from swellmark_models.site_climate.power import compute_power
from tests.coast import QUAY, offshore, write_study
from tests.harness import run_command
from tests.synthetic import AT_OPEN_SEA, ODD_NAME, cell, storms, table, times, track


def stats(*arguments):
    return json.loads(run_command("stats", *arguments, "--json").out)


def refusal(*arguments):
    return run_command("stats", *arguments, status=2).err


def warns(result, words):
    warnings = result["warnings"] if isinstance(result, dict) else result.warnings
    return any(words in warning for warning in warnings)


@pytest.fixture(scope="module")
def sea():
    return pd.DataFrame(storms(4)).set_index("time")


@pytest.fixture(scope="module")
def files(sea, tmp_path_factory):
    """A hindcast, a fit that raises it by a fifth, and the corrected series in both formats."""
    folder = tmp_path_factory.mktemp("site")
    sea.to_csv(folder / "model.csv")
    noise = np.random.default_rng(0).lognormal(0, 0.05, len(sea))
    swellmark.fit(sea[["hs"]][:1500], (1.2 * sea["hs"] * noise)[:1500], method="delta").save(
        folder / "fit.json"
    )
    for name in ("corrected.csv", "corrected.nc"):
        run_command("apply", folder / "fit.json", folder / "model.csv", "--out", folder / name)
    return folder


def test_an_even_series_gives_the_plain_statistics_with_no_database(sea, files, tmp_path):
    environment = {"SWELLMARK_HOME": str(tmp_path / "home")}
    options = ("--depth", 12, "--hs-bin", 0.25, "--tp-bin", 2, "--sectors", 4, "--window", "1.5,24,tp=7")
    result = json.loads(
        run_command("stats", files / "model.csv", *options, "--json", environment=environment).out
    )
    assert not (tmp_path / "home").exists()

    hs, tp, direction = (sea[name] for name in ("hs", "tp", "dir"))
    assert result["hs"]["mean"] == pytest.approx(hs.mean())
    assert result["hs"]["p99"] == pytest.approx(np.percentile(hs, 99, method="hazen"))
    assert [row["hs_mean"] for row in result["monthly"]] == pytest.approx(
        hs.groupby(hs.index.month).mean().tolist()
    )
    assert [row["hs_max"] for row in result["yearly"]] == hs.groupby(hs.index.year).max().tolist()
    assert {row["coverage"] for row in result["monthly"] + result["yearly"]} == {1}
    assert (result["exceedance"][7]["hs"], result["exceedance"][7]["share"]) == pytest.approx(
        (2, (hs > 2).mean())
    )
    in_class = hs.between(1, 1.25, "left")
    assert result["hs_tp"]["share"][4][3] == pytest.approx((in_class & tp.between(6, 8, "left")).mean())
    assert result["rose"]["share"][4][3] == pytest.approx(
        (in_class & direction.between(225, 315, "left")).mean()
    )
    assert result["power"]["mean_kw_m"] == pytest.approx(
        compute_power(hs.to_numpy(), tp.to_numpy(), 12).mean()
    )
    is_start = ((hs < 1.5) & (tp < 7)).rolling(8).min().dropna()
    assert (result["windows"][0]["starts"], result["windows"][0]["share"]) == pytest.approx(
        (is_start.sum(), is_start.mean())
    )


def test_a_correction_is_applied_once_by_every_route(sea, files):
    expected = pd.read_csv(files / "corrected.csv")["hs"].mean()
    assert expected > 1.15 * sea["hs"].mean()
    fit = ("--fit", files / "fit.json")
    for name, options in [
        ("model.csv", fit),
        *((f"corrected.{end}", more) for end in ("csv", "nc") for more in ((), fit)),
    ]:
        result = stats(files / name, *options)
        assert result["hs"]["mean"] == pytest.approx(expected, abs=1e-5), (name, options)
        assert result["extremes"]["correction"]
    correction = swellmark.load_fit(files / "fit.json")
    for options in ({}, {"fit": correction}):
        result = swellmark.site_statistics(correction.apply(sea), **options).to_dict()
        assert result["hs"]["mean"] == pytest.approx(expected, abs=1e-5)
        assert result["extremes"]["correction"]


def test_a_corrected_table_that_was_edited_gives_the_same(files, tmp_path):
    (tmp_path / "corrected.csv").write_text("# checked\n" + (files / "corrected.csv").read_text())
    edited, original = (stats(folder / "corrected.csv") for folder in (tmp_path, files))
    for part in ("hs", "power", "windows", "extremes"):
        assert edited[part] == original[part]


def test_an_unfit_tail_is_repeated_once(files):
    corrected = pd.read_csv(files / "corrected.csv").assign(hs_unfit_tail=True)
    assert sum(UNFIT_TAIL in warning for warning in swellmark.site_statistics(corrected).warnings) == 1


def test_python_gives_the_commands_results_as_data_frames(sea, files):
    printed = stats(files / "model.csv", "--window", "2,12", "--return-periods", "1,5")
    for data in (sea, sea.to_xarray().assign_coords(lat=45.5, lon=-25.5), files / "model.csv"):
        result = swellmark.site_statistics(data, windows=[{"hs": 2, "hours": 12}], return_periods=[1, 5])
        assert result.return_levels["hs"].tolist() == pytest.approx(
            [level["hs"] for level in printed["extremes"]["levels"]]
        )
        assert result.windows["starts"].tolist() == [printed["windows"][0]["starts"]]
        assert result.hs_tp.loc[1.5, 8.0] == pytest.approx(printed["hs_tp"]["share"][3][8])
        assert "--" not in repr(result)
    with pytest.raises(swellmark.InputError, match=r"^hs_bin is 0"):
        swellmark.site_statistics(sea, hs_bin=0)
    (example,) = doctest.DocTestFinder().find(swellmark.site_statistics, globs={})
    assert doctest.DocTestRunner().run(example).failed == 0


def test_the_reading_options_are_those_of_fit(sea, tmp_path):
    path = table(tmp_path / "feet.csv", sea.index, height=sea["hs"].to_numpy() / 0.3048)
    assert "--column hs=" in refusal(path)
    result = stats(path, "--column", "hs=height", "--unit", "hs=ft", "--timezone", "UTC+10")
    assert result["hs"]["mean"] == pytest.approx(sea["hs"].mean())
    assert result["record"]["first_time"] == "2000-12-31T14:00:00Z"
    assert (result["power"]["mean_kw_m"], result["rose"], result["hs_tp"]) == (None, None, None)


def test_a_buoys_spike_is_left_out_and_told(sea, tmp_path):
    hs = sea["hs"].to_numpy().round(2)[:2000]
    largest, hs[1000] = hs.max(), 19
    ndbc = formats.write_ndbc(tmp_path / "41001h2001.txt", times("2001-01-01", hs.size), {"hs": hs})
    plain = table(tmp_path / "buoy.csv", times("2001-01-01", hs.size), hs=hs)
    for path in (ndbc, plain):
        result = stats(path)
        assert result["hs"]["max"] == largest
        assert warns(result, "1 record left out as spikes, such as 19 m")
    assert stats(plain, "--kind", "hindcast")["hs"]["max"] == 19


def test_lost_winters_bias_nothing_unannounced(sea):
    whole = swellmark.site_statistics(sea)
    is_winter = sea.index.month.isin([12, 1, 2])
    thinned = swellmark.site_statistics(sea[~is_winter | (sea.index.day <= 10)])
    assert thinned.power["mean_kw_m"] == pytest.approx(whole.power["mean_kw_m"], rel=0.05)
    assert thinned.windows["share_of_year"][1] == pytest.approx(whole.windows["share"][1], abs=0.02)
    assert thinned.monthly["coverage"][1] == pytest.approx(10 / 31)
    assert warns(thinned, "some months are observed more than others")
    assert warns(swellmark.site_statistics(sea[~is_winter]), "no data for January, February, December")


@pytest.fixture(scope="module")
def hourly_sea():
    return pd.DataFrame(storms(4, 3600)).set_index("time")


def test_records_that_drop_out_singly_leave_the_wait_as_it_was(hourly_sea):
    is_kept = np.random.default_rng(0).random(len(hourly_sea)) > 0.03
    whole, thinned = (
        swellmark.site_statistics(series, windows=[(1.5, 24)]) for series in (hourly_sea, hourly_sea[is_kept])
    )
    for name in ("wait_mean_hours", "wait_p90_hours"):
        assert thinned.windows[name][0] == pytest.approx(whole.windows[name][0], rel=0.02)
    is_complete = pd.Series(is_kept).rolling(24).sum() == 24
    assert thinned.windows["spans"][0] == is_complete.sum()
    assert not warns(thinned, "weather;")


def test_waits_that_long_gaps_cut_short_are_warned_of(hourly_sea):
    with_gaps = hourly_sea[hourly_sea.index.day % 15 > 0]
    assert warns(swellmark.site_statistics(with_gaps, windows=[(2, 24)]), "the mean tends to be too short")
    assert not warns(swellmark.site_statistics(hourly_sea, windows=[(2, 24)]), "too short")


def test_a_buoy_that_drops_records_in_rough_weather_is_warned_of(hourly_sea):
    is_lost = (hourly_sea["hs"] > 2) & (np.random.default_rng(0).random(len(hourly_sea)) < 0.1)
    whole, thinned = (
        swellmark.site_statistics(series, windows=[(2, 24)]) for series in (hourly_sea, hourly_sea[~is_lost])
    )
    assert warns(thinned, "the complete spans favour calm weather")
    told = re.search(r"a year's share is ([\d.]+)%", " ".join(thinned.warnings))
    assert float(told[1]) / 100 == pytest.approx(whole.windows["share"][0], abs=0.01)


def test_periods_that_are_missing_in_storms_alone_are_warned_of(sea):
    is_ordinary = sea["hs"] < sea["hs"].quantile(0.97)
    result = swellmark.site_statistics(sea.assign(tp=sea["tp"].where(is_ordinary)))
    assert warns(result, "so the table of periods and the power are too mild")
    assert not warns(swellmark.site_statistics(sea.assign(tp=sea["tp"][::2])), "energy")


def test_daily_means_on_an_hourly_clock_are_warned_of(hourly_sea):
    filled = hourly_sea["hs"].resample("D").mean().resample("h").ffill()
    assert warns(swellmark.site_statistics(filled), "Hs changes only every 24 h")
    assert not warns(swellmark.site_statistics((hourly_sea["hs"] / 3).round(1)), "changes only")


def test_four_records_are_few_for_a_window(sea):
    assert warns(swellmark.site_statistics(sea[::2], windows=[(2, 24)]), "their share is too high")
    assert not warns(swellmark.site_statistics(sea, windows=[(2, 24)]), "their share is too high")


def test_a_few_days_are_called_short_and_their_step_is_in_minutes():
    result = swellmark.site_statistics(pd.DataFrame(storms(0.008, 600)).set_index("time"))
    assert "every 10 min" in str(result)
    assert warns(result, "too short to stand for any month")


def test_a_mean_period_stands_in_and_is_named(sea):
    result = swellmark.site_statistics(sea[["hs"]].assign(tm02=0.777 * sea["tp"]), windows=["2,24,tp=9"])
    assert result.power["mean_kw_m"] == pytest.approx(swellmark.site_statistics(sea).power["mean_kw_m"], 1e-4)
    assert (result.power["period"], result.hs_tp.columns.name) == ("tm", "tm_from")
    assert warns(result, "mean period (Tm02)")
    assert "limit tm instead" in result.windows["refused"][0]


def test_windows_that_the_series_cannot_judge_are_refused(sea):
    random = np.random.default_rng(0)
    cases = [
        (sea[::8], (2, 72), "a step of 24 h is too coarse"),
        (sea, (2, 3), "a step of 3 h is too coarse"),
        (sea[random.random(len(sea)) < 0.03], (2, 24), "scattered passes"),
        (sea[sea.index.day != 15], (2, 24 * 40), "no 960 h without a gap"),
    ]
    for series, window, words in cases:
        result = swellmark.site_statistics(series, windows=[window])
        assert np.isnan(result.windows["share"][0])
        assert warns(result, words)


def test_altimeters_give_one_sea_state_for_each_pass(tmp_path):
    for day, hs in ((1, 2.0), (4, 3.0), (13, 7.0)):
        cell(tmp_path / str(day), hs, along=track(f"2020-03-{day:02}T12:00"))
    assert "--lat" in refusal(tmp_path)
    result = stats(tmp_path, *AT_OPEN_SEA)
    assert (result["record"]["sea_states"], result["hs"]["mean"]) == pytest.approx((3, 4))
    assert "scattered" in result["windows"][0]["refused"]


def test_the_files_keep_users_text_as_text_and_label_synthetic_data(sea, tmp_path):
    path = tmp_path / f"{ODD_NAME}.csv"
    path.write_text("# Synthetic waves, for a test\n" + sea.to_csv())
    printed = run_command("stats", path, "--out", tmp_path / "site.xlsx", "--report", tmp_path / "site.html")
    assert printed.out.startswith("Synthetic waves")
    page = (tmp_path / "site.html").read_text()
    assert "<img src=x" not in page
    assert str(tmp_path) not in page
    assert '<p class="warning">Synthetic waves' in page
    assert {source[:10] for source in re.findall(r'(?:src|href)="([^"]*)', page)} == {"data:image"}
    facts = {name.value: value for name, value in openpyxl.load_workbook(tmp_path / "site.xlsx")["summary"]}
    assert (facts["site.name"].value, facts["site.name"].data_type) == (path.name, "s")
    assert facts["hs.mean"].value == pytest.approx(sea["hs"].mean())

    run_command("stats", path, "--out", tmp_path / "tables")
    assert (
        dict(csv.reader((tmp_path / "tables/summary.csv").read_text().splitlines()))["site.name"]
        == f"'{path.name}"
    )
    assert pd.read_csv(tmp_path / "tables/hs_tp.csv", index_col=0).to_numpy().sum() == pytest.approx(1)
    swellmark.site_statistics(sea["hs"]).save(tmp_path / "tables")
    assert not (tmp_path / "tables/hs_tp.csv").exists()


def test_bad_requests_are_refused_and_write_nothing(files, tmp_path):
    model = tmp_path / "site_monthly.csv"
    model.write_bytes((files / "model.csv").read_bytes())
    cases = {
        "HS,HOURS": (model, "--window", "1.5"),
        "tp, tm and wind": (model, "--window", "1.5,24,dir=3"),
        "above zero": (model, "--window", "nan,24"),
        "--sectors": (model, "--sectors", 0),
        "--depth": (model, "--depth", -3),
        "--return-periods": (model, "--return-periods", "ten"),
        "ending chooses": (model, "--out", tmp_path / "site.ods"),
        "would be overwritten": (model, "--out", tmp_path / "site.csv"),
        "does not exist": (model, "--out", tmp_path / "tables", "--report", tmp_path / "no" / "site.html"),
        "either it or a series": (model, "--station", "41001"),
        "leave out --point": (model, "--point", "quay"),
        "check the path": (tmp_path / "absent.csv",),
        "give a series": (),
    }
    for words, arguments in cases.items():
        assert words in refusal(*arguments)
    assert list(tmp_path.iterdir()) == [model]


def test_a_point_is_chosen_from_a_reconstruction_of_several(tmp_path):
    forcing = table(tmp_path / "sea.csv", times("2020-01-01", 400), **offshore())
    run_command("downscale", "select", forcing, "--cases", 40, "--out", tmp_path / "cases.csv")
    cases = pd.read_csv(tmp_path / "cases.csv")
    results = pd.concat([cases.assign(point="007"), cases.assign(point="=quai é", hs=cases["hs"] / 2)])
    results.to_csv(tmp_path / "results.csv", index=False)
    for name in ("coast.csv", "coast.nc"):
        run_command("downscale", "reconstruct", forcing, tmp_path / "results.csv", "--out", tmp_path / name)
        means = [stats(tmp_path / name, "--point", point)["hs"]["mean"] for point in ("007", "=quai é")]
        assert means == pytest.approx(offshore()["hs"].mean() * np.array([1, 0.5]), rel=0.01)
        assert "it has no point '7'" in refusal(tmp_path / name, "--point", "7")


@pytest.fixture(scope="module")
def published(new_home, tmp_path_factory):
    """A release with a corrected node, its buoy, and a study of two points that the node forces."""
    home, folder = new_home(), tmp_path_factory.mktemp("coast")
    sea = offshore(600)
    study = write_study(
        folder,
        sea,
        boundary='[{ hindcast = "model", lat = 45.5, lon = -25.5 }]',
        points=f'[{QUAY}, {{ name = "roads", lat = 45.44, lon = -25.5 }}]',
    )
    home.configure(
        f"studies = ['{study}']\ncorrection = {{ method = 'power', bootstrap_samples = 0 }}\n"
        "release.comment = 'Synthetic data.'\n"
    )
    observed = 1.2 * sea["hs"] * np.random.default_rng(0).lognormal(0, 0.03, 600)
    buoy = table(folder / "buoy.csv", times("2020-01-01", 600), hs=observed.round(2), tp=sea["tp"])
    home("ingest", folder / "sea.csv", "--hindcast", "model", *AT_OPEN_SEA, "--depth", 300)
    home("ingest", buoy, "--station", ODD_NAME, *AT_OPEN_SEA, "--depth", 280)
    home("update")
    return home


def test_the_sites_of_a_release_agree_with_sql(published):
    cases = [
        (AT_OPEN_SEA, "waves.hindcast", 300),
        (("--station", ODD_NAME), "waves.buoy where hs_flag < 3", 280),
        (("--study", "beach", "--point", "quay"), "waves.coastal where point = 'quay'", 10),
    ]
    for choice, rows, depth in cases:
        result = published.json("stats", *choice)
        assert result["hs"]["max"] == pytest.approx(published.value(f"select max(hs) from {rows}"), abs=1e-4)
        assert result["power"]["depth_m"] == pytest.approx(depth)
        assert result["site"]["corrected"] == ("buoy" not in rows)
        assert result["notice"] == "Synthetic data."
    assert "km away" in published("stats", "--lat", 10, "--lon", 10, status=2).err
    assert "quay of beach, roads of beach" in published("stats", "--study", "beach", status=2).err
    assert "no station 'x'" in published("stats", "--station", "x", status=2).err


def test_a_coastal_file_gives_its_studys_flux(published, files, tmp_path):
    study = published.latest / "coastal/beach"
    quay = json.loads((study / "summary.json").read_text())["points"][0]
    result = stats(study / quay["file"])
    assert result["power"]["mean_kw_m"] == pytest.approx(quay["flux_kw_m"], rel=1e-4)
    for folder in (study, study / "points"):
        from_folder = stats(folder, "--point", "quay")
        assert (from_folder["hs"], from_folder["power"]) == (result["hs"], result["power"])
    assert stats(study, "--point", "roads")["site"]["lat"] == pytest.approx(45.44)
    assert "it has 2 points; with --point, choose from quay, roads" in refusal(study / "points")
    assert "twice" in refusal(study / quay["file"], "--fit", files / "fit.json")

    parts = []
    for point in ("roads", "quay"):
        run_command(
            "downscale", "series", study / "library.nc", "--point", point, "--out", tmp_path / "part.csv"
        )
        parts.append(pd.read_csv(tmp_path / "part.csv"))
    pd.concat(parts).to_csv(tmp_path / "both.csv", index=False)
    assert "choose from roads, quay" in refusal(tmp_path / "both.csv")
    from_table = stats(tmp_path / "both.csv", "--point", "quay")
    assert from_table["hs"]["mean"] == pytest.approx(quay["hs_mean"], abs=1e-4)
    assert from_table["site"]["corrected"]
    assert swellmark.site_statistics(pd.concat(parts), point="quay").to_dict()["hs"] == from_table["hs"]


def test_the_notice_of_a_synthetic_hindcast_outlasts_its_correction(sea, files, tmp_path):
    model, notice = tmp_path / "model.csv", "SYNTHETIC data. Nothing was measured."
    model.write_text(f"# {notice}\n{sea[:400].to_csv()}")
    run_command("apply", files / "fit.json", model, "--out", tmp_path / "corrected.nc")
    assert stats(tmp_path / "corrected.nc")["notice"] == notice
    assert stats(files / "corrected.nc")["notice"] is None
    corrected = swellmark.load_fit(files / "fit.json").apply(model)
    assert swellmark.site_statistics(corrected).to_dict()["notice"] == notice


@pytest.mark.parametrize(("variable", "side"), [("hs", 0), ("dir", 1)])
def test_the_report_of_a_fit_to_synthetic_data_says_so(sea, tmp_path, monkeypatch, variable, side):
    headings = []
    monkeypatch.setattr(figure_style, "render_png", lambda *arguments: headings.append(arguments[-1]) or b"")
    sides = [sea[:400], sea[:400] + 0.3]
    sides[side].attrs = {"comment": "Synthetic data."}
    swellmark.fit(*sides, variable=variable, report=tmp_path / "fit.html")
    page = (tmp_path / "fit.html").read_text()
    assert '<p class="warning">Synthetic data.</p>' in page
    assert headings == ["Synthetic data."] * page.count("<img ")


@pytest.mark.filterwarnings("error::pandas.errors.DtypeWarning")
def test_a_long_coastal_table_with_a_warning_in_its_first_row_is_read_quietly(tmp_path):
    rows = [f"2020-01-01T00:00:00Z,quay,1{',0' * 14},{text}\n" for text in ["a warning", *[""] * 40_000]]
    others = ",".join(f"other{number}" for number in range(13))
    (tmp_path / "coast.csv").write_text(f"time,point,hs,outside,{others},forcing_warnings\n{''.join(rows)}")
    frame = read_coastal_file(tmp_path / "coast.csv", None).frame
    assert frame["forcing_warnings"].iloc[0] == "a warning"
    assert frame["hs"].sum() == 40_001


def test_a_step_in_the_hindcast_is_told_once(tmp_path):
    hs = pd.DataFrame(storms(24, step_s=86400)).set_index("time")["hs"]
    hs = hs.where(hs.index.year < 2013, 1.5 * hs)
    model, fit = tmp_path / "model.csv", tmp_path / "fit.json"
    hs.to_csv(model)
    for fitted in (hs, hs[-400:]):  # only the first fit knows of the step
        swellmark.fit(fitted, hs[-400:] + 0.3, method="delta").save(fit)
        assert run_command("apply", fit, model, "--out", tmp_path / "out.csv").err.count("has a step") == 1
        assert " ".join(stats(model, "--fit", fit)["warnings"]).count("has a step") == 1


def test_the_report_names_no_flag(sea, tmp_path):
    model, report = tmp_path / "model.csv", tmp_path / "site.html"
    sea[:400].to_csv(model)
    assert warns(stats(model, "--window", "2,12,wind=10", "--report", report), "give it with --depth")
    assert "the depth is not known, so the power is that of deep water.</p>" in report.read_text()
    assert not re.search(r"\s--[a-z]", report.read_text().partition("<body>")[2])
