"""The report of one correction: a page that stands alone, and leads with the verdict."""

from functools import partial

import numpy as np

from swellmark.domain.variables import SERIES_VARIABLES
from swellmark.reports.correction_figures import PARTITION_NAMES, CorrectionFigures
from swellmark.reports.figure_style import render_data_url
from swellmark.reports.pages import render_page
from swellmark.util.installation import software_version
from swellmark_models import metrics
from swellmark_models.corrections import assessment
from swellmark_models.corrections.fitting import FitOptions, FitResult


def render_correction_report(study: FitResult, plan: FitOptions, model_name: str, observed_name: str) -> str:
    fit, pairs, figures = study.fit, study.pairs, CorrectionFigures(study)
    power_law = assessment.fit_power_law_with_intervals(study, plan)
    pictures = {
        "series": render_data_url(figures.series, 3.4),
        "scatter": render_data_url(figures.scatter),
        "quantiles": render_data_url(figures.quantiles),
        "errors": render_data_url(figures.errors),
        "taylor": render_data_url(figures.taylor_and_density),
        "curves": render_data_url(partial(figures.curves, fit=power_law), 3.2),
        "roses": None if np.isnan(pairs.model.direction).all() else render_data_url(figures.roses, 3.3),
    }
    partition = metrics.assign_partitions(pairs.observed)
    partitions = {
        label: {
            name: metrics.rmse(figures.values[name][rows], pairs.observed[rows])
            for name in ("raw", "corrected")
        }
        for number, label in enumerate(PARTITION_NAMES)
        if (rows := partition == number).any()
    }
    return render_page(
        "correction.html",
        fit=fit,
        names={
            "model": model_name,
            "observed": observed_name,
            "variable": SERIES_VARIABLES[fit.variable].long_name,
        },
        units=figures.units,
        period=pairs.model.time[[0, -1]].astype("datetime64[D]").tolist(),
        methods=assessment.compare_methods(study),
        obstacles=study.not_fitted,
        pictures=pictures,
        partitions=partitions,
        moments={name: metrics.moments(values) for name, values in figures.values.items()},
        resource=assessment.compute_power_resource(study),
        power_law=power_law,
        directions=assessment.assess_direction_sensitivity(pairs, fit.variable, plan.directional),
        version=software_version(),
    )
