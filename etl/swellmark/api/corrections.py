"""The Python interface, which the commands `fit`, `apply` and `assess` also use."""

import json
import os
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from swellmark.api import corrected_series
from swellmark.api.site import fit_site
from swellmark.config.settings import CorrectionSettings, HindcastSettings, apply_overrides
from swellmark.domain import fit_json
from swellmark.pipeline.qc.checked_series import FileWithOptions, load_checked_series
from swellmark.util.atomic_write import check_output_path, write_atomically
from swellmark.util.errors import InputError
from swellmark_models.corrections.assessment import compare_methods
from swellmark_models.corrections.fit import Fit
from swellmark_models.corrections.fitting import FitOptions, FitResult
from swellmark_models.pairing.pairs import DIRECTION_OF

AnyPath: TypeAlias = str | os.PathLike[str]
Data: TypeAlias = "pd.DataFrame | pd.Series[Any] | AnyPath | FileWithOptions"


class Correction:
    """A fitted correction. Get one from `fit` or `load_fit`."""

    def __init__(self, fitted: Fit) -> None:
        self._fit = fitted

    def __repr__(self) -> str:
        return f"<Correction of {self.variable} by {self.method}, from {self._fit.pairs:,} pairs>"

    @property
    def variable(self) -> str:
        return self._fit.variable

    @property
    def method(self) -> str:
        return self._fit.method

    @property
    def rmse_raw(self) -> float | None:
        return self._fit.scores[0].rmse

    @property
    def rmse_held_out(self) -> float | None:
        return self._fit.score.rmse

    def to_dict(self) -> dict[str, Any]:
        """All that `save` writes: the law, every score, the intervals, the outliers and the warnings."""
        return fit_json.fit_to_json(self._fit)

    def save(self, path: AnyPath) -> None:
        text = json.dumps(self.to_dict(), indent=1) + "\n"
        write_atomically(Path(path), lambda aside: aside.write_text(text, encoding="utf-8"))

    def apply(self, model: Data) -> pd.DataFrame:
        """The corrected series in time order, with its 95% interval. The index is UTC."""
        loaded = load_checked_series(_source(model), "model", self.variable)
        frame = corrected_series.make_data_frame(
            self._fit, loaded, corrected_series.apply_fit(self._fit, loaded)
        )
        is_naive = isinstance(index := getattr(model, "index", None), pd.DatetimeIndex) and index.tz is None
        return frame if is_naive else frame.tz_localize("UTC")


def read_fit(path: AnyPath) -> Fit:
    try:
        return fit_json.parse_fit(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"{path}: it cannot be read ({error.strerror or error}); check the path") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def load_fit(path: AnyPath) -> Correction:
    """Open what `Correction.save` or `swellmark fit` wrote."""
    return Correction(read_fit(path))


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
) -> Correction:
    """Fit a correction of `model` towards `observed`. The options are those of `swellmark fit`."""
    plan = replace(_plan(method, objective), classical_intervals=classical_intervals)
    return Correction(_study(model, observed, variable, plan, averaging, report, report is not None).fit)


def assess(
    model: Data,
    observed: Data,
    *,
    variable: str = "hs",
    objective: str | None = None,
    averaging: str | None = None,
    report: AnyPath | None = None,
) -> pd.DataFrame:
    """Every method's scores on held-out data, a row each. `attrs` has the reason for the choice."""
    plan = _plan(None, objective)
    done = _study(
        model,
        observed,
        variable,
        plan if report else replace(plan, bootstrap_samples=0),
        averaging,
        report,
        True,
    )
    table = pd.DataFrame(compare_methods(done)).set_index("method")
    about = done.fit
    table.attrs = {"held_out": about.held_out, "reason": about.reason, "not_fitted": done.not_fitted}
    table.attrs |= {"direction_bias": about.direction_bias, "warnings": list(about.warnings)}
    return table


def _plan(method: str | None, objective: str | None) -> FitOptions:
    return apply_overrides(CorrectionSettings(), method=method, objective=objective).fit_options


def _source(data: Data) -> "FileWithOptions | pd.DataFrame | pd.Series[Any]":
    return FileWithOptions(Path(data)) if isinstance(data, str | os.PathLike) else data


def _study(
    model: Data,
    observed: Data,
    variable: str,
    plan: FitOptions,
    averaging: str | None,
    report: AnyPath | None,
    every_method: bool,
) -> FitResult:
    if variable not in DIRECTION_OF:
        raise InputError(f"--variable: choose from {', '.join(DIRECTION_OF)}, not {variable!r}")
    checked = apply_overrides(HindcastSettings(), averaging=averaging).averaging
    sources = _source(model), _source(observed)
    if report is not None:
        check_output_path(Path(report), [one.path for one in sources if isinstance(one, FileWithOptions)])
    loaded = (
        load_checked_series(sources[0], "model", variable),
        load_checked_series(sources[1], "observed", variable),
    )
    done = fit_site(*loaded, variable, plan, checked, every_method)
    if report is not None:
        from swellmark.reports.correction import render_correction_report  # slow to import

        page = render_correction_report(done, plan, *(one.name for one in loaded))
        write_atomically(
            Path(report), lambda aside: aside.write_text(page, encoding="utf-8", errors="backslashreplace")
        )
    return done
