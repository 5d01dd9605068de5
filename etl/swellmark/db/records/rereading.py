"""Find the stored files that earlier readers read, and compare a file's new reading with its stored one.

Each file is stored with the version of the readers that read it. To mend the files of a release that misread
some, raise `READER_VERSION`, and say in the view `store.possibly_misread_file` which files that concerns.
"""

from swellmark.db.connection import Database, Row
from swellmark.db.records.input_files import READER_VERSION, Load
from swellmark.domain.variables import SERIES_VARIABLES

_FORMATS_READ_AS_EVER = ("imos",)
# Left out of a comparison: bookkeeping, and what QC derives, which `swellmark qc` keeps current.
_IGNORED_COLUMNS = """'{added_in, retired_in, file_id, coast_km, hs_flag, wind_flag, hs_reason, wind_reason,
    sigma0_flag, hs_c_flag, sigma0_c_flag}'::text[]"""
# A new rank that matters shows in the records. A mean over an hour or less is one sea state, as ever.
_FILE_FACTS = """format, produced, period_kind,
    case when averaging_window_s[2] - averaging_window_s[1] > 3600 then averaging_window_s end"""
_ROW_CONTENT = f"to_jsonb(r) - {_IGNORED_COLUMNS}"
_BUOY_CONTENT = ", ".join(["time", *SERIES_VARIABLES, "hs_given", "wind_given"])
_YEAR_CONTENT = ", ".join(["node_id", "axis_id", *(f"md5(array_send({name}))" for name in SERIES_VARIABLES)])


def is_outdated(stored_file: Row) -> bool:
    """Tell whether today's readers may read a stored file otherwise than those that read it."""
    is_older: bool = stored_file["reader_version"] < READER_VERSION
    return is_older and stored_file["format"] not in _FORMATS_READ_AS_EVER


def list_possibly_misread_files(db: Database) -> list[Row]:
    """List the loaded files of the kinds that earlier readers are known to have misread, oldest first."""
    return db.rows(
        """select id, name, path, sha256, format, subject, records, options_given, reason
        from store.possibly_misread_file
        order by id"""
    )


def confirm_reading(db: Database, file_id: int, precedence: int, warnings: list[str]) -> None:
    """Record that today's readers read a stored file as it is stored, and the rank that they give it."""
    db.execute(
        """update store.input_file
        set reader_version = %(version)s, finality = %(precedence)s, warnings = %(warnings)s, reason = null
        where id = %(id)s""",
        version=READER_VERSION,
        precedence=precedence,
        warnings=warnings,
        id=file_id,
    )


def record_refusal(db: Database, file_ids: list[int], reason: str) -> None:
    """Record why today's readers refuse files that stay loaded as earlier ones read them."""
    db.execute(
        "update store.input_file set reason = %(reason)s where id = any(%(ids)s)", reason=reason, ids=file_ids
    )


def describe_nodes(db: Database, subject: str) -> str | None:
    """Return a digest of a hindcast's nodes, whose depths a load changes in place. Others have None."""
    digest: str | None = db.value(
        """select md5(string_agg(row(name, depth_m, period_kind)::text, ',' order by name))
        from store.node
        where 'hindcast ' || hindcast = %(subject)s""",
        subject=subject,
    )
    return digest


def has_changed_records(db: Database, load: Load, subject: str, earlier_file_id: int) -> bool:
    """Tell whether an open load, which has replaced an earlier reading of its file, differs from that."""
    kind, _, name = subject.partition(" ")
    differences = [
        _differ_sql(f"select {_FILE_FACTS} from store.input_file where", "id = %(earlier)s", "id = %(file)s"),
        _differ_sql(
            f"select {_ROW_CONTENT} from store.placement as r where",
            "file_id = %(earlier)s",
            "file_id = %(file)s",
        ),
    ]
    if kind == "station":
        of_station = f"select {_BUOY_CONTENT} from store.buoy where station = %(name)s and"
        # An outranked record counts too, as it comes back if the better file is withdrawn.
        outdated = f"exists ({of_station} file_id = %(earlier)s except {of_station} file_id = %(file)s)"
        differences += [_replace_otherwise_sql(of_station), outdated]
    elif kind == "mission":
        (period,) = db.rows(
            """select min(lower(extent)) as first, max(upper(extent)) as last
            from store.claim
            where file_id in (%(earlier)s, %(file)s)""",
            earlier=earlier_file_id,
            file=load.file_id,
        )
        in_period = f"""select {_ROW_CONTENT} from store.altimeter as r
            where mission = %(name)s and time between '{period["first"]}' and '{period["last"]}' and"""
        differences.append(_replace_otherwise_sql(in_period))
    elif kind == "hindcast":
        of_hindcast = f"""select {_YEAR_CONTENT} from store.node_year
            where node_id in (select id from store.node where hindcast = %(name)s) and"""
        differences.append(_replace_otherwise_sql(of_hindcast))
    parameters = {"name": name, "load": load.id, "file": load.file_id, "earlier": earlier_file_id}
    return bool(db.value(f"select {' or '.join(differences)}", **parameters))


def _replace_otherwise_sql(select: str) -> str:
    """Return an SQL condition: that the live rows which a load retired differ from those that it added."""
    retired = "retired_in = %(load)s and added_in < %(load)s"
    return _differ_sql(select, retired, "added_in = %(load)s and retired_in is null")


def _differ_sql(select: str, first_condition: str, second_condition: str) -> str:
    """Return an SQL condition: that a query gives other rows when it ends in one condition or the other."""
    first = f"{select} {first_condition}"
    second = f"{select} {second_condition}"
    return f"exists (({first} except all {second}) union all ({second} except all {first}))"
