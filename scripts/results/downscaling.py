"""Score the downscaling on the Cantabrian coast, against two coastal buoys and against runs of SWAN."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from scripts.results.homes import ScratchHome, open_scratch_home
from scripts.results.samples import FindSample
from scripts.results.tables import Rows, format_signed, result_table
from swellmark_models.arrays import Floats
from swellmark_models.circular import wrap_180
from swellmark_models.downscaling.bathymetry import Bathymetry, Locations
from swellmark_models.downscaling.principal_components import fit_principal_components
from swellmark_models.downscaling.rays import trace_spectral_transfer
from swellmark_models.downscaling.reconstruction import fit_reconstruction
from swellmark_models.downscaling.shelter import compute_lee_share
from swellmark_models.downscaling.waves import SeaStates, WaveParameters

FORCING = "buoy/bilbao/bilbao_offshore.csv"
GEBCO = "bathymetry/gebco_2020*.nc"
CHECK = slice(300, 380)
"""The random sea states among SWAN's runs, which are not among the selected cases."""


@dataclass(frozen=True)
class BuoyStudy:
    """A study whose only point is a coastal buoy."""

    buoy: str
    position: str
    sea_bed: str = GEBCO
    region: str = "-3.8,43.3,-2.8,43.65"
    options: tuple[str, ...] = ()


BILBAO = BuoyStudy("bilbao_coastal", "43.397,-3.13")
SANTONA = BuoyStudy("santona", "43.49,-3.46")
SANTONA_SURVEY = replace(
    SANTONA,
    sea_bed="field/cantabria_coast/bathymetry_100m_utm30n.nc",
    region="-3.75,43.38,-3.2,43.65",
    options=("--crs", "EPSG:25830"),
)


def run_buoy_study(
    swellmark: ScratchHome, sample: FindSample, study: BuoyStudy, folder: Path
) -> tuple[dict[str, float], pd.DataFrame]:
    """Run a study in a folder. Return its own scores of Hs, and its Hs paired without swellmark.

    The pairs have the columns `coast`, `offshore` and `buoy`.
    """
    path, observed = folder / "port.toml", sample(f"field/cantabria_coast/{study.buoy}.csv")
    files = ("--bathymetry", sample(study.sea_bed), "--forcing", sample(FORCING))
    place = ("--point", f"buoy={study.position}", "--region", study.region, *study.options)
    swellmark("downscale", "init", path, *files, *place)
    path.write_text(re.sub("# buoy = .*", f"buoy.file = '{observed}'", path.read_text()))
    (point,) = swellmark.json("downscale", "run", path)["points"]

    hourly = _read_hs(observed).resample("h", offset="30min", label="right").mean().shift(-30, "min")
    coast = xr.load_dataset(folder / "port/points/port_buoy.nc")["hs"].to_series()
    paired = pd.DataFrame({"coast": coast, "offshore": _read_hs(sample(FORCING)), "buoy": hourly})
    return point["validation"]["hs"], paired.dropna()


def _read_hs(path: Path) -> "pd.Series[float]":
    hs = pd.read_csv(path, index_col=0, parse_dates=True)["Hs_Buoy"].tz_localize(None)
    return hs[(hs > 0) & ~hs.index.duplicated()].sort_index()


@result_table(
    "coastal-buoys",
    *("buoy", "sea bed", "hours", "Hs RMSE, m", "RMSE of the offshore Hs, m", "bias, m"),
    "99th percentile, and the buoy's, m",
)
def tabulate_coastal_buoys(sample: FindSample) -> Rows:
    """Yield the errors of the rays at each buoy, over each sea bed."""
    for buoy, sea_bed, study in (
        ("Bilbao coastal, 53 m deep", "GEBCO", BILBAO),
        ("Bilbao coastal", "GEBCO, only from 3.45° W", replace(BILBAO, region="-3.45,43.3,-2.8,43.65")),
        ("Santoña, 28 m deep", "GEBCO", SANTONA),
        ("Santoña", "a 100 m survey, in UTM", SANTONA_SURVEY),
    ):
        with open_scratch_home() as swellmark:
            scores, paired = run_buoy_study(swellmark, sample, study, swellmark.home)
        yield (
            buoy,
            sea_bed,
            f"{scores['pairs']:,}",
            f"{scores['rmse']:.2f}",
            f"{rms((paired['offshore'] - paired['buoy']).to_numpy()):.2f}",
            format_signed(scores["bias"], "+.2f"),
            ", ".join(f"{paired[name].quantile(0.99):.2f}" for name in ("coast", "buoy")),
        )


@dataclass(frozen=True)
class SwanRuns:
    """SWAN's results at six points, for 300 selected sea states at Bilbao and then 80 random ones."""

    forcing: Floats
    """The offshore Hs, Tp and direction of each run."""
    record: Floats
    """The same for every hour of the buoy."""
    waves: WaveParameters
    points: Locations
    depth_m: Floats
    grid: Bathymetry

    def reconstruct(self, reduced_on: Floats) -> tuple[WaveParameters, Floats]:
        """Fit 100 cases, on the principal components of the given sea states.

        Return the reconstruction of the random sea states, and the leave-one-out error of Hs at each point.
        """
        components = fit_principal_components(reduced_on, [False, False, True]).transform(self.forcing)
        hs = self.forcing[:, 0]
        fitted = fit_reconstruction(components[:100], hs[:100], self.waves[:100])
        return fitted.predict(components[CHECK], hs[CHECK]), fitted.error.hs

    def propagate_by_rays(self) -> Floats:
        """Return the built-in model's Hs, as runs × points."""
        return trace_spectral_transfer(self.grid, self.points).propagate(SeaStates(*self.forcing.T)).hs

    def compute_lee_shares(self) -> Floats:
        """Return the share of the offshore energy that land hides from each point."""
        return compute_lee_share(self.grid, self.points, self.record[:, 0], self.record[:, 2])


def read_swan_runs(sample: FindSample) -> SwanRuns:
    """Read the runs that have friction and breaking."""
    cases, points, results = (
        pd.read_csv(sample(f"swan/{name}.csv")) for name in ("cases", "points", "results")
    )
    full = results[results["physics"] == "full"].pivot(index="case", columns="point").loc[cases["case"]]
    return SwanRuns(
        forcing=cases[["hs", "tp", "dir"]].to_numpy(),
        record=pd.read_csv(sample(FORCING))[["Hs_Buoy", "Tp_Buoy", "Dir_Buoy"]].to_numpy(),
        waves=WaveParameters(*(full[name].to_numpy(float) for name in ("hs", "tp", "dir", "tm01"))),
        points=Locations(points["lat"].to_numpy(), points["lon"].to_numpy()),
        depth_m=points["depth"].to_numpy(),
        grid=Bathymetry(
            43.4 + np.arange(33) / 100, -4.15 + np.arange(91) / 100, np.loadtxt(sample("swan/depth.dat"))
        ),
    )


def rms(values: Floats) -> Floats:
    """Return the root mean square along the first axis."""
    return np.asarray(np.sqrt(np.mean(values**2, axis=0)))


def relative_rmse(hs: Floats, truth: Floats) -> Floats:
    """Return the RMSE over the true mean, along the first axis."""
    return np.asarray(rms(hs - truth) / truth.mean(axis=0))


@result_table("swan", "point", *(f"P{number}" for number in range(1, 7)))
def tabulate_swan(sample: FindSample) -> Rows:
    """Yield the errors of the reconstruction and of the rays, against SWAN."""

    def make_row(label: str, values: Iterable[float], style: str) -> list[str]:
        return [label, *(format_signed(value, style) for value in values)]

    swan = read_swan_runs(sample)
    yield make_row("depth, m", swan.depth_m, ".0f")
    yield make_row("share of offshore energy hidden by land", swan.compute_lee_shares(), ".2f")

    truth = swan.waves[CHECK]
    series, left_out_error = swan.reconstruct(swan.record)
    hs_error = rms(series.hs - truth.hs)
    yield make_row(f"**100 cases:** Hs RMSE, m (mean {hs_error.mean():.3f})", hs_error, ".3f")
    yield make_row("its leave-one-out estimate, m", left_out_error, ".2f")
    yield make_row("Tp RMSE, s", rms(series.tp - truth.tp), ".2f")
    yield make_row("direction RMSE, degrees", rms(wrap_180(series.direction - truth.direction)), ".1f")

    rays, highest = swan.propagate_by_rays(), swan.forcing[:, 0].argmax()
    yield make_row("**Rays:** Hs RMSE over mean Hs", relative_rmse(rays[CHECK], truth.hs), ".1%")
    yield make_row("bias", rays[CHECK].mean(axis=0) / truth.hs.mean(axis=0) - 1, "+.1%")
    yield make_row("RMS of each hour's relative error", rms(rays[CHECK] / truth.hs - 1), ".1%")
    yield make_row("Hs of the highest case, m", rays[highest], ".1f")
    yield make_row("the same by SWAN, m", swan.waves.hs[highest], ".1f")
