"""Producers' quality flags, as ours. "Not evaluated" is usable."""

import re
from collections.abc import Mapping

import numpy as np

from swellmark_models import flags
from swellmark_models.arrays import Floats, Ints

FlagScheme = Mapping[int, int]
"""By the producer's flag, ours. Any other is bad."""

QARTOD = {1: flags.GOOD, 2: flags.GOOD, 9: flags.MISSING}
OCEANSITES = dict.fromkeys((0, 1, 5, 7), flags.GOOD) | {2: flags.PROBABLY_GOOD, 9: flags.MISSING}
_MEANINGS = {
    flags.PROBABLY_GOOD: r"probably_good.*",
    flags.GOOD: r"(quality_)?(good|pass).*|not_evaluated|not?_(qc|check).*|unknown|nominal.*|value_changed",
    flags.MISSING: r"missing.*",
}


def translate_flags(given: Floats, scheme: FlagScheme) -> Ints:
    ours = np.select([given == key for key in scheme], list(scheme.values()), flags.BAD)
    return np.where(np.isnan(given), flags.GOOD, ours).astype(np.int8)


def parse_declared_scheme(flag_values: str, flag_meanings: str) -> FlagScheme | None:
    """From the CF attributes of those names."""
    numbers, meanings = re.findall(r"-?\d+", flag_values), flag_meanings.lower().split()
    if len(meanings) != len(numbers):
        return None
    scheme = {
        int(number): ours
        for number, meaning in zip(numbers, meanings, strict=True)
        for ours, words in _MEANINGS.items()
        if re.fullmatch(words, meaning)
    }
    return scheme if set(scheme.values()) & set(flags.USABLE) else None
