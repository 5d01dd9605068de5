"""Calibrated ocean-wave data, kept current. The names in `__all__` are public; every module is private."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from swellmark.api.corrections import Correction, assess, fit, load_fit
    from swellmark.shared.errors import InputError

__all__ = ["Correction", "InputError", "assess", "fit", "load_fit"]


def __getattr__(name: str) -> Any:
    """On first use, so that the command line starts without pandas and scipy."""
    if name not in __all__:
        raise AttributeError(f"module 'swellmark' has no attribute {name!r}")
    return getattr(import_module("swellmark.api.corrections"), name)
