"""The public functions for the bias correction of one hindcast series."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from swellmark.api.corrected_series import apply_fits, make_data_frame
from swellmark.api.fit_summary import summarise_as_html, summarise_as_text
from swellmark.api.inputs import AnyPath, Data, is_xarray, open_series_input
from swellmark.api.site import SiteRequest, assess_site, fit_site
from swellmark.domain.fit_json import ALL_VARIABLES, SavedFits, fits_to_json, parse_fits
from swellmark.pipeline.qc.checked_series import load_checked_series, read_input_notice
from swellmark.util.atomic_write import write_atomically
from swellmark.util.errors import InputError
from swellmark.util.remedies import reword_for_python


class Correction:
    """A fitted bias correction at one place, of one variable or of all.

    Get one from `fit` or `load_fit`, and do not call the constructor. Call `apply` to correct a series, and
    `save` to keep the correction. Printed, or shown in a notebook, it gives its scores and warnings.

    Attributes
    ----------
    variable : str
        What it corrects, or "all". Then `correction["tp"]` gives the correction of one variable.
    variables : tuple of str
        Each variable that it corrects.
    method : str
        The method that was chosen or asked for.
    rmse_raw, rmse_held_out : float or None
        The error against the observations, before and after correction.
    """

    def __init__(self, saved: SavedFits) -> None:
        self._saved = saved
        self._fit = None if saved.variable == ALL_VARIABLES else saved.fits[0]

    def __repr__(self) -> str:
        return summarise_as_text(self._saved)

    def _repr_html_(self) -> str:
        return summarise_as_html(self._saved)

    def __getitem__(self, variable: str) -> "Correction":
        fits = {fit.variable: fit for fit in self._saved.fits}
        return Correction(SavedFits(variable, (fits[variable],)))

    def __iter__(self) -> Iterator[str]:
        return iter(self.variables)

    @property
    def variable(self) -> str:
        """The variable that it corrects: "hs", "tp", "tm", "wind" or "dir", or else "all"."""
        return self._saved.variable

    @property
    def variables(self) -> tuple[str, ...]:
        """Each variable that it corrects. `correction["tp"]` gives the correction of one alone."""
        return tuple(fit.variable for fit in self._saved.fits)

    @property
    def method(self) -> str:
        """The name of its method, such as "gqm". With "none", it leaves a series as it is.

        For "all" it names each variable's, as in "hs by gqm, tp by delta".
        """
        if self._fit is None:
            return ", ".join(f"{fit.variable} by {fit.method}" for fit in self._saved.fits)
        return self._fit.method

    @property
    def rmse_raw(self) -> float | None:
        """The RMSE of the raw hindcast against the observations, in the variable's unit.

        It is None for "all", and for a loaded fit that had no pairs.
        """
        return None if self._fit is None else self._fit.scores[0].rmse

    @property
    def rmse_held_out(self) -> float | None:
        """The RMSE after correction, with each pair corrected by a fit that did not see it.

        It is None for "all", and for a loaded fit that had no pairs.
        """
        return None if self._fit is None else self._fit.score.rmse

    def to_dict(self) -> dict[str, Any]:
        """Return the correction as plain data, exactly as `save` writes it.

        Returns
        -------
        dict
            Among its keys are `law` (the transfer function), `reason` (why the method was chosen), `scores`
            (of each method tried), `parameters` and `quantiles` (with 95% intervals), `outliers` and
            `warnings`. For "all", `fits` has such a dict for each variable, and `not_fitted` says why any
            other was left out.
        """
        return fits_to_json(self._saved)

    def save(self, path: AnyPath) -> None:
        """Write the correction as JSON, which `load_fit` and `swellmark apply` read.

        Parameters
        ----------
        path : str or os.PathLike
            The file to write. An existing file is replaced only once the new one is complete.

        Raises
        ------
        InputError
            If the path is a folder, or its folder does not exist.
        """
        text = json.dumps(self.to_dict(), indent=1) + "\n"
        write_atomically(Path(path), lambda temporary: temporary.write_text(text, encoding="utf-8"))

    def apply(self, model: Data, *, lat: float | None = None, lon: float | None = None) -> pd.DataFrame:
        """Correct a hindcast series. No observations are needed.

        Parameters
        ----------
        model : pandas or xarray object, or path
            The hindcast, as for `fit`. It must have every variable that the correction reads.
        lat, lon : float, optional
            Where the site is, in degrees north and east. Of a grid, the nearest sea node is taken.

        Returns
        -------
        pandas.DataFrame
            A row for each time, in time order. The times are UTC, and the index carries that zone unless
            `model` is an xarray object, or has a DatetimeIndex without one. For "hs" the columns are:

            - `hs_raw` and `hs`: the hindcast's value and the corrected one. A gap stays NaN.
            - `hs_low` and `hs_high`: a 95% interval for what a buoy would measure.
            - `hs_extrapolated`: whether the raw value is above any that the fit saw from that direction.
            - `hs_unverified`: whether it is in a year that no observation vouches for.

            The hindcast's other variables follow. If `model` is itself a result of `apply`, they keep their
            corrections, and a correction of this variable is replaced. The last columns appear only to warn:
            `hs_unfit_tail`, that the storms are unfit for design, and `direction_bias`, in degrees, that the
            direction is far off and not corrected. `attrs["warnings"]` has each fit's warnings, by variable.
            If the hindcast says that it is synthetic, `attrs["comment"]` repeats that.

        Raises
        ------
        InputError
            If the series cannot be read, lacks a variable, or has another kind of mean period than the fit.
        """
        with open_series_input(model, "model", self.variable, lat, lon) as source:
            hindcast = load_checked_series(source, "model", self.variable, reword=reword_for_python)
            notice = read_input_notice(source)
        frame = make_data_frame(hindcast, apply_fits(self._saved, hindcast, reword_for_python))
        if notice:
            frame.attrs["comment"] = notice
        # pandas cannot align a naive index with an aware one, so a naive index comes back naive.
        index = getattr(model, "index", None)
        if is_xarray(model) or (isinstance(index, pd.DatetimeIndex) and index.tz is None):
            return frame
        return frame.tz_localize("UTC")


def fit(
    model: Data,
    observed: Data,
    *,
    variable: str = "hs",
    method: str | None = None,
    objective: str | None = None,
    averaging: str | None = None,
    classical_intervals: bool = False,
    report: AnyPath | None = None,
    lat: float | None = None,
    lon: float | None = None,
    depth: float | None = None,
    allow_far_observations: bool = False,
) -> Correction:
    """Fit a bias correction that brings a hindcast series towards observations.

    Each method is scored on years, or in a short record months, that are left out of its fit. The best is
    kept, and that may be no correction. Warnings go to the logger "swellmark".

    Parameters
    ----------
    model, observed : pandas or xarray object, or path
        The hindcast and the observations at one place. A Series holds `variable`, and is refused if it is
        named as another one. A DataFrame has columns such as `hs`, `tp` and `dir`, in metres, seconds and
        m/s, with wind at 10 m and directions in degrees that they come from. Its times are its index or a
        column `time`. Times without a zone are UTC.
        An xarray Dataset or DataArray is read as its NetCDF file would be, by its names, units and other
        attributes. `observed` may also be the path of altimeter files, such as a folder of IMOS cells, or
        a DataFrame of altimeter records with `mission`, `lat` and `lon`, as `Release.altimeter` gives.
    variable : {"hs", "tp", "tm", "wind", "dir", "all"}, default "hs"
        Significant wave height, peak period, mean period, wind speed or wave direction. "all" fits each that
        both sides have, and leaves out any that cannot be fitted.
    method : str, optional
        "none", "delta", "power", "fdm", "qm", "gqm", "directional", "directional-gqm" or "conditional".
        For "dir" it is "none", "rotation" or "harmonic".
        By default it is "auto", which chooses by cross-validation.
    objective : {"balanced", "rmse", "extremes"}, optional
        What that choice favours. The default, "balanced", adds the RMSE and the error of the quantiles.
        "extremes" gives most weight to the quantiles, and accepts a higher RMSE.
    averaging : {"auto", "instant", "mean"}, optional
        Whether a hindcast value is instantaneous, or the mean over its time step. By default, steps of 12
        hours or more are taken as means if they agree better with the observations that way.
    classical_intervals : bool, default False
        Give a power law's parameters the intervals of Mínguez et al. (2011), which are far too narrow, in
        place of those from resampling.
    report : path, optional
        Where to write an HTML report.
    lat, lon : float, optional
        Where the site is, in degrees north and east. Altimeters need it, unless the hindcast's file says. Of
        a grid, the nearest sea node is taken.
    depth : float, optional
        The depth at the hindcast's node in metres, if its file does not say.
    allow_far_observations : bool, default False
        Also use the altimeter records within 111 km that are not shown to be in the node's own sea.

    Returns
    -------
    Correction
        Call its `apply` to correct a series, and its `save` to keep it.

    Raises
    ------
    InputError
        If an argument is not one of its choices, or if the series cannot be read, do not overlap, are
        constant, or give fewer than 100 pairs.

    Examples
    --------
    A synthetic hindcast that is 0.3 m too low:

    >>> import numpy as np, pandas as pd, swellmark
    >>> time = pd.date_range("2010-01-01", periods=2000, freq="D")
    >>> model = pd.Series(np.random.default_rng(0).lognormal(0.5, 0.4, time.size), time)
    >>> correction = swellmark.fit(model, model + 0.3)
    >>> correction.method
    'delta'
    >>> round(correction.rmse_raw, 2), round(correction.rmse_held_out, 2)
    (0.3, 0.0)
    >>> correction.apply(model)[["hs_raw", "hs"]].iloc[0].round(2).to_dict()
    {'hs_raw': 1.73, 'hs': 2.03}
    """
    with (
        open_series_input(model, "model", variable, lat, lon) as model_input,
        open_series_input(observed, "observed", variable) as observed_input,
    ):
        request = SiteRequest(
            model=model_input,
            observed=observed_input,
            variable=variable,
            method=method,
            objective=objective,
            averaging=averaging,
            classical_intervals=classical_intervals,
            report=None if report is None else Path(report),
            lat=lat,
            lon=lon,
            depth=depth,
            allow_far_observations=allow_far_observations,
            reword=reword_for_python,
        )
        return Correction(fit_site(request))


def assess(
    model: Data,
    observed: Data,
    *,
    variable: str = "hs",
    objective: str | None = None,
    averaging: str | None = None,
    report: AnyPath | None = None,
    lat: float | None = None,
    lon: float | None = None,
    depth: float | None = None,
    allow_far_observations: bool = False,
) -> pd.DataFrame:
    """Score every correction method side by side, on pairs that are left out of its fit.

    Parameters
    ----------
    model, observed : pandas or xarray object, or path
        The hindcast and the observations, as for `fit`.
    variable : {"hs", "tp", "tm", "wind", "dir"}, default "hs"
        Significant wave height, peak period, mean period, wind speed or wave direction.
    objective : {"balanced", "rmse", "extremes"}, optional
        What the choice of a method favours, as for `fit`.
    averaging : {"auto", "instant", "mean"}, optional
        Whether a hindcast value is instantaneous, or the mean over its time step, as for `fit`.
    report : path, optional
        Where to write an HTML report.
    lat, lon, depth : float, optional
        The site's position and depth, as for `fit`.
    allow_far_observations : bool, default False
        Whether also to use far altimeter records, as for `fit`.

    Returns
    -------
    pandas.DataFrame
        A row for each method that could be fitted, indexed by its name. The row "none" is the raw hindcast.

        - `chosen`: whether `fit` would choose it.
        - `pairs`: the number of pairs.
        - `rmse_raw`, `rmse_held_out`: the RMSE before and after correction, in the variable's unit.
        - `quantile_error`: the RMS error of 20 quantiles on a Gumbel scale, which stresses the storms.
        - `bias`, `mae`: the mean of corrected − observed, and the mean of its absolute value.
        - `scatter_index`: the standard deviation of that difference, over the observed mean.
        - `correlation`, `std`: Pearson's correlation, and the corrected values' standard deviation.
        - `pdf_score`: the overlap of the two distributions, from 0 to 1.
        - `dav`, `dav_ore`: the gain in that score in per cent, and the mean of the gains in the lower 99%
          and in the top 1% (Penalba et al. 2023).

        For "dir" the scores are in degrees: `rmse_raw`, `rmse_held_out`, `bias`, `mae`, and `mae_storms`,
        which is of the highest tenth of the waves.

        Its `attrs` has `held_out` (what was left out in turn), `reason` (for the choice), `not_fitted` (why
        each missing method failed), `direction_bias` (in degrees, or None) and `warnings`.

    Raises
    ------
    InputError
        In the same cases as `fit`.
    """
    with (
        open_series_input(model, "model", variable, lat, lon) as model_input,
        open_series_input(observed, "observed", variable) as observed_input,
    ):
        request = SiteRequest(
            model=model_input,
            observed=observed_input,
            variable=variable,
            objective=objective,
            averaging=averaging,
            report=None if report is None else Path(report),
            lat=lat,
            lon=lon,
            depth=depth,
            allow_far_observations=allow_far_observations,
            reword=reword_for_python,
        )
        return assess_site(request)


def load_fit(path: AnyPath) -> Correction:
    """Open a saved correction. It gives the same values as when it was saved.

    Parameters
    ----------
    path : str or os.PathLike
        A JSON file that `Correction.save` or `swellmark fit` wrote.

    Returns
    -------
    Correction
        Call its `apply` to correct a series.

    Raises
    ------
    InputError
        If the file cannot be read, is not a saved correction, or is from a later release of swellmark.
    """
    return Correction(read_fits(path))


def read_fits(path: AnyPath) -> SavedFits:
    """Read a fit's file. Raise InputError, naming the file, if it cannot be used."""
    try:
        return parse_fits(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"{path}: it cannot be read ({error.strerror or error}); check the path") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
