"""Declare where each producer's along-track files keep their variables. A new format goes in `LAYOUTS`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from swellmark.domain.missions import LEVEL_3_PRODUCT
from swellmark.domain.records import Finality
from swellmark_models.arrays import Bools, Floats

RecordTest = Callable[[Floats], Bools]
"""Marks the records that pass, from one variable's values."""


def _is_among(*values: int) -> RecordTest:
    return lambda column: np.isin(column, values)


def _is_not_among(*values: int) -> RecordTest:
    """Build a test that every other value passes, and so does a flag that is not set."""
    return lambda column: ~np.isin(column, values)


def _has_bits_clear(*bits: int) -> RecordTest:
    mask = sum(1 << bit for bit in bits)
    return lambda column: np.asarray((np.nan_to_num(column).astype(np.int64) & mask) == 0)


@dataclass(frozen=True)
class PassLayout:
    """How to recognise and read one format of along-track file.

    A variable is given by its path in the file, as in `data_01/time`. `a|b` takes the first that exists.
    """

    name: str
    """The format's name, as `inspect` shows it."""
    axes: tuple[str, str, str]
    """The variables of time, latitude and longitude."""
    variables: Mapping[str, str]
    """The variable for each column of the IMOS layout."""
    product: str
    """The name under which its records are calibrated. Each `{}` takes a group of `baseline`."""
    baseline: str | None = None
    """A pattern for the processing baseline, sought in the file's attributes and then in its name."""
    signature: str = ""
    """A pattern that the file's attributes must have, to tell it from formats with the same variables."""
    sea_tests: tuple[Mapping[str, RecordTest], ...] = ()
    """Sets of tests by variable, which a record over the sea passes.

    The first set whose variables all exist is used. Failing that, our own coastline is.
    """
    ice_free_tests: Mapping[str, RecordTest] | None = None
    """Tests by variable, each used if it exists. None where the producer has removed ice already."""
    rejection_flags: Mapping[str, str] = field(default_factory=dict)
    """By column, the variable in which 1 means bad."""
    quality_flags: Mapping[str, str] = field(default_factory=dict)
    """By flag column, where the producer has done all the quality control: 0 good, 1 acceptable, 2 bad."""
    sar_mode: str | None = None
    """The variable that is above 0 where the altimeter was in SAR mode."""
    finality: Finality = Finality.FINAL
    """It holds unless the file says that it is a real-time or interim product."""
    max_gap_s: float = np.inf
    """The file speaks for the time between two records up to this far apart. Infinite for one pass."""
    at_20_hz: bool = False
    """Whether its records must first be compressed to 1 Hz."""


def _with_statistics(column: str, value: str, deviation: str, count: str) -> dict[str, str]:
    """Map a column, and those of its standard deviation and count, to their variables."""
    stem = column.removesuffix("_raw")
    return {column: value, f"{stem}_std": deviation, f"{stem}_count": count}


def _band_variables(pattern: str, main_band: str, second_band: str | None = None) -> dict[str, str]:
    """Map the columns of wave height and σ0 in one or two bands to their variables.

    `pattern` has {quantity} (swh or sig0), {part} (nothing, _rms or _numval) and {band}.
    """
    columns = [("hs_raw", "swh", main_band), ("sigma0", "sig0", main_band)]
    if second_band:
        columns += [("hs_c", "swh", second_band), ("sigma0_c", "sig0", second_band)]
    variables: dict[str, str] = {}
    for column, quantity, band in sorted(columns):
        names = [pattern.format(quantity=quantity, part=part, band=band) for part in ("", "_rms", "_numval")]
        variables |= _with_statistics(column, *names)
    return variables


def _flag_variables(variables: Mapping[str, str], pattern: str) -> dict[str, str]:
    """Name the rejection flag of each measured column, by putting its variable's name into `pattern`."""
    measured = ("hs_raw", "sigma0", "hs_c", "sigma0_c")
    return {column: pattern.format(variables[column]) for column in measured if column in variables}


# The older GDRs are flat. The newer keep their 1 Hz records in the group `data_01`.
_FLAT_EXTRAS = {
    "wind_raw": "wind_speed_alt",
    "model_wind_east": "wind_speed_model_u",
    "model_wind_north": "wind_speed_model_v",
    "elevation": "bathymetry",
}
_FLAT = _band_variables("{quantity}{part}_{band}", "ku", "c") | _FLAT_EXTRAS
_SARAL = _band_variables("{quantity}{part}", "") | _FLAT_EXTRAS
_GROUPED = _band_variables("data_01/{band}/{quantity}_ocean{part}", "ku", "c") | {
    "wind_raw": "data_01/wind_speed_alt",
    "model_wind_east": "data_01/wind_speed_mod_u",
    "model_wind_north": "data_01/wind_speed_mod_v",
    "elevation": "data_01/depth_or_elevation",
}
_SENTINEL_3 = _band_variables("{quantity}_ocean{part}_01_{band}", "ku", "c")
_PLAIN_AXES = ("time", "lat", "lon")
_GROUPED_AXES = ("data_01/time", "data_01/latitude", "data_01/longitude")
_GROUPED_SEA = ({"data_01/surface_classification_flag": _is_among(0)},)
_GROUPED_ICE = {"data_01/ice_flag": _is_not_among(1), "data_01/rad_sea_ice_flag": _is_not_among(1)}
# σ0 moves with the baseline, which older files give only in their name: the `e` of JA1_GPN_2PeP001.
_CNES_BASELINE = r"(?:Processing Baseline |_[OIG]P[NRS]_2P)([A-Za-z])"

JASON_FLAT = PassLayout(
    "jason-gdr",
    _PLAIN_AXES,
    _FLAT,
    "GDR-{}",
    _CNES_BASELINE,
    signature=r"GDR",
    sea_tests=(
        {"surface_type": _is_among(0)},
        # Jason-1's reduced files have no surface type.
        {
            "rad_surf_type": _is_among(0),
            "alt_echo_type": _is_among(0),
            "bathymetry": lambda height: height < 0,
        },
    ),
    ice_free_tests={"ice_flag": _is_not_among(1)},
    rejection_flags=_flag_variables(_FLAT, "qual_alt_1hz_{}"),
)

# The first that fits a file reads it.
LAYOUTS = (
    PassLayout(
        "rads",
        _PLAIN_AXES,
        _band_variables("{quantity}{part}_{band}|{quantity}{part}_ka|{quantity}{part}", "ku")
        | {"hs_c": "swh_c", "sigma0_c": "sig0_c", "wind_raw": "wind_speed_alt|wind_speed"},
        "RADS",
        signature=r"RADS",
        sea_tests=({"surface_type|surface_class": _is_among(0)}, {"flags": _has_bits_clear(5)}),
        ice_free_tests={"seaice_conc": lambda percent: ~(percent > 0)},
        rejection_flags={"hs_raw": "qual_swh", "sigma0": "qual_sig0"},
        sar_mode="flag_alt_oper_mode",
        max_gap_s=5,
    ),
    PassLayout(
        "globwave-l2p",
        _PLAIN_AXES,
        _with_statistics("hs_raw", "swh", "swh_rms", "swh_num_valid")
        | _with_statistics("sigma0", "sigma0", "sigma0_rms", "sigma0_num_valid")
        | {"hs_provider": "swh_calibrated", "wind_raw": "wind_speed_alt", "elevation": "bathymetry"}
        | {"wind_provider": "wind_speed_alt_calibrated"},
        "GlobWave",
        signature=r"GlobWave",
        sea_tests=({"rejection_flags": _has_bits_clear(26, 27)},),
        ice_free_tests={"rejection_flags": _has_bits_clear(11)},
        quality_flags={"hs_flag": "swh_quality", "sigma0_flag": "sigma0_quality"},
    ),
    PassLayout(
        "hy2-gdr",
        _PLAIN_AXES,
        _FLAT,
        "GDR-{}",
        r"_[GIOS]DR_2[A-Z]([A-Z])_",
        signature=r"HY-?2",
        sea_tests=JASON_FLAT.sea_tests[:1],
        ice_free_tests=JASON_FLAT.ice_free_tests,
        rejection_flags=JASON_FLAT.rejection_flags,
    ),
    JASON_FLAT,
    PassLayout(
        "saral-gdr",
        _PLAIN_AXES,
        _SARAL,
        "GDR-{}",
        _CNES_BASELINE,
        signature=r"GDR",
        sea_tests=({"surf_class|surface_type": _is_among(0)},),
        ice_free_tests=JASON_FLAT.ice_free_tests,
        rejection_flags=_flag_variables(_SARAL, "qual_alt_1hz_{}"),
    ),
    PassLayout(
        "sentinel6-l2",
        _GROUPED_AXES,
        _GROUPED,
        "{}-{}",
        r"\b([LH]R)\b.*Processing Baseline (\w+)",
        signature=r"Sentinel.?6",
        sea_tests=_GROUPED_SEA,
        ice_free_tests=_GROUPED_ICE,
        rejection_flags=_flag_variables(_GROUPED, "{}_qual"),
    ),
    PassLayout(
        "jason-gdr-f",
        _GROUPED_AXES,
        _GROUPED,
        "GDR-{}",
        _CNES_BASELINE,
        sea_tests=_GROUPED_SEA,
        ice_free_tests=_GROUPED_ICE,
        rejection_flags=_flag_variables(_GROUPED, "{0}_compression_qual|{0}_qual"),
    ),
    PassLayout(
        "sentinel3-l2",
        ("time_01", "lat_01", "lon_01"),
        _SENTINEL_3
        | {"wind_raw": "wind_speed_alt_01_ku", "elevation": "odle_01"}
        | {"model_wind_east": "wind_speed_mod_u_01", "model_wind_north": "wind_speed_mod_v_01"},
        "L2-{}",
        r"_(?:NR|ST|NT)_(\w{3})\b",
        sea_tests=({"surf_type_01|surf_class_01": _is_among(0)},),
        ice_free_tests={"open_sea_ice_flag_01_ku": _is_not_among(1, 2, 3, 4)},
        rejection_flags={
            column: name.replace("_01_", "_qual_01_")
            for column, name in _flag_variables(_SENTINEL_3, "{}").items()
        },
    ),
    PassLayout(
        "sentinel3-20hz",
        ("time_echo_sar_ku", "lat_echo_sar_ku", "lon_echo_sar_ku"),
        {"hs_raw": "swh_lrrmc_corr_hfa_20_ku", "sigma0": "sigma0_lrrmc_20_ku"},
        "LR-RMC",
        ice_free_tests={},
        rejection_flags=dict.fromkeys(("hs_raw", "sigma0"), "flag_mqe_lrrmc_20_ku"),
        finality=Finality.INTERIM,  # an experiment, which must not displace the agency's product
        at_20_hz=True,
    ),
    PassLayout(
        "copernicus-l3",
        ("time", "latitude", "longitude"),
        {"hs_raw": "VAVH_UNFILTERED|VAVH", "hs_provider": "VAVH"}
        | {"wind_raw": "WIND_SPEED", "wind_provider": "WIND_SPEED"},
        LEVEL_3_PRODUCT,
        signature=r"L3|[Aa]long.track",
        max_gap_s=60,
    ),
    PassLayout(
        "cfosat-l2p",
        ("time_nadir_l2", "lat_nadir_l2", "lon_nadir_l2"),
        {"hs_raw": "nadir_swh_box", "wind_raw": "nadir_wind_box"},
        "L2P-{}",
        r"\b(OP\w\w)\b",
        sea_tests=({"flag_valid_swh_box": _is_among(0)},),  # a box can be valid though its centre is on land
        rejection_flags={"wind_raw": "flag_valid_wind_box"},
    ),
)
