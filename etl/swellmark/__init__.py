"""Calibrated ocean-wave data, kept current. The names in `__all__` are public; every module is private."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from swellmark.api.climate import ClimateTarget, calibrate_climate
    from swellmark.api.corrections import Correction, assess, fit, load_fit
    from swellmark.util.errors import InputError

__all__ = ["ClimateTarget", "Correction", "InputError", "assess", "calibrate_climate", "fit", "load_fit"]


def __getattr__(name: str) -> Any:
    """On first use, so that the command line starts without pandas and scipy."""
    if name not in __all__:
        raise AttributeError(f"module 'swellmark' has no attribute {name!r}")
    module = "climate" if "climate" in name.lower() else "corrections"
    return getattr(import_module(f"swellmark.api.{module}"), name)
