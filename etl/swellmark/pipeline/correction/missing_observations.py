"""Say why a node has no observations to be paired with, and what would give it some."""

import numpy as np

from swellmark.pipeline.correction.node_pairs import CollocationCriteria
from swellmark_models.circular import distance_km


def explain_no_observations(criteria: CollocationCriteria, variable: str) -> str:
    """Return the likeliest cause that nothing was paired or refused."""
    neighbourhood, node = criteria.neighbourhood, criteria.node
    settings = neighbourhood.settings
    within = f"within {settings.radius_km:g} km"
    nearby = [
        instrument
        for instrument in neighbourhood.instruments
        if (distance_km(instrument.lat, instrument.lon, node.lat, node.lon) <= settings.radius_km).any()
    ]
    if any(not np.isnan(instrument.records.column(variable)).all() for instrument in nearby):
        return f"no observation of {variable} {within} can be paired with one of its values"
    if nearby:
        return f"no instrument {within} has a good, calibrated {variable}; ingest a buoy that measures it"

    no_passes = (
        f"no calibrated altimeter record of its years lies {within} and {settings.min_coast_km:g} km off the "
        "coast (see `swellmark calibrate`, and the setting min_coast_km)"
    )
    buoys = neighbourhood.all_buoys
    if not buoys:
        return f"no buoy is stored, and {no_passes}"
    lat, lon = np.array([(buoy.lat, buoy.lon) for buoy in buoys]).T
    distances_km = distance_km(lat, lon, node.lat, node.lon)
    nearest = buoys[distances_km.argmin()]
    if distances_km.min() > settings.radius_km:
        return (
            f"the nearest buoy, {nearest.station}, is {distances_km.min():,.0f} km away and the limit is "
            f"{settings.radius_km:g} km (radius_km under [correction]), and {no_passes}"
        )
    years = neighbourhood.inventories[node.id].years
    return (
        f"buoy {nearest.station} runs from {nearest.first.year} to {nearest.last.year} and the hindcast from "
        f"{min(years)} to {max(years)}, so they do not overlap, and {no_passes}"
    )
