"""Declare where each producer's along-track files keep their variables. A new format goes in `LAYOUTS`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from swellmark.domain.missions import LEVEL_3_PRODUCT
from swellmark.domain.records import MULTI_MISSION_FORMAT, Finality
from swellmark_models import flags
from swellmark_models.arrays import Bools, Floats

RecordTest = Callable[[Floats], Bools]
"""Marks the records that pass, from one variable's values."""


def _is_among(*values: int) -> RecordTest:
    return lambda column: np.isin(column, values)


def _is_not_among(*values: int) -> RecordTest:
    """Build a test that every other value passes, and so does a flag that is not set."""
    return lambda column: ~np.isin(column, values)


def _is_not_positive(column: Floats) -> Bools:
    return ~(column > 0)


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
    known_products: str = ".*"
    """A pattern for the products whose variables are known to be these. Any other draws a warning."""
    signature: str = ""
    """A pattern that the file's attributes must have, to tell it from formats with the same variables."""
    recognised_by: tuple[str, ...] | None = None
    """The variables that a file must have beside the axes. By default, the wave height."""
    mission_codes: str | None = None
    """In a file of several missions, the variable that gives each record's, by its `flag_meanings`."""
    sea_tests: tuple[Mapping[str, RecordTest], ...] = ()
    """Sets of tests by variable, which a record over the sea passes.

    The first set whose variables all exist is used. Failing that, our own coastline is.
    """
    ice_free_tests: Mapping[str, RecordTest] | None = None
    """Tests by variable, each used if it exists. None where the producer has removed ice already."""
    acceptance_tests: Mapping[str, Mapping[str, RecordTest]] = field(default_factory=dict)
    """By column, the tests of the producer's flags that a good value passes. Each is used if it exists."""
    quality_flags: Mapping[str, str] = field(default_factory=dict)
    """By flag column, where the producer has done all the quality control."""
    flags_by_quality: Mapping[int, int] = field(default_factory=dict)
    """Our flag for each value of `quality_flags`. Any other value is missing."""
    low_resolution_tests: Mapping[str, RecordTest] = field(default_factory=dict)
    """Tests by variable, which a record fails if the altimeter was in SAR mode."""
    full_file_has: tuple[str, ...] = ()
    """The variables without which a file is reduced, where such a file does not say so."""
    always_reduced: bool = False
    """Whether the format leaves out the noise and the flags that the agency's own files have."""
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


def _build_flag_tests(variables: Mapping[str, str], pattern: str) -> dict[str, dict[str, RecordTest]]:
    """Test each measured column by a flag in which 1 is bad. `pattern` makes its name from the column's."""
    measured = [column for column in ("hs_raw", "sigma0", "hs_c", "sigma0_c") if column in variables]
    return {column: {pattern.format(variables[column]): _is_not_among(1)} for column in measured}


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
    "wind_raw": "data_01/wind_speed_alt|data_01/ku/wind_speed_alt",  # Jason-3's baseline G moved it
    "model_wind_east": "data_01/wind_speed_mod_u",
    "model_wind_north": "data_01/wind_speed_mod_v",
    "elevation": "data_01/depth_or_elevation",
}
_SENTINEL_3 = _band_variables("{quantity}_ocean{part}_01_{band}", "ku", "c")
# From baseline 005, the agency advises the flags named `quality_`. They are unset where there is no value.
_SENTINEL_3_TESTS: dict[str, dict[str, RecordTest]] = {
    "hs_raw": {"quality_swh_ocean_01_ku|swh_ocean_qual_01_ku": _is_among(0)},
    "wind_raw": {"quality_wind_speed_alt_01_ku": _is_among(0)},
    "sigma0": {"sig0_ocean_qual_01_ku": _is_not_among(1)},
    "hs_c": {"swh_ocean_qual_01_c": _is_not_among(1)},
    "sigma0_c": {"sig0_ocean_qual_01_c": _is_not_among(1)},
}
_PLAIN_AXES = ("time", "lat", "lon")
_GROUPED_AXES = ("data_01/time", "data_01/latitude", "data_01/longitude")
_GROUPED_SEA = ({"data_01/surface_classification_flag": _is_among(0)},)
_GROUPED_ICE = {"data_01/ice_flag": _is_not_among(1), "data_01/rad_sea_ice_flag": _is_not_among(1)}
# σ0 moves with the baseline, which older files give only in their name: the `e` of JA1_GPN_2PeP001.
_CNES_BASELINE = r"(?:Processing Baseline |_[OIG]P[NRS]_2P)([A-Za-z])"
_CNES_PRODUCTS = r"GDR-[A-GT]"
# A reduced file has one flag for all the altimeter's values.
_FLAT_FLAG = "qual_alt_1hz_{}|alt_quality_flag"

JASON_FLAT = PassLayout(
    "jason-gdr",
    _PLAIN_AXES,
    _FLAT,
    "GDR-{}",
    _CNES_BASELINE,
    _CNES_PRODUCTS,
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
    acceptance_tests=_build_flag_tests(_FLAT, _FLAT_FLAG),
)

# The bits of RADS's variable `flags`, as its conf/rads.xml gives them.
_SAR_MODE_BIT = 0
_NOT_OCEAN_BIT = 5
_RAIN_OR_ICE_BIT = 7
_BAD_HEIGHT_BIT = 12
_BAD_SIGMA0_BIT = 13


def _build_rads_tests(height_bits: list[int], sigma0_bits: list[int]) -> dict[str, dict[str, RecordTest]]:
    """Test the bits of a pass file's `flags`, and the variables into which an extract unpacks them."""
    rain = {"qual_alt_rain_ice": _is_not_among(1, 2, 4)} if _RAIN_OR_ICE_BIT in sigma0_bits else {}
    height = {"qual_swh": _is_not_among(1)} if _BAD_HEIGHT_BIT in height_bits else {}
    return {
        "hs_raw": {"flags": _has_bits_clear(*height_bits)} | height | rain,
        "sigma0": {"flags": _has_bits_clear(*sigma0_bits), "qual_sig0": _is_not_among(1)} | rain,
    }


_RADS_VARIABLES = _band_variables("{quantity}{part}_{band}|{quantity}{part}_ka|{quantity}{part}", "ku")
_RADS = PassLayout(
    "rads",
    _PLAIN_AXES,
    _RADS_VARIABLES | {"hs_c": "swh_c", "sigma0_c": "sig0_c", "wind_raw": "wind_speed_alt|wind_speed"},
    "RADS",
    signature=r"RADS",
    recognised_by=(),  # an extract holds only what was asked for, and one without waves is to be told so
    sea_tests=({"surface_type|surface_class": _is_among(0)}, {"flags": _has_bits_clear(_NOT_OCEAN_BIT)}),
    ice_free_tests={"seaice_conc": _is_not_positive},
    acceptance_tests=_build_rads_tests(
        [_RAIN_OR_ICE_BIT, _BAD_HEIGHT_BIT], [_RAIN_OR_ICE_BIT, _BAD_SIGMA0_BIT]
    ),
    low_resolution_tests={"flag_alt_oper_mode": _is_not_positive, "flags": _has_bits_clear(_SAR_MODE_BIT)},
    full_file_has=(_RADS_VARIABLES["hs_std"], "flags|qual_swh"),
    max_gap_s=5,
)
_RADS_MISSIONS = (
    # SARAL's bit marks ice alone.
    replace(
        _RADS,
        signature=r"RADS.*(?i:SARAL)",
        ice_free_tests={
            "seaice_conc": _is_not_positive,
            "flags": _has_bits_clear(_RAIN_OR_ICE_BIT),
            "qual_alt_rain_ice": _is_not_among(1),
        },
    ),
    # RADS itself does not edit these by their rain flag.
    replace(
        _RADS,
        signature=r"RADS.*(?i:JASON-?3|SWOT|GFO)",
        acceptance_tests=_build_rads_tests([_BAD_HEIGHT_BIT], [_BAD_SIGMA0_BIT]),
    ),
    # Nor these, for which it has no flag of the wave height either.
    replace(
        _RADS,
        signature=r"RADS.*(?i:ENVISAT|GEOSAT)",
        acceptance_tests=_build_rads_tests([], [_BAD_SIGMA0_BIT]),
    ),
)

# Version 1 has σ0 adjusted to the scale of the wind model. Later versions name it by its band.
_CCI_VARIABLES = {
    "hs_raw": "swh",
    "hs_provider": "swh_adjusted",
    "sigma0": "sigma0_adjusted|sigma0|sigma0_ku|sigma0_ka",
}
_CCI_HEIGHT_QUALITY = "swh_quality_level|swh_quality"
_CCI_SIGMA0_QUALITY = "sigma0_ku_quality_level|sigma0_ka_quality_level|sigma0_quality_level|sigma0_quality"
_CCI_L2P = PassLayout(
    "cci-l2p",
    _PLAIN_AXES,
    _CCI_VARIABLES
    | _with_statistics("hs_raw", "swh", "swh_rms", "swh_num_valid|swh_numval")
    | {"sigma0_std": "sigma0_rms|sigma0_ku_rms|sigma0_ka_rms"}
    | {"sigma0_count": "sigma0_num_valid|sigma0_ku_num_valid|sigma0_ka_num_valid"},
    "CCI-{}",
    r"product_version=v?(\d+(?:\.\d+)*)",
    r"CCI-[1-5](\.\d+)*",
    recognised_by=("swh", "swh_adjusted"),
    quality_flags={
        "hs_flag": _CCI_HEIGHT_QUALITY,
        "sigma0_flag": f"{_CCI_SIGMA0_QUALITY}|{_CCI_HEIGHT_QUALITY}",
    },
    flags_by_quality={1: flags.BAD, 2: flags.PROBABLY_GOOD, 3: flags.GOOD},
)
_CCI_L3 = replace(
    _CCI_L2P,
    name=MULTI_MISSION_FORMAT,
    recognised_by=("swh", "swh_adjusted", "satellite"),
    mission_codes="satellite",
    always_reduced=True,
    max_gap_s=60,
)

# The first that fits a file reads it.
LAYOUTS = (
    _CCI_L3,
    _CCI_L2P,
    *_RADS_MISSIONS,
    _RADS,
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
        flags_by_quality={0: flags.GOOD, 1: flags.PROBABLY_GOOD, 2: flags.BAD},
    ),
    PassLayout(
        "hy2-gdr",
        _PLAIN_AXES,
        _FLAT,
        "GDR-{}",
        r"_[GIOS]DR_2[A-Z]([A-Z])_",
        r"GDR-[A-CT]",
        signature=r"HY-?2",
        sea_tests=JASON_FLAT.sea_tests[:1],
        ice_free_tests=JASON_FLAT.ice_free_tests,
        acceptance_tests=JASON_FLAT.acceptance_tests,
    ),
    JASON_FLAT,
    PassLayout(
        "saral-gdr",
        _PLAIN_AXES,
        _SARAL,
        "GDR-{}",
        _CNES_BASELINE,
        _CNES_PRODUCTS,
        signature=r"GDR",
        sea_tests=({"surf_class|surface_type": _is_among(0)},),
        ice_free_tests=JASON_FLAT.ice_free_tests,
        acceptance_tests=_build_flag_tests(_SARAL, _FLAT_FLAG),
    ),
    PassLayout(
        "sentinel6-l2",
        _GROUPED_AXES,
        _GROUPED,
        "{}-{}",
        r"\b([LH]R)\b.*Processing Baseline (\w+)",
        r"[LH]R-(F0\d|G01)",
        signature=r"Sentinel.?6",
        sea_tests=_GROUPED_SEA,
        ice_free_tests=_GROUPED_ICE,
        acceptance_tests=_build_flag_tests(_GROUPED, "{}_qual"),
    ),
    PassLayout(
        "jason-gdr-f",
        _GROUPED_AXES,
        _GROUPED,
        "GDR-{}",
        _CNES_BASELINE,
        _CNES_PRODUCTS,
        sea_tests=_GROUPED_SEA,
        ice_free_tests=_GROUPED_ICE,
        acceptance_tests=_build_flag_tests(_GROUPED, "{0}_compression_qual|{0}_qual|data_01/alt_qual"),
    ),
    PassLayout(
        "sentinel3-l2",
        ("time_01", "lat_01", "lon_01"),
        _SENTINEL_3
        | {"wind_raw": "wind_speed_alt_01_ku", "elevation": "odle_01"}
        | {"model_wind_east": "wind_speed_mod_u_01", "model_wind_north": "wind_speed_mod_v_01"},
        "L2-{}",
        r"_(?:NR|ST|NT)_(\w{3})\b",
        r"L2-(00[1-6]|G6\d)",  # baseline 006 has G61 in its products' names
        sea_tests=({"surf_type_01|surf_class_01": _is_among(0)},),
        ice_free_tests={"open_sea_ice_flag_01_ku": _is_not_among(1, 2, 3, 4)},
        acceptance_tests=_SENTINEL_3_TESTS,
        full_file_has=(_SENTINEL_3["hs_std"],),
    ),
    PassLayout(
        "sentinel3-20hz",
        ("time_echo_sar_ku", "lat_echo_sar_ku", "lon_echo_sar_ku"),
        {"hs_raw": "swh_lrrmc_corr_hfa_20_ku", "sigma0": "sigma0_lrrmc_20_ku"},
        "LR-RMC",
        ice_free_tests={},
        acceptance_tests={
            column: {"flag_mqe_lrrmc_20_ku": _is_not_among(1)} for column in ("hs_raw", "sigma0")
        },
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
        always_reduced=True,
        max_gap_s=60,
    ),
    PassLayout(
        "cfosat-l2p",
        ("time_nadir_l2", "lat_nadir_l2", "lon_nadir_l2"),
        {"hs_raw": "nadir_swh_box", "wind_raw": "nadir_wind_box"},
        "L2P-{}",
        r"\b(OP\w\w)\b",
        r"L2P-OP0[1-6]",
        sea_tests=({"flag_valid_swh_box": _is_among(0)},),  # a box can be valid though its centre is on land
        acceptance_tests={"wind_raw": {"flag_valid_wind_box": _is_not_among(1)}},
    ),
)
