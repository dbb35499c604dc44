"""What a model says, before any shot, about each place in it: how light a logical error can be there."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.special import expit, logsumexp

from ...engine.regions import typical_cost
from ...kernels.constants import IMPOSSIBLE
from ...kernels.records import Bytes, Int32s, Record, Singles
from ..graphs.decoding_graph import DecodingGraph
from ..logicals.places import lightest_through
from ..logicals.search import light_logicals
from . import fitted

# What is assumed, in faults of a typical weight, of a place through which no logical error is known.
_FAULTS_IF_UNKNOWN = 10

# A fault is faint if it costs this many nats more than the median.
_FAINT = 5.0
_DETECTORS_SAMPLED = 256

# The places of a plain memory differ by less than this factor in their lightest logical errors.
_STRONG = 1.5


class Places(Record):
    """It never changes.

    Attributes:
        watched: 1 for the columns whose doubt counts.
        committed: 1 for those that a rival must differ in, to count.
        usual_costs: each column's, averaged over shots.
        logical_weights: that of the lightest logical error at each column.
        homes: a detector of each column.
        observable_shares: (detectors, observables): the chance that a logical error there flips each.
        overlap: the log of the number of detectors that share a fault with a typical detector.
        rarity: about minus the log of the logical error rate.
        strong_from: a place whose lightest logical error weighs more than this is rarer in proportion.
        least_log_odds: those of a guess among all classes, or among 128 if there are more.
        mean_weight, weight_deviation: those of a shot's watched faults, at their usual costs.
    """

    watched: Bytes
    committed: Bytes
    usual_costs: Singles
    logical_weights: Singles
    homes: Int32s
    observable_shares: Singles
    overlap: float
    typical_cost: float
    rarity: float
    strong_from: float
    least_log_odds: float
    mean_weight: float
    weight_deviation: float


class Survey(NamedTuple):
    """`errors` is (errors, columns), lightest first. `rarity_terms` are for the fit of the rarity."""

    errors: sp.csr_array
    places: Places
    rarity_terms: NDArray[np.float64]


def log_harms(costs: NDArray[np.float64]) -> NDArray[np.float64]:
    """Their sum over a logical error is the log of Bhattacharyya's bound on the failures that it causes."""
    return np.log(2) - np.logaddexp(costs / 2, -costs / 2)


def usable_costs(graph: DecodingGraph) -> NDArray[np.float64]:
    """Those of the columns that can flip an observable, and impossible for the rest."""
    usable = (np.arange(len(graph.usual_log_odds)) < graph.decisive_columns) & (
        np.diff(graph.detectors.indptr) > 0
    )
    return np.where(usable, np.maximum(np.abs(graph.usual_log_odds), 1e-3), IMPOSSIBLE)


def common_logicals(graph: DecodingGraph) -> sp.csr_array:
    """Light logical errors. Those with a faint fault count only if there are no others.

    A few strays may make a light one, but it says nothing about the shots in which they do not happen.
    """
    costs = usable_costs(graph)
    possible = costs < IMPOSSIBLE / 2
    faint = possible & (costs > (np.median(costs[possible]) if possible.any() else 0) + _FAINT)
    errors = light_logicals(graph.detectors, graph.observables, np.where(faint, IMPOSSIBLE, costs))
    if faint.any() and not errors.shape[0]:
        errors = light_logicals(graph.detectors, graph.observables, costs)
    return (
        errors if graph.committed is None else errors[np.flatnonzero(errors @ graph.committed.astype(float))]
    )


def survey(graph: DecodingGraph) -> Survey:
    detectors, costs, errors = graph.detectors, usable_costs(graph), common_logicals(graph)
    usable, typical = costs < IMPOSSIBLE / 2, typical_cost(graph.usual_log_odds)
    weights = lightest_through(errors, detectors, graph.observables, costs).weights
    lightest = weights.min(axis=1, initial=np.inf)
    known = np.isfinite(lightest)
    with np.errstate(invalid="ignore"):
        shares = np.where(known[:, None], np.exp((lightest[:, None] - weights) / 2), 1)
    # A logical error flips about half of many observables.
    shares /= np.clip(shares.sum(axis=1, keepdims=True), 1, 2)
    at_entries = np.append(np.where(known, lightest, _FAULTS_IF_UNKNOWN * typical)[detectors.indices], np.inf)

    checks = sp.csr_array(detectors[:, np.flatnonzero(usable)], dtype=float)
    checks = checks[np.flatnonzero(np.diff(checks.indptr))]
    sample = checks[np.random.default_rng(0).permutation(checks.shape[0])[:_DETECTORS_SAMPLED]]
    overlap = np.log(max((sample @ checks.T).nnz / max(sample.shape[0], 1), 1))
    distance = errors.indptr[1] if errors.shape[0] else _FAULTS_IF_UNKNOWN
    # The list holds only some of the logical errors. Their number grows with the branching at each fault.
    listed = logsumexp(np.append(errors @ log_harms(costs), -700 if errors.shape[0] else 0))
    branching = np.log(max(np.exp(log_harms(costs[usable])).sum() / max(checks.shape[0], 1), 1e-30))
    terms = np.array([1, listed, overlap, distance * branching])
    watched = usable if graph.provisional is None else usable & ~graph.provisional
    chances, own = expit(-costs[watched]), costs[watched]
    places = Places(
        watched=watched.view(np.uint8),
        committed=np.ones(len(costs), np.uint8) if graph.committed is None else graph.committed,
        usual_costs=np.minimum(costs, 700).astype(np.float32),
        logical_weights=np.minimum.reduceat(at_entries, detectors.indptr[:-1]).astype(np.float32),
        homes=np.append(detectors.indices, np.int32(0))[detectors.indptr[:-1]],
        observable_shares=shares.astype(np.float32),
        overlap=float(overlap),
        typical_cost=typical,
        strong_from=_STRONG * float(lightest.min(initial=np.inf)),
        least_log_odds=-float(np.log(2 ** np.clip(graph.observables.shape[0], 1, 7) - 1)),
        rarity=float(np.clip(terms @ fitted.RARITY_FIT, 0, fitted.MOST_RARITY)),
        mean_weight=float(chances @ own),
        weight_deviation=float(np.sqrt(chances * (1 - chances) @ own**2 + typical**2)),
    )
    return Survey(errors, places, terms)
