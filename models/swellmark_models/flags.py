"""The quality flags of the Integrated Marine Observing System (IMOS), and our reasons for setting them."""

from enum import IntEnum

GOOD = 1
PROBABLY_GOOD = 2
SUSPECT = 3  # SAR mode or a hardware fault
BAD = 4
MISSING = 9

USABLE = (GOOD, PROBABLY_GOOD)
ALL = (GOOD, PROBABLY_GOOD, SUSPECT, BAD, MISSING)


class FlagReason(IntEnum):
    """Why a record is not usable. The first reason that applies is kept.

    The numbers are stored in the database, so they must not change.
    """

    NONE = 0
    MISSING = 1
    PRODUCER = 2  # the producer flagged it as bad
    RANGE = 3  # an impossible value
    NOISE = 4  # its 20 Hz measurements scatter too much
    SPIKE = 5
    MODE = 6  # the instrument was in SAR mode, or faulty
