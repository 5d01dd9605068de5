"""Text for citing a release, its methods and its sources."""

import textwrap
from collections.abc import Iterable
from datetime import datetime
from typing import Any

from swellmark.config.settings import ReleaseSettings

CITATION_FILE = "CITATION.txt"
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
    "rads": "The Radar Altimeter Database System",
    "copernicus-l3": "The Copernicus Marine Service",
    "cfosat-l2p": "CNES and CNSA",
}
_UNKNOWN = "Producers whom the files do not name; ask the institution"


def citation_text(
    version: str,
    published_at: datetime,
    settings: ReleaseSettings,
    inputs: Iterable[dict[str, Any]],
    products: Iterable[str],
) -> str:
    """`inputs` are the distinct formats and subjects, and `products` the kinds of data file."""
    by_producer: dict[str, set[str]] = {}
    for one in (one for one in inputs if one["format"] != "ndbc-stations"):
        by_producer.setdefault(_PRODUCERS.get(one["format"], _UNKNOWN), set()).add(one["subject"])
    kinds = {subject.partition(" ")[0] for subjects in by_producer.values() for subject in subjects}
    kinds |= set(products)
    sections = {
        "This release": [
            f"{settings.institution} ({published_at.year}). Calibrated ocean-wave data, release {version}. "
            f"Made with swellmark, and published on {published_at:%Y-%m-%d}."
        ],
        "Its methods": [paper for kind, papers in _METHODS.items() if kind in kinds for paper in papers],
        "Its sources, by the format of their files. Each producer's own terms of use apply": [
            f"{producer}: {', '.join(sorted(subjects))}."
            for producer, subjects in sorted(by_producer.items())
        ],
        "Also credit": list(settings.credits),
    }
    parts = [settings.comment] * bool(settings.comment) + [
        "\n".join(
            [
                f"{title}:",
                *(textwrap.fill(one, 100, initial_indent="- ", subsequent_indent="  ") for one in lines),
            ]
        )
        for title, lines in sections.items()
        if lines
    ]
    return "\n\n".join(parts) + "\n"
