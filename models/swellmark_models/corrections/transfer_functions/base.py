"""What every law offers."""

from swellmark_models.arrays import Floats
from swellmark_models.pairing.pairs import ModelSample


class TransferFunction:
    def apply(self, states: ModelSample) -> Floats:
        """NaN where the value is missing. With any other input missing, a simpler form stands in."""
        raise NotImplementedError

    def parameters(self) -> dict[str, float]:
        """Those that mean something alone, and so get an interval."""
        return {}

    @property
    def context(self) -> tuple[str, ...]:
        """The names in `States.context` that it reads."""
        return ()

    @property
    def uses_direction(self) -> bool:
        return False
