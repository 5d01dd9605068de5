"""Sum a site's statistics up in a few lines, for a terminal."""

from collections.abc import Iterator

from swellmark.pipeline.statistics.run import StatisticsResult
from swellmark.reports.rows import Row
from swellmark.reports.site_climate.sampling_words import describe_record


def describe_statistics(result: StatisticsResult) -> Iterator[str]:
    """Yield the lines of the summary. The warnings are not among them."""
    summary = result.summary
    site, record, hs = summary["site"], summary["record"], summary["hs"]
    if summary["notice"]:
        yield summary["notice"]
    yield f"{site['name']}: {describe_record(record)}."
    yield (
        f"{'Corrected Hs' if site['corrected'] else 'Hs'}: mean {hs['mean']:.2f} m, 90th percentile "
        f"{hs['p90']:.2f} m, 99th {hs['p99']:.2f} m, largest {hs['max']:.2f} m on {hs['max_time'][:10]}."
    )
    yield _describe_power(summary["power"])
    yield ""
    yield from result.return_levels.describe()
    if summary["windows"]:
        yield ""
        yield "Weather windows:"
        yield from (f"  {window['label']}: {_describe_window(window)}" for window in summary["windows"])


def _describe_power(power: Row) -> str:
    if power["refused"]:
        return f"Wave power is not given: {power['refused']}."
    place = "in deep water" if power["depth_m"] is None else f"at a depth of {power['depth_m']:.4g} m"
    period = "Tp" if power["period"] == "tp" else "the mean period"
    return f"Wave power: {power['mean_kw_m']:.2f} kW/m {place}, from Hs and {period}."


def _describe_window(window: Row) -> str:
    if window["refused"]:
        return f"not given, as {window['refused']}"
    text = f"{window['share']:.1%} of the complete spans ({window['starts']:,} starts)"
    wait_hours = window["wait_mean_hours"]
    return text if wait_hours is None else f"{text}; mean wait {wait_hours:,.0f} h"
