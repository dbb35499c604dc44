"""Beams guided by mini-buckets: a search for the cheapest assignment, and a particle filter for marginals."""

import numpy as np
from numpy.typing import NDArray

from ..graph.buckets import Buckets
from ..graph.cost_tables import Indices
from ..graph.segments import Costs, starts_of
from ..kernels import beam as kernels
from ..kernels.constants import FORBIDDEN

# Offers in all the steps, which are kept for the way back.
_MAX_TRACED = 1 << 26

# So that Ctrl-C is heard.
_OFFERS_A_CALL = 1 << 20


class Beam:
    """Starts with one empty assignment. `pool` has the buckets' messages, and `total` is its promise.

    `heard` is laid out like the buckets' incoming costs, and adds up over a variable's copies to its prior.
    """

    def __init__(self, buckets: Buckets, pool: Costs, total: float, heard: Costs, width: int) -> None:
        self._buckets, self._pool, self._heard = buckets, pool, heard
        self._memory, rows = _memory(buckets)
        most = int(buckets.edges.lengths.max(initial=1))
        self.width = width = max(min(width, _MAX_TRACED // max(buckets.edges.size, rows, 16 * most)), 1)
        self.promises, self.size, self._bucket = np.full(width, total), 1, len(buckets)
        self._beam = np.zeros((rows, width), np.int32), self.promises, np.zeros(width, np.int64)
        self.offers, hashes = np.empty(width * most), np.empty(width * most, np.int64)
        self.groups, self._leaders = np.empty((2, width * most), np.int32)
        self._scratch = self.offers, hashes, self.groups, self._leaders, np.empty(4 * width * most, np.int32)

    def make_offers(self, cutoff: float) -> NDArray[np.int32]:
        """For the next variable. Returns the cheapest offer of each group with the same future."""
        self._bucket, count = kernels.make_offers(
            self._buckets.plan, self._pool, self._heard, self._memory, self._bucket - 1, self.size,
            self._beam, self._scratch, cutoff,
        )  # fmt: skip
        return self._leaders[:count]

    def accept(self, variable: int, taken: NDArray[np.int32]) -> None:
        kernels.accept(taken, self.size, self._memory[0][variable], self._beam, self._scratch)
        self.size = len(taken)

    def descend(self, cutoff: float, taken: NDArray[np.int32], sizes: Indices) -> float:
        """Assign as many variables as `taken` has rows. Returns the least promise that was left out."""
        self._bucket, self.size, bound = kernels.descend(
            self._buckets.plan, self._pool, self._heard, self._memory, (self._bucket, self.size),
            self._beam, self._scratch, cutoff, (taken, sizes, np.empty_like(self.offers)),
        )  # fmt: skip
        return float(bound)


def beam_search(buckets: Buckets, priors: Costs, width: int, cutoff: float) -> tuple[Indices | None, float]:
    """An assignment that costs less than `cutoff` if one is found, and a cost that none is below."""
    incoming, assignment = shared_among_copies(buckets, priors), np.zeros(len(buckets.tables.sizes), np.intp)
    swept = buckets.sweep(incoming[None], assignment[None], least=True, match=True)
    bound = cutoff = min(cutoff, FORBIDDEN)
    if swept.totals[0] >= cutoff:
        return None, bound
    beam, levels = Beam(buckets, swept.pool, swept.totals[0], incoming, width), len(buckets.order)
    taken, sizes = np.empty((levels, beam.width), np.int32), np.empty(levels, np.intp)
    step = max(_OFFERS_A_CALL // len(beam.offers), 1)
    for first in range(0, levels, step):
        bound = min(bound, beam.descend(cutoff, taken[first : first + step], sizes[first : first + step]))
        if not beam.size:
            return None, bound
    member = 0
    for level, variable in enumerate(buckets.order.tolist(), 1):
        assignment[variable], member = divmod(taken.item(-level, member), sizes.item(-level))
    return assignment, min(bound, float(beam.promises[0]))


def filter_particles(
    buckets: Buckets, beam: Beam, rng: np.random.Generator
) -> tuple[float, NDArray[np.float64]]:
    """The cost of an unbiased estimate of the total weight, and the marginals of the paths that survived.

    Members with one future pool their weights. When there are too many, the light ones are thinned at
    random and the survivors made heavier (Fearnhead and Clifford, 2003).
    """
    segments, trace = buckets.tables.segments, []
    marginals = np.zeros(segments.size)
    for variable in buckets.order[::-1].tolist():
        leaders = beam.make_offers(FORBIDDEN)
        if not len(leaders):
            return np.inf, marginals
        count = beam.size * segments.lengths[variable]
        offers, groups = beam.offers[:count], beam.groups[:count] + 1
        least = offers.min()
        weights = np.exp(least - offers)
        pooled = np.asarray(np.bincount(groups, weights), np.float64)
        pooled[0] = 0
        kept, raised = _thin(pooled, beam.width, rng)
        survivors = np.zeros(len(pooled), np.int32)
        survivors[kept] = np.arange(1, len(kept) + 1)
        trace.append(
            (variable, survivors[groups], (weights / np.maximum(pooled, 1e-300)[groups]).astype(np.float32))
        )
        beam.accept(variable, leaders[kept - 1])
        beam.promises[: len(kept)] = least - np.log(raised)
    masses = np.ones(1)
    for variable, survivors, shares in reversed(trace):
        of_offers = (np.append(0, masses)[survivors] * shares).reshape(segments.lengths[variable], -1)
        marginals[segments[variable]], masses = of_offers.sum(axis=1), of_offers.sum(axis=0)
    return float(beam.promises[0]), marginals


def shared_among_copies(buckets: Buckets, priors: Costs) -> Costs:
    return priors[buckets.states] / buckets.edges.spread(np.bincount(buckets.variables)[buckets.variables])


def _thin(
    weights: NDArray[np.float64], room: int, rng: np.random.Generator
) -> tuple[Indices, NDArray[np.float64]]:
    """Keep each with a chance of its weight over a floor, and raise those that are kept to that floor."""
    kept = np.flatnonzero(weights)
    if len(kept) <= room:
        return kept, weights[kept]
    floor = weights.sum() / room
    for _ in range(6):
        light = weights < floor
        floor = (weights @ light) / max(room - len(weights) + np.count_nonzero(light), 1)
    teeth = (np.minimum(weights / floor, 1).cumsum() + rng.random()).astype(np.intp)
    kept = (np.flatnonzero(teeth[1:] > teeth[:-1]) + 1)[:room]
    return kept, np.maximum(weights[kept], floor)


def _memory(buckets: Buckets) -> tuple[tuple[Indices, ...], int]:
    """As the kernel takes it, and the number of rows that the remembered states need."""
    count, (members, senders) = len(buckets.tables.sizes), buckets.separators
    first_buckets = np.zeros(count, np.intp)
    first_buckets[buckets.order] = levels = np.flatnonzero(np.diff(buckets.variables, prepend=-1))
    last_needed = first_buckets.copy()
    np.minimum.at(last_needed, members, first_buckets[buckets.variables[senders]])
    forgotten = buckets.order[np.argsort(last_needed[buckets.order], kind="stable")]
    starts = starts_of(np.bincount(last_needed[buckets.order], minlength=len(buckets)))

    rows, vacant, used = [0] * count, list[int](), 0
    listed, bounds = forgotten.tolist(), starts.tolist()
    for level, variable in zip(levels[::-1].tolist(), buckets.order[::-1].tolist(), strict=True):
        rows[variable], used = (vacant.pop(), used) if vacant else (used, used + 1)
        vacant += [rows[other] for other in listed[bounds[level] : bounds[level + 1]]]
    keys = np.random.default_rng(0).integers(-(2**63), 2**63, count)
    return (np.array(rows), starts, forgotten, keys), used
