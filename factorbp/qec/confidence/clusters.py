"""The odds, for each cluster of an answer, that it belongs to a rival which no search has found.

A rival differs from the answer by a logical error, and is as likely only if the answer already holds half of
that error's weight. Beliefs are weak along such an error. So the answer's faults and the faults in doubt are
joined into clusters, and each is set against the lightest logical error at its own place. The listed logical
errors are a sample of them all, so the nearer a cluster is to one of those, the nearer it is to others.
"""

import numpy as np

from ...kernels.compile import inlined, subroutine
from ...kernels.records import Doubles, Int32s, Record, Singles, part
from ..classes.components import Components, component, split
from ..classes.cycles import Combiner
from ..classes.solution import Solution, cost_of, is_set
from .fitted import MOST_RARITY, TERMS, UNSEEN_FIT
from .places import Places

# A column is in doubt while the log-odds for its state are smaller than this.
DOUBT = 4.0

# A rival that was found makes others likely while it is within about so many nats.
_NEAR = 5.0

# The fit has seen little beyond so many faults, and so many standard deviations.
_MOST_DISTANCE = _MOST_EXCESS = 16.0

CONSTANT, OVERLAP, DEGREE, SHARE, HEAVINESS, LISTED, OWN_DOUBT = range(7)
FORCED, EXCESS, ALTERNATIVES, FIRMNESS, DENSE_FIRMNESS, NEARNESS, EFFORT, SEARCHED = range(7, len(TERMS))


class Beliefs(Record):
    """The log-odds that a run gave each column. `doubtful` lists those under `DOUBT`."""

    scores: Singles
    doubtful: Int32s


class Clusters(Record):
    """`odds` gets, for each column of the answer, its cluster's, and `shares` its part.

    If `is_provisional`, a search does not change the row of `fit`.
    `worst` is the greatest of those odds. While `log` has room, each cluster adds a row: its shot, its row of
    `fit`, and its terms. `listed_odds` is `ListedRivals.by_column`. `members` and `terms` are scratch.
    """

    places: Places
    fit: Doubles
    solution: Solution
    components: Components
    beliefs: Beliefs
    listed_odds: Doubles
    odds: Singles
    shares: Singles
    worst: float
    is_provisional: int
    log: Doubles
    num_logged: int
    members: Int32s
    terms: Doubles


def new_clusters(places: Places, combiner: Combiner, scores: Singles, listed_odds: Doubles) -> Clusters:
    odds, shares = np.zeros((2, len(scores)), np.float32)
    return Clusters(
        places=places,
        fit=np.array(UNSEEN_FIT),
        solution=combiner.solution,
        components=combiner.components,
        beliefs=Beliefs(scores=scores, doubtful=np.empty(len(scores) + 1, np.int32)),
        listed_odds=listed_odds,
        odds=odds,
        shares=shares,
        worst=0.0,
        is_provisional=0,
        log=np.zeros((0, 2 + len(TERMS))),
        num_logged=0,
        members=np.empty(len(scores) + 1, np.int32),
        terms=np.zeros(len(TERMS)),
    )


@inlined
def _weight_of(clusters: Clusters, column: int) -> float:
    """Half of what a rival through this column saves, against a logical error of usual weight."""
    solution, usual = clusters.solution, clusters.places.usual_costs[column]
    saved = cost_of(solution, column) if is_set(solution, column) else -solution.priors.log_odds[column]
    return max(usual + saved, 0.0) / 2


@subroutine
def _describe(clusters: Clusters, cluster: Int32s, nearness: float, excess: float) -> int:
    """Fill in the cluster's terms, and count its faults."""
    places, terms, faults, logical = clusters.places, clusters.terms, 0, np.inf
    starts, checks = clusters.solution.columns.graph.starts, 0
    weight, own_doubt, forced, alternatives, listed, firmness = 0.0, 0.0, 0.0, 0.0, 1e-300, 3 * DOUBT
    for index in range(len(cluster)):
        column = cluster[index]
        weight, belief = weight + _weight_of(clusters, column), clusters.beliefs.scores[column]
        if is_set(clusters.solution, column):
            own_doubt += min(max(1 + belief / DOUBT, 0.0), 2.0)
            checks += starts[column + 1] - starts[column]
            forced += min(max(belief, 0.0), 100.0)
            faults, logical = faults + 1, min(logical, places.logical_weights[column])
            listed, firmness = max(listed, clusters.listed_odds[column]), min(firmness, -belief)
        else:
            alternatives += min(1 - belief / DOUBT, 2.0)
    if faults:
        distance = min(logical / places.typical_cost, _MOST_DISTANCE)
        terms[DEGREE] = np.log(checks / faults) * distance * places.overlap
        terms[SHARE] = np.log(0.1 + min(weight / logical, 2.0))
        terms[HEAVINESS] = np.log(max(weight / (faults * places.typical_cost), 0.3))
        rarity = min(places.rarity * max(logical / places.strong_from, 1.0), MOST_RARITY)
        terms[LISTED] = rarity * min(max(-np.log(listed) / logical, 0.0), 1.0)
        terms[OWN_DOUBT] = own_doubt**2 / faults * distance / (distance + faults) * places.overlap
        terms[FORCED], terms[EXCESS] = np.log(1 + forced) if forced else 0.0, excess * distance
        terms[FIRMNESS] = max(firmness, -DOUBT)
        terms[DENSE_FIRMNESS] = terms[FIRMNESS] * places.overlap
        terms[ALTERNATIVES] = np.log(1 + alternatives) * places.overlap if alternatives else 0.0
        terms[NEARNESS] = nearness * distance * places.overlap
    return faults


@subroutine
def assess(
    clusters: Clusters, answer: Int32s, settled: float, in_doubt: int, searches: int, gap: float, shot: int
) -> None:
    """`settled` is the usual weight of the shot's other watched faults.

    `in_doubt` counts the doubtful columns, and `gap` is that of the nearest rival that the `searches` found.
    """
    places, members, terms, count = clusters.places, clusters.members, clusters.terms, 0
    clusters.worst, doubtful, weight = 0.0, part(clusters.beliefs.doubtful, 0, in_doubt), settled
    for index in range(len(answer)):
        clusters.odds[answer[index]] = clusters.shares[answer[index]] = 0
        members[count] = answer[index]
        count += places.watched[answer[index]]
        weight += places.usual_costs[answer[index]] * places.watched[answer[index]]
    if not count:
        return
    for index in range(len(doubtful)):
        if places.watched[doubtful[index]] and not is_set(clusters.solution, doubtful[index]):
            members[count], count = doubtful[index], count + 1
    weighed, terms[CONSTANT], terms[OVERLAP] = int(searches > 0), 1.0, places.overlap
    terms[EFFORT] = np.log(searches) if searches > 1 else 0.0
    terms[SEARCHED], fit = weighed, weighed * (1 - clusters.is_provisional)
    excess = min(max((weight - places.mean_weight) / places.weight_deviation, 0.0), _MOST_EXCESS)
    nearness = np.exp(-max(gap, 0.0) / _NEAR) if weighed and gap < np.inf else 0.0
    for index in range(split(clusters.components, part(members, 0, count), False)):
        cluster = component(clusters.components, index)
        faults, log_odds = _describe(clusters, cluster, nearness, excess), 0.0
        if not faults:
            continue
        for term in range(len(terms)):
            log_odds += clusters.fit[fit][term] * terms[term]
        odds = np.exp(-min(max(log_odds, places.least_log_odds), 80.0))
        clusters.worst = max(clusters.worst, odds)
        for place in range(len(cluster)):
            clusters.odds[cluster[place]], clusters.shares[cluster[place]] = odds, odds / faults
        if clusters.num_logged < len(clusters.log):
            row, clusters.num_logged = clusters.log[clusters.num_logged], clusters.num_logged + 1
            row[0], row[1] = shot, fit
            for term in range(len(terms)):
                row[2 + term] = terms[term]
