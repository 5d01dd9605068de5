"""Text for citing a release, its methods and its sources."""

import textwrap
from collections.abc import Iterable
from datetime import datetime

from swellmark.config.settings import ReleaseSettings
from swellmark.products.rows import Row

CITATION_FILE = "CITATION.txt"
_LINE_WIDTH = 100
# By the kind of data to which each method applies.
_METHODS = {
    "mission": [
        "Ribal and Young (2019). 33 years of globally calibrated wave height and wind speed data based on "
        "altimeter observations. Scientific Data 6, 77. doi:10.1038/s41597-019-0083-9"
    ],
    "hindcast": [
        "Mínguez et al. (2011). Directional calibration of wave reanalysis databases using instrumental "
        "data.",
        "Penalba et al. (2023). Bias correction techniques for uncertainty reduction of long-term metocean "
        "data for ocean renewable energy systems.",
    ],
    "climate": [
        "Tomás, Méndez and Losada (2008). A method for spatial calibration of wave hindcast data bases."
    ],
    "coastal": [
        "Camus et al. (2013). High resolution downscaled ocean waves (DOW) reanalysis in coastal areas."
    ],
}
# By the format of the files, where that tells who made them.
_PRODUCERS = {
    "imos": "Australia's Integrated Marine Observing System (IMOS), through the AODN",
    **dict.fromkeys(("ndbc-stdmet", "ndbc-summary", "ndbc-netcdf"), "NOAA's National Data Buoy Center"),
    "aodn-waves": "The contributors to the Australian Ocean Data Network",
    "copernicus-insitu": "The Copernicus Marine Service",
    "simar-table": "Puertos del Estado",
    "nsw-table": "Manly Hydraulics Laboratory",
    "cdip": "The Coastal Data Information Program, Scripps Institution of Oceanography",
    "jason-gdr": "CNES, NASA, NOAA and EUMETSAT",
    "jason-gdr-f": "CNES, NASA, NOAA and EUMETSAT",
    "saral-gdr": "CNES and ISRO",
    "hy2-gdr": "China's National Satellite Ocean Application Service",
    "sentinel3-l2": "The Copernicus programme, ESA and EUMETSAT",
    "sentinel3-20hz": "The Copernicus programme, ESA and EUMETSAT",
    "sentinel6-l2": "The Copernicus programme, ESA, EUMETSAT, NASA and NOAA",
    "globwave-l2p": "ESA's GlobWave project",
    **dict.fromkeys(("cci-l2p", "cci-l3"), "ESA's Sea State Climate Change Initiative"),
    "rads": "The Radar Altimeter Database System",
    "copernicus-l3": "The Copernicus Marine Service",
    "cfosat-l2p": "CNES and CNSA",
}
_UNKNOWN_PRODUCER = "Producers whom the files do not name; ask the institution"


def build_citation_text(
    version: str,
    published_at: datetime,
    settings: ReleaseSettings,
    inputs: Iterable[Row],
    data_kinds: Iterable[str],
) -> str:
    """Return the text of a release's CITATION.txt.

    `inputs` has each distinct `format` and `subject` of the input files, and `data_kinds` the kinds of data
    file in the release. Only the methods that apply to these are cited.
    """
    subjects_by_producer = _group_by_producer(inputs)
    kinds = set(data_kinds)
    for subjects in subjects_by_producer.values():
        kinds |= {subject.partition(" ")[0] for subject in subjects}  # as in "mission JASON-3"
    sections = {
        "This release": [
            f"{settings.institution} ({published_at.year}). Calibrated ocean-wave data, release {version}. "
            f"Made with swellmark, and published on {published_at:%Y-%m-%d}."
        ],
        "Its methods": [paper for kind, papers in _METHODS.items() if kind in kinds for paper in papers],
        "Its sources, by the format of their files. Each producer's own terms of use apply": [
            f"{producer}: {', '.join(sorted(subjects))}."
            for producer, subjects in sorted(subjects_by_producer.items())
        ],
        "Also credit": list(settings.credits),
    }
    paragraphs = [settings.comment] if settings.comment else []
    paragraphs += [_format_section(title, items) for title, items in sections.items() if items]
    return "\n\n".join(paragraphs) + "\n"


def _group_by_producer(inputs: Iterable[Row]) -> dict[str, set[str]]:
    """Return the missions, stations and hindcasts that each producer supplied."""
    subjects_by_producer: dict[str, set[str]] = {}
    for row in inputs:
        if row["format"] == "ndbc-stations":  # a history of positions, with no measurements
            continue
        producer = _PRODUCERS.get(row["format"], _UNKNOWN_PRODUCER)
        subjects_by_producer.setdefault(producer, set()).add(row["subject"])
    return subjects_by_producer


def _format_section(title: str, items: list[str]) -> str:
    bullets = [
        textwrap.fill(item, _LINE_WIDTH, initial_indent="- ", subsequent_indent="  ") for item in items
    ]
    return "\n".join([f"{title}:", *bullets])
