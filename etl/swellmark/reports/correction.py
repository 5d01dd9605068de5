"""The report of one correction: a page that stands alone, and leads with the verdict."""

from functools import partial

import numpy as np

from swellmark.domain.variables import SERIES_VARIABLES
from swellmark.reports.correction_figures import PARTITION_NAMES, CorrectionFigures
from swellmark.reports.figure_style import render_data_url
from swellmark.reports.pages import render_page
from swellmark.util.installation import software_version
from swellmark_models import metrics
from swellmark_models.arrays import Floats
from swellmark_models.corrections import assessment
from swellmark_models.corrections.fitting import FitOptions, FitResult


def render_correction_report(
    result: FitResult, options: FitOptions, model_name: str, observed_name: str, notice: str
) -> str:
    """Return the report as HTML. The two names are those by which it calls the hindcast and the buoy.

    The `notice`, such as that the data is synthetic, heads the page and each figure.
    """
    render = partial(render_data_url, notice=notice)
    fit = result.fit
    pairs = result.pairs
    figures = CorrectionFigures(result)
    power_law = assessment.fit_power_law_with_intervals(result, options)
    has_directions = not np.isnan(pairs.model.direction).all()
    pictures = {
        "series": render(figures.draw_series, 3.4),
        "scatter": render(figures.draw_scatter),
        "quantiles": render(figures.draw_quantiles),
        "errors": render(figures.draw_errors),
        "taylor": render(figures.draw_taylor_and_distributions),
        "curves": render(partial(figures.draw_coefficients, fit=power_law), 3.2),
        "roses": render(figures.draw_roses, 3.3) if has_directions else None,
    }
    variable_name = SERIES_VARIABLES[fit.variable].long_name
    return render_page(
        "correction.html",
        fit=fit,
        names={"model": model_name, "observed": observed_name, "variable": variable_name},
        units=figures.units,
        period=pairs.model.time[[0, -1]].astype("datetime64[D]").tolist(),
        methods=assessment.compare_methods(result),
        obstacles=result.not_fitted,
        pictures=pictures,
        partitions=_compute_partition_rmse(figures.values),
        moments={name: metrics.moments(values) for name, values in figures.values.items()},
        resource=assessment.compute_power_resource(result),
        power_law=power_law,
        directions=assessment.assess_direction_sensitivity(pairs, fit.variable, options.directional),
        notice=notice,
        version=software_version(),
    )


def _compute_partition_rmse(values: dict[str, Floats]) -> dict[str, dict[str, float]]:
    """Compute the raw and the corrected RMSE in each partition of the observations that has any."""
    observed = values["observed"]
    partitions = metrics.assign_partitions(observed)
    rmse = {}
    for index, label in enumerate(PARTITION_NAMES):
        rows = partitions == index
        if rows.any():
            rmse[label] = {
                name: metrics.rmse(values[name][rows], observed[rows]) for name in ("raw", "corrected")
            }
    return rmse
