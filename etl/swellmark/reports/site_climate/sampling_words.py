"""Word how a series samples the time, for the report and for the terminal."""

from swellmark.reports.rows import Row


def describe_record(record: Row) -> str:
    """Word the number of sea states, their step and their coverage. `record` is that part of the JSON."""
    count, hours = f"{record['sea_states']:,} sea states", record["step_hours"]
    period = f"from {record['first_time'][:10]} to {record['last_time'][:10]}"
    if hours is None:
        return f"{count} in scattered passes, {period}, on {record['coverage']:.0%} of those days"
    minutes = round(hours * 60, 1)
    step = f"{minutes:g} min" if minutes < 59 else f"{round(hours, 2):g} h"
    mostly = "mostly " if record["step_varies"] else ""
    return f"{count} {mostly}every {step}, {period}, covering {record['coverage']:.0%} of that time"
