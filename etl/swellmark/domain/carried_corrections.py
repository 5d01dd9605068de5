"""What a corrected series carries from one step to the next: its values, intervals, marks and warnings."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from swellmark.domain.variables import SERIES_VARIABLES
from swellmark_models.corrections.fit import CorrectedSeries, Fit
from swellmark_models.corrections.methods import NONE
from swellmark_models.corrections.storm_peaks import UNFIT_TAIL

LARGE_DIRECTION_BIAS_DEGREES = 15


@dataclass(frozen=True)
class CarriedCorrection(CorrectedSeries):
    """One corrected variable, with what its fit warns of. Where there is no interval, its ends are NaN."""

    warnings: tuple[str, ...] = ()
    """The fit's warnings. A CSV file keeps only that of an unfit tail."""
    direction_bias: float | None = None
    """The hindcast's wave direction less the buoy's, in degrees, if that is large and is not corrected."""
    fit: Fit | None = None
    """None if the series came through a table, which has no room for it."""
    provenance: dict[str, str] = field(default_factory=dict)
    """Where the fit comes from. In NetCDF each item is an attribute, with `correction_` before its name."""

    @classmethod
    def from_fit(
        cls, fit: Fit, corrected: CorrectedSeries, provenance: Mapping[str, str] | None = None
    ) -> "CarriedCorrection":
        """Join a fit with the series that it gave."""
        return cls(
            corrected.value,
            corrected.low,
            corrected.high,
            corrected.extrapolated,
            corrected.unverified,
            fit.warnings,
            _find_large_direction_bias(fit),
            fit,
            dict(provenance or {}),
        )

    @property
    def tail_warning(self) -> str | None:
        """The warning that the corrected storms are unfit for design, if there is one."""
        return next((warning for warning in self.warnings if UNFIT_TAIL in warning), None)


def _find_large_direction_bias(fit: Fit) -> float | None:
    if fit.variable == "wind" or fit.direction_bias is None:  # a wind fit's is that of the wind
        return None
    return round(fit.direction_bias, 1) if abs(fit.direction_bias) >= LARGE_DIRECTION_BIAS_DEGREES else None


def compose_corrections(*layers: Mapping[str, CarriedCorrection]) -> dict[str, CarriedCorrection]:
    """Merge sets of corrections, by variable. A later correction of a variable replaces an earlier one.

    The result is in the order of `SERIES_VARIABLES`. Once the direction is corrected, none has its bias.
    """
    merged = {name: layer[name] for name in SERIES_VARIABLES for layer in layers if name in layer}
    direction = merged.get("dir")
    if direction is None or (direction.fit and direction.fit.method == NONE):
        return merged
    return {name: replace(correction, direction_bias=None) for name, correction in merged.items()}


def find_direction_bias(corrections: Mapping[str, CarriedCorrection]) -> float | None:
    """Return the large, uncorrected bias of the wave direction that any of the corrections tells of."""
    biases = (correction.direction_bias for correction in corrections.values())
    return next((bias for bias in biases if bias is not None), None)


def describe_direction_bias(degrees: float) -> str:
    """Word the warning of a large bias in direction."""
    side = "clockwise" if degrees > 0 else "anticlockwise"
    return f"the wave direction is {abs(degrees):.0f}° {side} of the buoy's on average, and is not corrected"
