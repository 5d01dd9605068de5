"""Find the variables that hold quality flags for another, and read them (CF conventions, 3.4 and 3.5)."""

import re
from collections.abc import Callable, Hashable
from typing import TYPE_CHECKING

import numpy as np

from swellmark.readers.context import ReadContext
from swellmark.readers.conventions import flag_schemes
from swellmark.readers.conventions.cf.attributes import find_attributes, get_attribute, parse_numbers
from swellmark.readers.conventions.flag_schemes import FlagScheme
from swellmark.readers.conventions.variable_names import find_role, normalise_name
from swellmark.readers.doubts.columns import warn_if_sorts_records
from swellmark.readers.statements.statement import Topic
from swellmark_models.arrays import Floats, Ints

if TYPE_CHECKING:
    import xarray as xr

FlagTranslator = Callable[[Floats], Ints]
"""Turns a producer's flags into ours."""

# These are matched with names as `normalise_name` gives them.
_FLAG_WORDS = (
    r"(?:qc|qf|qa|qartod|flags?|quality|qual|control|status|seadatanet|agg|aggregate|primary|code|valid|is)+"
)
_SAYS_FLAG = r"qc|qf|flag|qual|qartod"
_MAY_BE_FLAG = re.compile(f"{_SAYS_FLAG}|status|valid", re.I)
_NAMED_SCHEMES = {
    "qartod": flag_schemes.QARTOD,
    "oceansites|seadatanet|imos standard": flag_schemes.OCEANSITES,
}


def find_flag_names(data: "xr.Dataset", name: str, role: str) -> list[str]:
    """List the variables that hold quality flags for this one: by its attributes, or by their names."""
    variable = data.variables[name]
    linked = [
        other
        for _, text in find_attributes(variable, "ancillary_variables?")
        for other in re.split(r"[\s,]+", text)
    ]
    flag_names = [other for other in linked if other in data.variables and _holds_quality(data, other)]
    for other in map(str, data.variables):
        is_named_so = _MAY_BE_FLAG.search(other) and _is_named_flag_of(data, other, name, role)
        if other != name and (is_named_so or _is_status_flag_of(data, other, role)):
            flag_names.append(other)
    return list(dict.fromkeys(flag_names))


def _is_status_flag_of(data: "xr.Dataset", flag_name: str, role: str) -> bool:
    """Tell whether a variable's standard name is that of this role with the modifier `status_flag`."""
    subject, _, modifier = get_attribute(data.variables[flag_name], "standard_name").partition(" ")
    meaning = find_role(subject) if modifier == "status_flag" else None
    return meaning is not None and meaning.role == role and not _is_anothers(data, flag_name)


def _holds_quality(data: "xr.Dataset", name: str) -> bool:
    """Tell whether a variable is a flag of quality, and not an error bar, a count or a code of the source."""
    variable = data.variables[name]
    description = f"{name} {get_attribute(variable, 'standard_name')}"
    says_good_or_bad = flag_schemes.mentions_quality(get_attribute(variable, "flag_meanings"))
    return says_good_or_bad or re.search(_SAYS_FLAG, description, re.I) is not None


def _is_named_flag_of(data: "xr.Dataset", flag_name: str, name: str, role: str) -> bool:
    """Tell whether a name is like `hs_qc` or `flag_hs`, or is that of a flag for all the measurements."""
    normalised = normalise_name(flag_name)
    own_name = normalise_name(name)
    remainders = {normalised.removeprefix(own_name), normalised.removesuffix(own_name)} - {normalised}
    is_one_test = re.fullmatch(r"(qc|qartod)\w*(test|flag)", normalised.removeprefix(own_name))
    if (is_one_test and remainders) or any(re.fullmatch(_FLAG_WORDS, remainder) for remainder in remainders):
        return _holds_quality(data, flag_name)
    subject = re.sub(f"^{_FLAG_WORDS}|{_FLAG_WORDS}$", "", normalised[:100])
    if role in ("lat", "lon"):
        return subject == "position"
    if role == "time":
        return False
    if flag_name == "WAVE_quality_control":
        return True  # AODN's, for all measurements
    if subject and any(str(other).lower() == subject for other in data.variables):
        return False  # it is that variable's
    family = "wind" if role.startswith("wind") else "wave"
    meaning = find_role(subject)
    is_for_role = meaning is not None and meaning.role == role
    is_for_all = subject in ("", "data", "record", family, f"{family}s")
    return (
        (is_for_role or is_for_all) and _holds_quality(data, flag_name) and not _is_anothers(data, flag_name)
    )


def _is_anothers(data: "xr.Dataset", flag_name: str) -> bool:
    """Tell whether the file links a flag to certain variables, so that it is not for the rest."""
    return any(
        flag_name in get_attribute(variable, "ancillary_variables").split()
        for variable in data.variables.values()
    )


def build_translator(
    data: "xr.Dataset", flag_name: str, role: str, producer_scheme: FlagScheme | None, context: ReadContext
) -> FlagTranslator | None:
    """Return the function that turns a variable's flags into ours, or else warn and return None."""
    variable = data.variables[flag_name]
    meanings = get_attribute(variable, "flag_meanings")
    masks = parse_numbers(variable.attrs.get("flag_masks"))
    translator: FlagTranslator | None = None
    if variable.dtype.kind not in "fiu":
        translator = None
    elif masks:
        values = parse_numbers(variable.attrs.get("flag_values"))
        translator = flag_schemes.parse_bit_scheme(masks, values, meanings, flag_name, context.warn)
    elif scheme := _find_scheme(variable, flag_name) or producer_scheme:
        translator = lambda producer_flags: flag_schemes.translate_flags(producer_flags, scheme)  # noqa: E731
    if translator is None:
        warn_unused(flag_name, context)
    else:
        context.account.record(Topic.FLAG, role, flag_name, "file", meanings or None)
    return translator


def _find_scheme(variable: "xr.Variable", flag_name: str) -> FlagScheme | None:
    """Return the scheme that a flag variable declares, explains in words, or names."""
    values = " ".join(f"{number:.0f}" for number in parse_numbers(variable.attrs.get("flag_values")))
    if scheme := flag_schemes.parse_declared_scheme(values, get_attribute(variable, "flag_meanings")):
        return scheme
    texts = [
        text for _, text in find_attributes(variable, r".*(name|comments?|descr\w*|conv\w*|notes?|meanings?)")
    ]
    for text in texts:
        if scheme := flag_schemes.parse_described_scheme(text):
            return scheme
    if "flag_meanings" in variable.attrs:
        return None
    description = " ".join([flag_name, *texts])
    return next(
        (scheme for words, scheme in _NAMED_SCHEMES.items() if re.search(words, description, re.I)), None
    )


def warn_of_unlinked_codes(data: "xr.Dataset", time_dimension: Hashable, context: ReadContext) -> None:
    """Warn of an unread series of a few codes that belongs to no other variable, as it may be a flag."""
    linked = " ".join(get_attribute(variable, "ancillary_variables") for variable in data.variables.values())
    for name in context.account.unread:
        variable = data.variables[name]
        is_series = time_dimension in variable.dims and variable.size == data.sizes[time_dimension]
        is_of_another = name in linked.split() or any(
            str(other) in re.split(r"_(?=[^_]+$)", name) for other in data.variables if other != name
        )
        has_unit = get_attribute(variable, "units") not in ("", "1")
        is_warned_of = any(name in warning for warning in context.warnings)
        if not is_series or is_of_another or has_unit or is_warned_of:
            continue
        values = variable.to_numpy().ravel()
        if values.dtype.kind in "fiu":
            values = values[~np.isnan(values)]
            if (values != np.rint(values)).any():
                continue
        codes, counts = np.unique(values.astype(str), return_counts=True)
        warn_if_sorts_records(name, dict(zip(codes.tolist(), counts.tolist(), strict=True)), context)


def warn_unused(flag_name: str, context: ReadContext) -> None:
    """Warn that a variable's flags were not honoured."""
    context.warn(f"the flags in {flag_name} were not used; remove bad records first")
