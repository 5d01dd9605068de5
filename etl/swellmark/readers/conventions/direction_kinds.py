"""Tell from its name whether a wave direction is that of the spectral peak, or a mean over the spectrum."""

import re

from swellmark.readers.conventions.variable_names import normalise_name

# Each is matched against a name as `normalise_name` spells it, which may end in a unit.
_PEAK_NAME = re.compile(
    r".*(peak|pic|dominant|densitymaximum)|(pkdir|dp|dirp|dirtp|pdir|vped|wpdi|wavedp|thetap)"
)
_MEAN_NAME = re.compile(r".*(mean|media|moyen)|(mwd|vmdr|sswmd|thq|dirm|dm|mdir|thetam)")


def find_direction_kind(name: str, file_format: str = "") -> str | None:
    """Return "peak" or "mean", or None if the name does not say."""
    if file_format.startswith("ndbc"):
        return "peak"  # its MWD is the direction at the dominant period
    normalised = normalise_name(name)
    if _PEAK_NAME.match(normalised):
        return "peak"
    return "mean" if _MEAN_NAME.match(normalised) else None
