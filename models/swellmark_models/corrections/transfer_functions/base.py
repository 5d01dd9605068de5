"""The interface of a transfer function."""

from swellmark_models.arrays import Floats
from swellmark_models.pairing.pairs import ModelSample


class TransferFunction:
    """A fitted mapping from a hindcast's sea states to corrected values."""

    def apply(self, sample: ModelSample) -> Floats:
        """Correct the sample's values.

        The result is NaN where the value is missing. Where another input is missing, a simpler form is used.
        """
        raise NotImplementedError

    def parameters(self) -> dict[str, float]:
        """Return the parameters that mean something alone, and so get a confidence interval, by name."""
        return {}

    @property
    def context(self) -> tuple[str, ...]:
        """The names in `ModelSample.context` that it reads."""
        return ()

    @property
    def uses_direction(self) -> bool:
        """Whether it reads the direction."""
        return False
