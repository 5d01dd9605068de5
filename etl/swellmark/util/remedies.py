"""Reword the remedy in an error or a warning for the person who will read it.

The readers and the checks word their remedies as the flags of `swellmark ingest`, as in "pass --timezone".
The commands that read two files call the hindcast's flags `--model-…`, and a Python caller has no flags.
"""

import re
from collections.abc import Callable

Reword = Callable[[str], str]

GIVE_POSITION = "give it with --lat and --lon"
# Those of the site's position, which the Python functions take as `lat` and `lon`.
_POSITION_REMEDIES = (GIVE_POSITION, "to a place with --lat and --lon", "check --lat and --lon")

# Flags that are also parameters of the Python functions.
_PARAMETERS = (
    *("variable", "method", "objective", "averaging", "allow-far-observations"),
    *("fit", "kind", "point"),  # those of `site_statistics`
)
# Flags that exist for each of two files, the hindcast's with the prefix `model-`.
_FLAGS_OF_EACH_FILE = ("column", "timezone", "directions", "sheet", "unit", "missing-value", "time-units")

# Python has no options for reading files. What each flag would do, a caller can do in pandas.
_ONE_PLACE = "give a pandas object that holds the series of one place"
_PANDAS_REMEDIES = {
    "column": "give a pandas DataFrame with the right columns, named as in time, hs, tp, tm, dir and wind",
    "timezone": "give a pandas object whose times carry their zone (see tz_localize)",
    "date-order": "give a pandas object whose times are already parsed (see pandas.to_datetime)",
    "directions": "give a pandas DataFrame whose dir is where the waves come from, clockwise from north",
    "sheet": "give the right sheet as a pandas DataFrame (see pandas.read_excel)",
    "unit": "give a pandas object whose values are in SI units",
    "missing-value": "give a pandas object with NaN for what is missing",
    "time-units": "give a pandas object whose times are already parsed (see pandas.to_datetime)",
    "anemometer-height": "give a pandas object with the wind converted to 10 m",
    **dict.fromkeys(("lat", "lon", "region", "depth", "station", "hindcast", "mission"), _ONE_PLACE),
}
_MEAN_PERIOD_REMEDY = "give a pandas DataFrame that holds only the right kind of mean period"

# The ways in which messages repeat a user's own text, which may look like a flag and must stay as it is.
_USERS_TEXT = (
    r"^[^;]*?\.\w+: ",  # the name of a file in a folder or an archive
    r"""(?<!\w)(?:'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*")""",  # a quoted name or value
    r"its (?:columns|fields) \(.*\) (?:is|are) ",  # lists of what a file holds
    r"choose from .*",
)
_FLAG_NAMES = "|".join([*_PARAMETERS, *_PANDAS_REMEDIES])
_FLAG = rf"(?<!\S)--(?P<model>model-)?(?P<flag>{_FLAG_NAMES})(?![\w-])"
_USERS_TEXT_OR_FLAG = re.compile("|".join([*_USERS_TEXT, _FLAG]))

_ANY_FLAG = re.compile(r"(?<!\S)--[a-z]")
_CLAUSE_START = re.compile(r"; |, or |, (?!as in )| \(")
_LAST_ALTERNATIVE = re.compile(r", or (?!.*--).*")


def keep_flags(message: str) -> str:
    """Leave a message as it is, for the command line."""
    return message


def name_model_flags(message: str) -> str:
    """Turn the flags in a message about the hindcast's file into their `--model-…` forms."""

    def rename(match: re.Match[str]) -> str:
        return f"--model-{match['flag']}" if match["flag"] in _FLAGS_OF_EACH_FILE else match[0]

    return _USERS_TEXT_OR_FLAG.sub(rename, message)


def reword_for_python(message: str) -> str:
    """Replace the flags in a message by a parameter, or by what the caller can do in pandas instead."""
    for remedy in _POSITION_REMEDIES:
        message = message.replace(remedy, remedy.replace("--", ""))
    flags = [match for match in _USERS_TEXT_OR_FLAG.finditer(message) if match["flag"]]
    for flag in flags:
        if flag["flag"] in _PANDAS_REMEDIES:
            message = _replace_clause(message, flag)
            break
    message = _USERS_TEXT_OR_FLAG.sub(_name_parameter, message)
    return re.sub(r"pass averaging (\w+)$", r'pass averaging="\1"', message)


def drop_flag_remedies(message: str) -> str:
    """Leave out the remedies that name a flag, for the reader of a report, who cannot act on them."""
    cause, *clauses = message.split("; ")
    return "; ".join([cause, *(clause for clause in clauses if not _ANY_FLAG.search(clause))])


def _name_parameter(match: re.Match[str]) -> str:
    return match["flag"].replace("-", "_") if match["flag"] else match[0]


def _replace_clause(message: str, flag: re.Match[str]) -> str:
    """Put a remedy in pandas in place of the clause that names a flag, and of the clauses after it.

    A last alternative that needs no flag is kept.
    """
    before, after = message[: flag.start()], message[flag.end() :]
    remedy = _PANDAS_REMEDIES[flag["flag"]]
    if flag["flag"] == "column" and after.startswith(" tm="):
        remedy = _MEAN_PERIOD_REMEDY
    if alternative := _LAST_ALTERNATIVE.search(after):
        remedy += alternative[0]

    separators = list(_CLAUSE_START.finditer(before))
    if not separators:
        return f"{before}{remedy}"
    separator = separators[-1]
    is_aside = separator[0] == " (" or before.endswith(", and ")
    return before[: separator.start()] + ("; " if is_aside else separator[0]) + remedy
