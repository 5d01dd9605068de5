"""Decide which periods' adjustments to apply: those with enough evidence that do no clear harm."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.special import stdtr

from swellmark_models.altimetry.calibration import AcceptanceCriteria
from swellmark_models.altimetry.joint.network import DividedNetwork
from swellmark_models.arrays import Floats, Ints

CLEARLY = 0.975  # the confidence that a difference is no chance
PROBABLY = 0.9
ALLOWANCE = 0.03  # a line that keeps the variance can raise the RMSE by this share
MIN_PAIRS_TO_JUDGE = 25  # with fewer, one odd pair would decide


@dataclass(frozen=True)
class Refusal:
    """Why a period's adjustment is not applied."""

    reason: str
    lacks_pairs: bool = False


def find_lack_of_evidence(divided: DividedNetwork, criteria: AcceptanceCriteria) -> dict[int, Refusal]:
    """Refuse the periods that have too few pairs, or whose part of the network has too few buoys.

    Periods pool their matchups and stations if a chain of crossovers or shared stations links them.
    If no stations are asked for, a period that starts from its provider needs no buoy.
    """
    network, period_count = divided.network, len(divided.periods)
    period, other_period = divided.period_numbers
    partner = np.where(network.is_matchup, period_count + network.station, other_period)
    size = period_count + network.station.max(initial=-1) + 1
    links = sparse.coo_array((np.ones(period.size), (period, partner)), shape=(size, size))
    _, part = connected_components(links, directed=False)
    matchups_in_part = np.bincount(part[period[network.is_matchup]], minlength=size)
    stations_in_part = np.bincount(part[period_count:], minlength=size)

    refusals = {}
    for number in range(period_count):
        matchups, stations = matchups_in_part[part[number]], stations_in_part[part[number]]
        pair_count = divided.cells[number].size
        needs_buoys = criteria.min_stations > 0 or not divided.periods[number].terms.starts_from_provider
        if needs_buoys and matchups < criteria.min_matchups:
            reason = f"{matchups} matchups, fewer than the {criteria.min_matchups} needed"
            reason += ", with those of the altimeters that it meets" if pair_count > matchups else ""
        elif stations < criteria.min_stations:
            reason = f"matchups at {stations} of the {criteria.min_stations} stations needed"
        elif pair_count < criteria.min_matchups:
            reason = f"{pair_count} matchups and crossovers, fewer than the {criteria.min_matchups} needed"
        else:
            continue
        refusals[number] = Refusal(reason, lacks_pairs=True)
    return refusals


def find_harm(
    divided: DividedNetwork,
    held_out: Floats,
    group: Ints,
    refusals: dict[int, Refusal],
    criteria: AcceptanceCriteria,
) -> dict[int, Refusal]:
    """Add to `refusals` the periods that do worse than what they replace, at buoys or at crossovers.

    Pairs in one `group`, such as a station's or a month's, are not independent. A refused period keeps its
    starting values, which can spoil its agreement with the others, so the test is repeated after each.
    """
    network, refusals = divided.network, dict(refusals)
    old_error = np.diff(network.starting_values, axis=0)[0] ** 2
    while True:
        is_refused = np.isin(divided.period_numbers, list(refusals))
        new_error = np.diff(np.where(is_refused, network.starting_values, held_out), axis=0)[0] ** 2
        harms = []
        for number, period in enumerate(divided.periods):
            if number in refusals:
                continue
            rows = divided.pairs_of(number)
            replaced = "the provider's" if period.terms.starts_from_provider else "the raw data's"
            is_clearly_better = False
            for kind, is_kind in (("stations", network.is_matchup), ("crossovers", ~network.is_matchup)):
                scored = rows[is_kind[rows]]
                if scored.size < MIN_PAIRS_TO_JUDGE:
                    continue
                new, old = np.sqrt(new_error[scored].mean()), np.sqrt(old_error[scored].mean())
                confidence_of_harm = _find_confidence_above_zero(
                    new_error[scored] - old_error[scored], group[scored]
                )
                is_clearly_better |= confidence_of_harm < 1 - CLEARLY
                limits = ((ALLOWANCE, CLEARLY), (criteria.max_loss, PROBABLY))
                if any(
                    new > (1 + share) * old and confidence_of_harm > confidence
                    for share, confidence in limits
                ):
                    reason = f"RMSE {new:.3f} on held-out {kind} is worse than {replaced} {old:.3f}"
                    harms.append((new - old, number, reason))
            if not (period.reproduces_provider or is_clearly_better):
                harms.append((0, number, "it is not clearly better than the provider's, which is no line"))
        if not harms:
            return refusals
        _, worst, reason = max(harms)
        refusals[worst] = Refusal(reason)


def _find_confidence_above_zero(values: Floats, group: Ints) -> float:
    """Test the mean against zero by Student's t, allowing for dependence within each group."""
    _, group = np.unique(group, return_inverse=True)
    count = group.max() + 1
    if count < 2:
        return float(values.mean() > 0)  # one group shows no scatter, so its sign must decide
    sums = np.bincount(group, values - values.mean())
    standard_error = np.sqrt((sums**2).sum() * count / (count - 1)) / values.size
    return float(stdtr(count - 1, values.mean() / max(standard_error, 1e-12)))
