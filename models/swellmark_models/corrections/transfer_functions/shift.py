"""The two simplest transfer functions: no change, and the Delta method (Penalba et al. 2023, eq. 1)."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from swellmark_models.arrays import Floats
from swellmark_models.corrections.transfer_functions.base import TransferFunction
from swellmark_models.pairing.pairs import ModelSample, Pairs

MIN_RATIO = 0.1  # keeps a calm positive and rising under a negative shift


@dataclass(frozen=True)
class Unchanged(TransferFunction):
    """The transfer function of the method "none"."""

    form: Literal["unchanged"] = "unchanged"

    def apply(self, sample: ModelSample) -> Floats:
        return sample.value


@dataclass(frozen=True)
class Shift(TransferFunction):
    """A constant added to every value: corrected = max(x + delta, 0.1·x)."""

    delta: float
    form: Literal["shift"] = "shift"

    def apply(self, sample: ModelSample) -> Floats:
        return np.asarray(np.maximum(sample.value + self.delta, MIN_RATIO * sample.value))

    def parameters(self) -> dict[str, float]:
        return {"delta": self.delta}


def fit_delta(pairs: Pairs) -> Shift:
    """Fit the Delta method: delta = mean(observed − model)."""
    return Shift(float(np.mean(pairs.observed - pairs.model.value)))
