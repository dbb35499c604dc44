"""What the other basis says about a logical error that is likely even in a quiet shot.

A column's prior includes the causes that it shares, but those would fire the other basis too. Where a few
such columns make a logical error, its odds would cap every shot's confidence, however silent that basis is.
"""

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from ...kernels.compile import subroutine
from ...kernels.records import Bytes, Doubles, Int32s, Record, Singles
from ..classes.solution import Solution, is_set
from .listed import ListedRivals, Logicals, recost

# A listed error is a weak spot if its odds are within so many nats of the model's logical error rate.
_WITHIN = 5.0


class WeakSpots(Record):
    """It never changes. `columns` are those that share a cause, and `firing_odds` are each detector's."""

    columns: Int32s
    firing_odds: Doubles


def firing_chances(detectors: sp.csc_array, chances: Doubles) -> Doubles:
    return np.clip(-np.expm1(-2 * (detectors @ chances)) / 2, 1e-6, None)


def weak_spots_of(
    logicals: Logicals, shares_a_cause: NDArray[np.bool_], firing: Doubles, rarity: float
) -> WeakSpots:
    is_weak = np.repeat(logicals.quiet_odds > np.exp(-rarity - _WITHIN), np.diff(logicals.starts))
    columns = np.unique(logicals.members[is_weak])
    return WeakSpots(columns=columns[shares_a_cause[columns]], firing_odds=firing / (1 - firing))


@subroutine
def follow_other_basis(
    spots: WeakSpots, listed: ListedRivals, solution: Solution, events: Bytes, relief: Singles
) -> None:
    """Weigh each shared cause by its partner's detectors, as if they fired independently."""
    graph, priors = solution.columns.graph, solution.priors
    for index in range(len(spots.columns)):
        column = np.int64(spots.columns[index])
        if is_set(solution, column):
            continue
        odds = np.float64(priors.own_odds[column])
        for entry in range(graph.cause_starts[column], graph.cause_starts[column + 1]):
            partner, shared = graph.partners[entry], np.float64(priors.cause_odds[graph.causes[entry]])
            for place in range(graph.starts[partner], graph.starts[partner + 1]):
                check = graph.checks[place]
                has_fired = events[check >> 3] >> (check & 7) & 1
                shared *= 1 / spots.firing_odds[check] if has_fired else spots.firing_odds[check]
            odds += shared
        recost(listed, column, priors.log_odds[column] + relief[column], max(-np.log(odds), 0.0))
