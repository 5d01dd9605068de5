"""Interpret a NetCDF file by the CF conventions: which variable is which, and what its values mean."""

from swellmark.readers.conventions.cf.attributes import get_attribute
from swellmark.readers.conventions.cf.cell_methods import read_averaging_window
from swellmark.readers.conventions.cf.conversion import (
    VariableConversion,
    find_conversion,
    find_north_bearings,
    turn_to_true_north,
)
from swellmark.readers.conventions.cf.dataset import open_dataset
from swellmark.readers.conventions.cf.roles import find_period_kind, find_variables
from swellmark.readers.conventions.cf.time_axis import read_time_axis

__all__ = [
    "UNSUPPORTED_TRACK_MESSAGE",
    "VariableConversion",
    "find_conversion",
    "find_north_bearings",
    "find_period_kind",
    "find_variables",
    "get_attribute",
    "open_dataset",
    "read_averaging_window",
    "read_time_axis",
    "turn_to_true_north",
]

UNSUPPORTED_TRACK_MESSAGE = (
    "it is a track, in a NetCDF layout that is not read (the manual lists those that are); "
    "export it as a table of time,lat,lon,hs and pass --mission"
)
