"""The report of one correction: a page that stands alone, and leads with the verdict."""

from functools import partial

import numpy as np

from swellmark.domain.variables import SERIES
from swellmark.reports.correction_figures import PARTITION_NAMES, Figures
from swellmark.reports.figure_style import picture
from swellmark.reports.pages import render_page
from swellmark.util.installation import software_version
from swellmark_models import metrics
from swellmark_models.corrections import assessment
from swellmark_models.corrections.fitting import Plan, Study


def render(study: Study, plan: Plan, model_name: str, observed_name: str) -> str:
    fit, pairs, figures = study.fit, study.pairs, Figures(study)
    power_law = assessment.power_law_with_intervals(study, plan)
    pictures = {
        "series": picture(figures.series, 3.4),
        "scatter": picture(figures.scatter),
        "quantiles": picture(figures.quantiles),
        "errors": picture(figures.errors),
        "taylor": picture(figures.taylor_and_density),
        "curves": picture(partial(figures.curves, fit=power_law), 3.2),
        "roses": None if np.isnan(pairs.model.direction).all() else picture(figures.roses, 3.3),
    }
    partition = metrics.partition_of(pairs.observed)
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
        names={"model": model_name, "observed": observed_name, "variable": SERIES[fit.variable].long_name},
        units=figures.units,
        period=pairs.model.time[[0, -1]].astype("datetime64[D]").tolist(),
        methods=assessment.compare_methods(study),
        obstacles=study.obstacles,
        pictures=pictures,
        partitions=partitions,
        moments={name: metrics.moments(values) for name, values in figures.values.items()},
        resource=assessment.resource(study),
        power_law=power_law,
        directions=assessment.try_uncertain_directions(pairs, fit.variable, plan.shape),
        version=software_version(),
    )
