"""Read NDBC's spectral wave density text of every era, as the wave parameters of its spectra.

The archive's files list their frequencies in the header. A real-time file, `.data_spec`, gives each density
its frequency in brackets.
"""

import re
from dataclasses import dataclass, field

import numpy as np

from swellmark.domain.records import Finality, ParsedFile
from swellmark.readers.buoy import ndbc, station_records
from swellmark.readers.context import ColumnOrigin, ReadContext
from swellmark.readers.conventions.spectral_parameters import PERIOD_KIND, SpectralLayout
from swellmark.readers.files.text_encoding import UnknownFormatError, split_lines
from swellmark.util.errors import InputError
from swellmark_models.arrays import Floats

_HEADER = re.compile(
    r"^[ \t]*#?[ \t]*YY(?:YY)?[ \t]+MM[ \t]+DD[ \t]+hh(?P<minute>[ \t]+mm)?[ \t]+"
    r"(?P<bands>0?\.\d+(?:[ \t]+\d?\.\d+)+|.*\(freq_1\).*?)[ \t]*$",
    re.M | re.I,
)
_MAX_CHARACTERS_TO_HEADER = 10_000
# The directional coefficients α1, α2, r1 and r2 have files with the very header of the densities.
_DIRECTIONAL_FILE_NAME = re.compile(r"[a-z0-9]{5}[dijk](19|20)\d\d\b|.*sw(dir|r[12])", re.I)
_DIRECTIONAL_MESSAGE = (
    "it holds NDBC's directional coefficients, which give no wave height; give the station's spectral "
    "density (swden or data_spec) or standard meteorological file"
)
_MISSING_DENSITY = 999
_LOWEST_WAVE_BAND_HZ = 0.025  # NDBC leaves the band at 0.02 Hz out of its own bulletins
_MEASURED_BY_EVERY_HULL_HZ = (0.04, 0.35)


@dataclass
class _Spectra:
    """The records that have the same frequencies."""

    rows: list[int] = field(default_factory=list)
    """The place of each among all the file's records."""
    densities: list[list[float]] = field(default_factory=list)


def is_ndbc_spectra(text: str) -> bool:
    """Tell whether a text has the header of one of NDBC's spectral files."""
    return _HEADER.search(text[:_MAX_CHARACTERS_TO_HEADER]) is not None


def read_ndbc_spectra(text: str, context: ReadContext) -> ParsedFile:
    """Read the file as Hm0, Tp and Tm02."""
    if _DIRECTIONAL_FILE_NAME.match(context.name):
        raise UnknownFormatError(_DIRECTIONAL_MESSAGE)
    context.warn_unused("columns", "date_order", "units", "missing_values", "time_units", "directions")
    station = ndbc.resolve_station(context)
    line_numbers, time_parts, spectra_by_frequencies = _parse_records(text)
    notes = ndbc.read_notes(text, context)
    time = ndbc.build_utc_times(list(time_parts.T), line_numbers, context)

    values = {role: np.full(time.size, np.nan) for role in ("hs", "tp", "tm")}
    for frequencies, spectra in spectra_by_frequencies.items():
        for role, column in _compute_parameters(np.array(frequencies), np.array(spectra.densities)).items():
            values[role][spectra.rows] = column
    origin = ColumnOrigin("spectral density", "m2/Hz", "from the spectrum")
    context.column_origins.update(dict.fromkeys(values, origin))
    positions = ndbc.find_positions(notes, time.size, context)
    series = station_records.build_series(
        station, time, values, context, positions=positions, period_kind=PERIOD_KIND
    )
    used_options = context.options.explicit_values(*station_records.OPTIONS, "timezone")
    # The standard meteorological file has the same waves, and their direction and the wind too.
    return ParsedFile("ndbc-spectra", f"station {station}", series, used_options, Finality.SUMMARY)


def _compute_parameters(frequency: Floats, density: Floats) -> dict[str, Floats]:
    """Compute the parameters of spectra, record × frequency. One that lacks a band of the sea has none."""
    is_wave_band = frequency >= _LOWEST_WAVE_BAND_HZ
    frequency, density = frequency[is_wave_band], density[:, is_wave_band]
    if frequency.size < 2 or not (np.diff(frequency) > 0).all():
        raise InputError("its frequencies are too few or out of order, so it is damaged; download it again")
    lowest, highest = _MEASURED_BY_EVERY_HULL_HZ
    in_outer_band = np.where((frequency < lowest) | (frequency > highest), 0, np.nan)
    is_missing = np.isnan(density) | (density == _MISSING_DENSITY)
    layout = SpectralLayout(
        "spectral density", ("frequency",), frequency, bandwidth=_find_bandwidths(frequency)
    )
    return layout.compute_parameters(np.where(is_missing, in_outer_band, density))


def _find_bandwidths(frequency: Floats) -> Floats | None:
    """Return the widths of the 46 bands of NDBC's Wave Processing Module, or None for any other bands.

    They are from NDBC's "Description of NDBC wave spectra". Where the width changes, half way to the
    neighbouring bands would be wrong by up to a quarter.
    """
    widths = np.repeat([0.005, 0.01, 0.02], [13, 26, 7])
    centres = 0.03 + np.cumsum(widths) - widths / 2
    is_alike = frequency.size == widths.size and np.allclose(frequency, centres, atol=0.001)
    return widths if is_alike else None


def _parse_records(text: str) -> tuple[list[int], Floats, dict[tuple[float, ...], _Spectra]]:
    """Return each record's line and its five parts of time, and the spectra by their frequencies.

    Joined files may repeat or change the header.
    """
    line_numbers: list[int] = []
    time_parts: list[list[float]] = []
    spectra: dict[tuple[float, ...], _Spectra] = {}
    header = None
    listed_frequencies: tuple[float, ...] = ()
    has_decimals = False
    lines = split_lines(text)
    for number, line in enumerate(lines, 1):
        if new_header := _HEADER.match(line):
            header = new_header
            listed_frequencies = _list_frequencies(header["bands"])
        elif header and line.strip() and not line.lstrip().startswith("#"):
            numbers = _parse_numbers(line, number)
            time_width = 5 if header["minute"] else 4
            rest = numbers[time_width:]
            if listed_frequencies:
                frequencies, densities = listed_frequencies, rest
            else:  # after the frequency that separates swell from wind sea, they come in pairs
                frequencies, densities = tuple(rest[2::2]), rest[1::2]
            # A real-time line that is cut after a bracket shows only by having no ending and a new length.
            is_cut_short = number == len(lines) and bool(spectra) and frequencies not in spectra
            if not densities or len(densities) != len(frequencies) or is_cut_short:
                raise InputError(
                    f"line {number} does not have a density for each frequency, so the file is truncated or "
                    "damaged; download it again"
                )
            has_decimals = has_decimals or "." in line
            group = spectra.setdefault(frequencies, _Spectra())
            group.rows.append(len(line_numbers))
            group.densities.append(densities)
            line_numbers.append(number)
            time_parts.append([*numbers[:time_width], 0][:5])
    if not line_numbers:
        raise InputError("it has a header but no records; download it again")
    if not has_decimals:  # the coefficients are whole degrees and hundredths
        raise UnknownFormatError(_DIRECTIONAL_MESSAGE)
    return line_numbers, np.array(time_parts), spectra


def _list_frequencies(bands: str) -> tuple[float, ...]:
    """Return the frequencies in a header. That of a real-time file has none."""
    if "freq_1" not in bands.lower():
        return tuple(map(float, bands.split()))
    if "spec_1" not in bands.lower():
        raise UnknownFormatError(_DIRECTIONAL_MESSAGE)
    return ()


def _parse_numbers(line: str, line_number: int) -> list[float]:
    fields = line.replace("(", " ").replace(")", " ").replace("MM", "nan").split()
    try:
        return list(map(float, fields))
    except ValueError:
        raise InputError(f"line {line_number} has a field that is no number; download it again") from None
