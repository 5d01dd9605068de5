"""Calibrated ocean-wave data, kept current. The names in `__all__` are public; every module is private."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from swellmark.api.climate import ClimateTarget, calibrate_climate
    from swellmark.api.corrections import Correction, assess, fit, load_fit
    from swellmark.api.releases.release import Release, open_release
    from swellmark.api.statistics import SiteStatistics, site_statistics
    from swellmark.util.errors import InputError

__all__ = [
    "ClimateTarget",
    "Correction",
    "InputError",
    "Release",
    "SiteStatistics",
    "assess",
    "calibrate_climate",
    "fit",
    "load_fit",
    "open_release",
    "site_statistics",
]

_MODULE_OF = {
    "ClimateTarget": "swellmark.api.climate",
    "Correction": "swellmark.api.corrections",
    "InputError": "swellmark.util.errors",
    "Release": "swellmark.api.releases.release",
    "SiteStatistics": "swellmark.api.statistics",
    "assess": "swellmark.api.corrections",
    "calibrate_climate": "swellmark.api.climate",
    "fit": "swellmark.api.corrections",
    "load_fit": "swellmark.api.corrections",
    "open_release": "swellmark.api.releases.release",
    "site_statistics": "swellmark.api.statistics",
}


def __getattr__(name: str) -> Any:
    """Import a public name on first use, so that the command line starts without pandas and scipy."""
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'swellmark' has no attribute {name!r}")
    return getattr(import_module(_MODULE_OF[name]), name)


def __dir__() -> list[str]:
    """List the public names and the module's special attributes, for `dir`, `help` and completion."""
    special_names = [name for name in globals() if name.startswith("__")]
    return [*__all__, *special_names]
