"""Translate producers' quality flags into IMOS flags. "Not evaluated" counts as usable."""

import re
from collections.abc import Callable, Mapping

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
    flags.PROBABLY_GOOD: r"probably_(good|correct|ok).*",
    flags.GOOD: r"(quality_|data_|qc_|very_)?(good|pass|ok|valid|accept|correct$|correct_|excellent|best).*"
    r"|not_(yet_)?(evaluated|tested|assessed)|not?_(qc|check|quality|error|problem|flag).*"
    r"|un(known|checked|tested|evaluated|flagged)|nominal.*|value_changed|changed_value",
    flags.MISSING: r"missing.*",
}
_FAULT_WORDS = re.compile(
    r"bad|fail|error|invalid|suspect|spike|question|doubt|reject|erroneous|out_of|outlier|flat|stuck|fault"
    r"|poor|unreliable|missing|exceed|(^|_)(land|dry)($|_)"
)
_MAX_DESCRIPTION_LENGTH = 2000


def translate_flags(producer_flags: Floats, scheme: FlagScheme) -> Ints:
    """Return our flag for each of a producer's. A record without one (NaN) was not evaluated, so is good."""
    our_flags = np.select([producer_flags == flag for flag in scheme], list(scheme.values()), flags.BAD)
    return np.where(np.isnan(producer_flags), flags.GOOD, our_flags).astype(np.int8)


def parse_declared_scheme(flag_values: str, flag_meanings: str) -> FlagScheme | None:
    """Build a scheme from the two CF attributes, or return None if they do not say which flags are usable."""
    numbers = [int(number) for number in re.findall(r"-?\d+", flag_values)]
    meanings = _split_meanings(flag_meanings, len(numbers))
    return _build_scheme(dict(zip(numbers, meanings, strict=True))) if meanings else None


def parse_described_scheme(text: str) -> FlagScheme | None:
    """Build a scheme from words such as `0 = good, 1 = bad`, or return None if they give none."""
    pairs = re.findall(r"(?<![\w.])(-?\d+)\s*[=:-]\s*([a-z][a-z _]*)", text[:_MAX_DESCRIPTION_LENGTH].lower())
    return _build_scheme({int(number): "_".join(words.split()) for number, words in pairs})


def _split_meanings(flag_meanings: str, count: int) -> list[str]:
    """Return so many meanings, or none. CF parts them by spaces, and some producers by commas."""
    for separator in (r"[\s,]+", r"\s*[,;]\s*"):
        meanings = re.split(separator, flag_meanings.lower().strip(" ,;"))
        if len(meanings) == count:
            return [re.sub(r"[\s-]+", "_", meaning) for meaning in meanings]
    return []


def _find_our_flag(meaning: str) -> int:
    matches = (flag for flag, pattern in _MEANING_PATTERNS.items() if re.fullmatch(pattern, meaning))
    return next(matches, flags.BAD)


def _build_scheme(meanings: Mapping[int, str]) -> FlagScheme | None:
    """Build a scheme from the meaning of each flag. One that lists only faults leaves 0 for good."""
    scheme = {number: _find_our_flag(meaning) for number, meaning in meanings.items()}
    if any(flag in flags.USABLE for flag in scheme.values()):
        return scheme
    lists_only_faults = meanings and all(_FAULT_WORDS.search(meaning) for meaning in meanings.values())
    return scheme | {0: flags.GOOD} if lists_only_faults and 0 not in scheme else None


def mentions_quality(flag_meanings: str) -> bool:
    """Tell whether any of a flag's meanings is a fault."""
    return any(_FAULT_WORDS.search(meaning) for meaning in flag_meanings.lower().split())


def parse_bit_scheme(
    masks: list[float], values: list[float], flag_meanings: str, name: str, warn: Callable[[str], None]
) -> Callable[[Floats], Ints] | None:
    """Return the function that translates the flag variable `name`, whose bits are separate conditions.

    A condition holds where the flag has a bit of its mask or, if `values` are given, where the masked flag
    equals its value. A fault makes the record bad. Any other condition but a good one draws a warning.
    """
    meanings = _split_meanings(flag_meanings, len(masks))
    if not meanings or len(values) not in (0, len(masks)):
        return None

    def translate_bits(producer_flags: Floats) -> Ints:
        bits = np.nan_to_num(producer_flags).astype(np.int64)
        our_flags = np.full(bits.shape, flags.GOOD, np.int8)
        for index, meaning in enumerate(meanings):
            masked = bits & int(masks[index])
            holds = (masked == values[index] if values else masked != 0) & ~np.isnan(producer_flags)
            if _find_our_flag(meaning) in flags.USABLE or not holds.any():
                continue
            if _FAULT_WORDS.search(meaning):
                our_flags[holds] = flags.BAD
            else:
                warn(f"{name} marks some records as {meaning}, and they were kept")
        return our_flags

    return translate_bits
