"""Adds up the odds that an answer is wrong: those of the weighed, the listed and the unseen rivals."""

import numpy as np

from ...kernels.compile import subroutine
from ...kernels.records import Bytes, Doubles, Int32s, Record, Singles
from ..classes.columns import Columns, toggle_observables
from .places import Places


class Odds(Record):
    """Against one shot's answer. `weighed` is the part of the `total` that is due to classes summed in full.

    `differing` is scratch, with a zero for each observable.
    """

    total: float
    weighed: float
    nearest_rival: float
    worst_cluster: float
    differing: Bytes


def new_odds(observables: int) -> Odds:
    return Odds(
        total=0.0,
        weighed=0.0,
        nearest_rival=0.0,
        worst_cluster=0.0,
        differing=np.zeros(observables, np.uint8),
    )


@subroutine
def add_clusters(
    odds: Odds, places: Places, answer: Int32s, cluster_odds: Singles, shares: Singles, risks: Doubles
) -> None:
    """`cluster_odds` and `shares` lie beside the answer's columns. `risks` is by observable, or empty."""
    for index in range(len(answer)):
        odds.total += shares[index]
        odds.worst_cluster = max(odds.worst_cluster, np.float64(cluster_odds[index]))
        for observable in range(len(risks) if shares[index] else 0):
            risks[observable] += (
                shares[index] * places.observable_shares[places.homes[answer[index]]][observable]
            )


@subroutine
def add_known_rival(odds: Odds, columns: Columns, members: Int32s, gap: float, risks: Doubles) -> float:
    """`members` is the cycle that leads to it. Returns its odds."""
    own = np.exp(-max(gap, 0.0))
    odds.total, odds.nearest_rival = odds.total + own, max(odds.nearest_rival, own)
    if len(risks):
        toggle_observables(columns, members, odds.differing)
    for observable in range(len(risks)):
        risks[observable] += own * odds.differing[observable]
        odds.differing[observable] = 0
    return own


@subroutine
def confidence_of(odds: Odds, risks: Doubles) -> float:
    """It also turns `risks` into odds against all the classes that agree on that observable."""
    for observable in range(len(risks)):
        own = min(max(risks[observable], 1e-300), odds.total)
        risks[observable] = max(own / (1 + odds.total - own), 1e-300)
    return max(-np.log(max(odds.total, 1e-300)), 0.0)
