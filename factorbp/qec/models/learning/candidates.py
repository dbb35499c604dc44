"""Proposing faults that a model lacks.

Around each pair of detectors that is too strongly correlated, every pattern of the surrounding block is
tried as a new fault, by a score test that is summed over all rounds.
"""

import numpy as np
from scipy import sparse

from ....kernels.compile import kernel, subroutine
from .adjacency import adjacency
from .blocks import blocks_around
from .excess import PairCounts, excess_detectors
from .fit import Fit
from .patterns import count_patterns, distribution, transform
from .rounds import Rounds
from .shot_store import ShotStore

_WIDTH = 10
_MOST_BLOCKS = 2**14
_PATTERNS_FOR_EACH_PAIR = 3
_LEAST_SCORE = 3.0  # standard errors


def candidate_faults(fit: Fit, rounds: Rounds, store: ShotStore, together: PairCounts) -> sparse.csc_array:
    """(detectors, candidates), each in every round. Some may be faults that the model has."""
    checks, weights, detectors = fit.checks, fit.weights, store.detectors
    most = max(1, _MOST_BLOCKS // rounds.count)
    unexplained = together.in_excess(checks, weights)[:most]
    # The fit may have hidden a missing fault by raising those that share its pairs of detectors.
    pairs = np.vstack([unexplained, together.in_excess(checks, fit.given)])
    pairs = pairs[np.sort(np.unique(pairs, axis=0, return_index=True)[1])][:most]

    # The other detectors of a missing fault may be far away in the model, but are in excess with these.
    links = rounds.in_every_round(_columns(unexplained.ravel(), np.arange(unexplained.size) // 2, detectors))
    linked = sparse.hstack([checks, links], format="csc")
    pulls = np.append(weights, np.full(links.shape[1], weights.max()))
    # A template block is grown around a pair's middle copy, away from the ends, and shifted to every round.
    shifts = np.arange(rounds.count) - rounds.round[pairs].min(axis=1, keepdims=True)
    copies = rounds.shifted(pairs[:, None, :], shifts[:, :, None])
    exists = (copies >= 0).all(axis=2)
    middle = np.argmax(2 * exists.cumsum(axis=1) > exists.sum(axis=1, keepdims=True), axis=1)
    templates = blocks_around(linked, pulls, copies[np.arange(len(pairs)), middle], _WIDTH)
    owner, start = np.nonzero(exists)
    blocks = rounds.shifted(templates[owner], (start - middle[owner])[:, None]).astype(np.int32)

    counts = count_patterns(blocks, store)
    slopes, variances = _score_patterns(
        *adjacency(checks.tocsr()), weights, blocks, counts, owner.copy(), len(pairs)
    )
    scores = slopes / np.sqrt(np.maximum(variances, 0) + 1)
    scores[:, np.arange(scores.shape[1]) & 3 != 3] = 0  # a fault that explains the pair flips both
    best = np.argsort(-scores, axis=1, kind="stable")[:, :_PATTERNS_FOR_EACH_PAIR]
    pair, rank = np.nonzero(np.take_along_axis(scores, best, axis=1) > _LEAST_SCORE)
    fault, place = np.nonzero(best[pair, rank][:, None] >> np.arange(_WIDTH) & 1)
    found = _columns(templates[pair[fault], place], fault, detectors)

    # The score test is timid about patterns that the model all but forbids, so the simplest are always tried.
    lone = excess_detectors(checks, weights, store)
    tried = sparse.hstack([found, links, _columns(lone, np.arange(lone.size), detectors)], format="csc")
    return rounds.in_every_round(tried)


def _columns(rows: np.ndarray, columns: np.ndarray, detectors: int) -> sparse.csc_array:
    shape = (detectors, columns.max(initial=-1) + 1)
    return sparse.csc_array((np.ones(rows.size, np.uint8), (rows, columns)), shape=shape)


@subroutine
def _correlate(first: np.ndarray, second: np.ndarray, spare: np.ndarray) -> None:
    """Replace `first` by g -> sum over s of first[s] second[s ^ g]. `second` is spoilt."""
    transform(first, spare)
    transform(second, spare)
    for subset in range(len(first)):
        first[subset] *= second[subset] / len(first)
    transform(first, spare)


@kernel
def _score_patterns(
    detector_starts: np.ndarray,
    detector_faults: np.ndarray,
    weights: np.ndarray,
    blocks: np.ndarray,
    counts: np.ndarray,
    owner: np.ndarray,
    owners: int,
) -> tuple[np.ndarray, np.ndarray]:
    """For each pattern g, the sum over shots of r - 1 and of its square, where r = P(s ^ g) / P(s).

    The first is the slope of the log-likelihood in the probability of a new fault g.
    """
    size = counts.shape[1]
    slopes, variances = np.zeros((owners, size)), np.zeros((owners, size))
    marks = np.zeros(len(weights), np.uint16)
    chances, spare, ratios, squares, other = (
        np.empty(size),
        np.empty(size),
        np.empty(size),
        np.empty(size),
        np.empty(size),
    )
    for block in range(len(blocks)):
        distribution(blocks[block], detector_starts, detector_faults, weights, marks, chances, spare)
        shots, absent = counts[block].sum(), 0
        for place in range(blocks.shape[1]):
            absent |= (blocks[block, place] < 0) << place
        for pattern in range(size):
            # A pattern far rarer than one in all the shots would drown the others in rounding error.
            floored = max(chances[pattern], 1e-3 / shots)
            ratios[pattern] = counts[block, pattern] / floored
            squares[pattern] = ratios[pattern] / floored
            other[pattern] = chances[pattern] ** 2
        _correlate(squares, other, spare)
        _correlate(ratios, chances, spare)
        for pattern in range(size):
            if not pattern & absent:
                slopes[owner[block], pattern] += ratios[pattern] - shots
                variances[owner[block], pattern] += squares[pattern] - 2 * ratios[pattern] + shots
    return slopes, variances
