"""Translate producers' quality flags into IMOS flags. "Not evaluated" counts as usable."""

import re
from collections.abc import Mapping

import numpy as np

from swellmark_models import flags
from swellmark_models.arrays import Floats, Ints

FlagScheme = Mapping[int, int]
"""Our flag for each of a producer's flags. A flag that is not listed is bad."""

QARTOD = {
    1: flags.GOOD,
    2: flags.GOOD,  # not evaluated
    9: flags.MISSING,
}
OCEANSITES = {
    0: flags.GOOD,  # no QC performed
    1: flags.GOOD,
    2: flags.PROBABLY_GOOD,
    5: flags.GOOD,  # value changed
    7: flags.GOOD,  # nominal value
    9: flags.MISSING,
}
# For each of our flags, the words of `flag_meanings` that stand for it.
_MEANING_PATTERNS = {
    flags.PROBABLY_GOOD: r"probably_good.*",
    flags.GOOD: r"(quality_)?(good|pass).*|not_evaluated|not?_(qc|check).*|unknown|nominal.*|value_changed",
    flags.MISSING: r"missing.*",
}


def translate_flags(producer_flags: Floats, scheme: FlagScheme) -> Ints:
    """Return our flag for each of a producer's. A record without one (NaN) was not evaluated, so is good."""
    our_flags = np.select([producer_flags == flag for flag in scheme], list(scheme.values()), flags.BAD)
    return np.where(np.isnan(producer_flags), flags.GOOD, our_flags).astype(np.int8)


def parse_declared_scheme(flag_values: str, flag_meanings: str) -> FlagScheme | None:
    """Build a scheme from the two CF attributes, or return None if they do not say which flags are usable."""
    numbers = re.findall(r"-?\d+", flag_values)
    meanings = flag_meanings.lower().split()
    if len(meanings) != len(numbers):
        return None
    scheme = {}
    for number, meaning in zip(numbers, meanings, strict=True):
        for our_flag, pattern in _MEANING_PATTERNS.items():
            if re.fullmatch(pattern, meaning):
                scheme[int(number)] = our_flag
    has_usable_flag = any(flag in flags.USABLE for flag in scheme.values())
    return scheme if has_usable_flag else None
