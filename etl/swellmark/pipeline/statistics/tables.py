"""Lay a site's statistics out as flat tables, and write those as CSV files or as one workbook."""

import calendar
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from swellmark.pipeline.statistics.run import StatisticsResult
from swellmark.reports.rows import Row
from swellmark.util.atomic_write import check_output_path, write_atomically
from swellmark.util.errors import InputError
from swellmark.util.formatting import escape_unprintable, to_jsonable, write_csv

Tables = Mapping[str, list[Row]]

_MIN_COLUMN_WIDTH, _MAX_COLUMN_WIDTH = 10, 100


def list_tables(result: StatisticsResult) -> dict[str, list[Row]]:
    """Return each table's rows, by its name. A table that the series cannot give has none."""
    summary = result.summary
    rose, periods = summary["rose"], summary["hs_tp"]
    month_names = [name.lower() for name in calendar.month_abbr[1:]]
    return {
        "summary": list(_list_facts(summary)),
        "warnings": [{"warning": warning} for warning in summary["warnings"]],
        **to_jsonable(result.return_levels.tables),
        "monthly": summary["monthly"],
        "yearly": summary["yearly"],
        "exceedance": [
            _without(row, "months") | dict(zip(month_names, row["months"], strict=True))
            for row in summary["exceedance"]
        ],
        "hs_tp": _list_classes(periods, "tp_from", summary["record"]["period"]) if periods else [],
        "hs_dir": _list_classes(rose, "dir", "dir") if rose else [],
        "rose": [
            {"dir": direction, "share": sum(shares)}
            for direction, *shares in (zip(rose["dir"], *rose["share"], strict=True) if rose else ())
        ],
        "windows": [_without(window, "months") for window in summary["windows"]],
        "windows_by_month": [
            {name: window[name] for name in ("label", "hs", "hours")} | month
            for window in summary["windows"]
            for month in window["months"]
        ],
    }


def _without(row: Row, name: str) -> Row:
    return {key: value for key, value in row.items() if key != name}


def _list_facts(summary: Row) -> Iterator[Row]:
    """Yield the single figures, each named by its path in the JSON, and a row for each item of a list."""
    if summary["notice"]:
        yield {"name": "notice", "value": summary["notice"]}
    for part in ("site", "classes", "record", "hs", "power", "extremes"):
        for name, value in summary[part].items():
            items = value if isinstance(value, list) else [value]
            for item in items:
                if item is not None and not isinstance(item, dict | list) and name != "warnings":
                    yield {"name": f"{part}.{name}", "value": item}
    for warning in summary["warnings"]:
        yield {"name": "warning", "value": warning}


def _list_classes(table: Row, key: str, prefix: str) -> list[Row]:
    """List a row for each class of Hs, with a column such as `tp_8` for each class of the other variable."""
    titles = [f"{prefix}_{edge:g}" for edge in table[key]]
    return [
        {"hs_from": hs} | dict(zip(titles, shares, strict=True))
        for hs, shares in zip(table["hs_from"], table["share"], strict=True)
    ]


def check_tables_path(path: Path, others: Iterable[object] = ()) -> None:
    """Raise InputError if the tables cannot be written at `path`, or if it is one of the `others`."""
    if path.suffix.lower() in (".xlsx", ".csv") and not path.is_dir():
        check_output_path(path, others)
    elif path.suffix[1:].isalpha() and not path.is_dir():
        raise InputError(f"{path}: its ending chooses the format; end it in .xlsx or .csv, or name a folder")
    elif path.is_file() or not path.absolute().parent.is_dir():
        raise InputError(f"{path}: it is a file, or its folder does not exist; name a folder for the tables")


def write_tables(tables: Tables, path: Path, others: Iterable[object] = ()) -> None:
    """Write a workbook if `path` ends in .xlsx, and otherwise CSV files. None of `others` is overwritten.

    The CSV files go in the folder `path`. If it ends in .csv it is the summary, and the rest stand beside it.
    """
    others = list(others)
    check_tables_path(path, others)
    suffix = "" if path.is_dir() else path.suffix.lower()
    if suffix == ".xlsx":
        write_atomically(path, lambda temporary: _write_workbook(tables, temporary))
        return
    if suffix == ".csv":
        targets = {name: path.with_stem(f"{path.stem}_{name}") for name in tables} | {"summary": path}
    else:
        targets = {name: path / f"{name}.csv" for name in tables}
    folder = targets["summary"].parent
    if folder.is_dir():
        for target in targets.values():
            check_output_path(target, others)
    _write_csv_files(tables, targets, folder)


def _list_titles(rows: list[Row]) -> list[str]:
    return list(dict.fromkeys(title for row in rows for title in row))


def _write_csv_files(tables: Tables, targets: Mapping[str, Path], folder: Path) -> None:
    """Write every file aside, and only then move them into place."""
    beside = folder if folder.is_dir() else folder.absolute().parent
    with tempfile.TemporaryDirectory(prefix=".", suffix=".part", dir=beside) as temporary:
        for name, rows in tables.items():
            titles = _list_titles(rows)
            with Path(temporary, name).open(
                "w", encoding="utf-8", errors="backslashreplace", newline=""
            ) as file:
                write_csv(file, titles, ([row.get(title) for title in titles] for row in rows))
        folder.mkdir(exist_ok=True)
        for name, rows in tables.items():
            if rows:
                Path(temporary, name).replace(targets[name])
            else:
                targets[name].unlink(missing_ok=True)  # an earlier run's would pass for this one's


def _write_workbook(tables: Tables, path: Path) -> None:
    import openpyxl  # it is slow to import
    from openpyxl.styles import Font

    workbook = openpyxl.Workbook()
    workbook.remove(workbook.worksheets[0])
    for name, rows in tables.items():
        if not rows:
            continue
        sheet = workbook.create_sheet(name)
        sheet.freeze_panes = "A2"
        for column, title in enumerate(_list_titles(rows), 1):
            values = [title, *(row.get(title) for row in rows)]
            for line, value in enumerate(values, 1):
                cell = sheet.cell(
                    line, column, escape_unprintable(value) if isinstance(value, str) else value
                )
                if isinstance(value, str):
                    cell.data_type = "s"  # or a text that starts with = would be a formula
            heading = sheet.cell(1, column)
            heading.font = Font(bold=True)
            width = max(_MIN_COLUMN_WIDTH, *(len(value) + 2 for value in values if isinstance(value, str)))
            sheet.column_dimensions[heading.column_letter].width = min(width, _MAX_COLUMN_WIDTH)
    with path.open("wb") as file:
        workbook.save(file)
