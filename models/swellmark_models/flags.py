"""IMOS quality flags."""

from enum import IntEnum

GOOD = 1
PROBABLY_GOOD = 2
SUSPECT = 3  # SAR mode or a hardware fault
BAD = 4
MISSING = 9

USABLE = (GOOD, PROBABLY_GOOD)
ALL = (GOOD, PROBABLY_GOOD, SUSPECT, BAD, MISSING)


class FlagReason(IntEnum):
    """Why a record is not usable: the first that applies. Stored, so the numbers are fixed."""

    NONE = 0
    MISSING = 1
    PRODUCER = 2
    RANGE = 3
    NOISE = 4
    SPIKE = 5
    MODE = 6
