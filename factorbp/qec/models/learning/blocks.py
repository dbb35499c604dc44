"""Choosing the blocks: sets of detectors so small that their joint distribution can be computed exactly."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ....kernels.compile import kernel, subroutine
from ....limits import refuse_above
from .adjacency import adjacency

# A block of k detectors has 2^k patterns, and time and memory follow the patterns of all blocks.
MAX_PATTERNS = 2**28
_PATTERNS = "patterns of detection events to count for this model"
_PATTERN_BUDGET = 2**23
_WIDEST = 12
_NARROWEST = 8
# A fault is content with a block that holds this share of what a block grown around it would.
_CONTENT = 0.8
# The neighbours of a block's later detectors count for less than those of the fault it is grown from.
_OUTER_PULL = 0.3


class Blocks(NamedTuple):
    detectors: np.ndarray  # (blocks, width); -1 fills an unused place
    home: np.ndarray  # (faults,): the block in which each fault is judged, or -1 for none


def coupling(checks: sparse.csc_array, weights: np.ndarray) -> sparse.csr_array:
    """(detectors, detectors): the total weight of the faults that flip both."""
    flips = checks.astype(np.float64)
    return sparse.csr_array(flips @ sparse.diags_array(weights) @ flips.T)


def home_blocks(checks: sparse.csc_array, weights: np.ndarray, wanted: np.ndarray) -> Blocks:
    """Give each `wanted` fault a block with its detectors and their closest neighbours.

    Blocks are as wide as the budget allows, since every neighbour helps to tell one fault from another.
    """
    sizes = np.diff(checks.indptr)
    order = np.lexsort((-weights, -sizes))
    order = order[wanted[order] & (sizes[order] > 0)]
    graph = *adjacency(checks), *adjacency(checks.tocsr()), *_pull(checks, weights)
    widest = min(_WIDEST, checks.shape[0])
    # A fault that is wider still is judged by a selection of its detectors.
    narrowest = min(widest, max(_NARROWEST, int(sizes[order].max(initial=0))))
    for width in range(widest, narrowest, -1):
        detectors, home, count = _cover(*graph, order, width, _CONTENT, _PATTERN_BUDGET >> width)
        if count <= len(detectors):
            break
    else:
        room = min(order.size, MAX_PATTERNS >> narrowest)
        detectors, home, count = _cover(*graph, order, narrowest, 0.0, room)
        refuse_above(count << narrowest, MAX_PATTERNS, _PATTERNS)
    used, home[order] = np.unique(home[order], return_inverse=True)
    return Blocks(detectors[used], np.where(wanted & (sizes > 0), home, -1))


def blocks_around(checks: sparse.csc_array, weights: np.ndarray, cores: np.ndarray, width: int) -> np.ndarray:
    """(cores, width): each row of detectors in `cores`, followed by its closest neighbours."""
    below = np.full(len(cores), checks.shape[0])
    return _around(*_pull(checks, weights), np.ascontiguousarray(cores, np.int64), below, width)


def chain_blocks(checks: sparse.csc_array, weights: np.ndarray) -> np.ndarray:
    """(detectors, width): each detector, followed by the earlier ones that say the most about it."""
    detectors = checks.shape[0]
    width = min(_WIDEST, max(_NARROWEST, (_PATTERN_BUDGET // detectors).bit_length() - 1))
    refuse_above(detectors << width, MAX_PATTERNS, _PATTERNS)
    numbers = np.arange(detectors)
    return _around(*_pull(checks, weights), numbers[:, None].copy(), numbers, width)


def _pull(checks: sparse.csc_array, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each detector's neighbours, and the share of its coupling that goes to each of them."""
    shared = coupling(checks, weights)
    shared = sparse.csr_array(shared - sparse.diags_array(shared.diagonal()))
    shares = sparse.csr_array(sparse.diags_array(1 / np.maximum(shared.sum(axis=1), 1e-300)) @ shared)
    return *adjacency(shares), shares.data


@subroutine
def _grow(
    block: np.ndarray,
    core: int,
    below: int,
    starts: np.ndarray,
    neighbours: np.ndarray,
    pull: np.ndarray,
    scores: np.ndarray,
    seen: np.ndarray,
) -> int:
    """Fill the block after its first `core` detectors, greedily, with detectors numbered under `below`.

    Returns the number of places filled. `scores` is all zeros before and after.
    """
    for place in range(core, len(block)):
        block[place] = -1
    count = filled = 0
    for place in range(core):
        scores[block[place]] = -np.inf
    for place in range(len(block)):
        if place >= core:
            best = 0.0
            for other in seen[:count]:
                if scores[other] > best:
                    best, block[place] = scores[other], other
            if best == 0:
                break
            scores[block[place]] = -np.inf
        filled += 1
        for entry in range(starts[block[place]], starts[block[place] + 1]):
            other = neighbours[entry]
            if other < below and pull[entry] > 1e-200:
                if scores[other] == 0:
                    seen[count] = other
                    count += 1
                scores[other] += pull[entry] * (1.0 if place < core else _OUTER_PULL)
    for other in seen[:count]:
        scores[other] = 0
    for place in range(core):
        scores[block[place]] = 0
    return filled


@kernel
def _around(
    starts: np.ndarray,
    neighbours: np.ndarray,
    pull: np.ndarray,
    cores: np.ndarray,
    below: np.ndarray,
    width: int,
) -> np.ndarray:
    blocks = np.empty((len(cores), width), np.int32)
    scores, seen = np.zeros(len(starts)), np.empty(len(starts), np.int32)
    for block in range(len(cores)):
        for place in range(cores.shape[1]):
            blocks[block, place] = cores[block, place]
        _grow(blocks[block], cores.shape[1], below[block], starts, neighbours, pull, scores, seen)
    return blocks


@kernel
def _cover(
    fault_starts: np.ndarray,
    fault_detectors: np.ndarray,
    detector_starts: np.ndarray,
    detector_faults: np.ndarray,
    starts: np.ndarray,
    neighbours: np.ndarray,
    pull: np.ndarray,
    order: np.ndarray,
    width: int,
    content: float,
    room: int,
) -> tuple[np.ndarray, np.ndarray, int]:
    """The blocks, each fault's home, and the number of blocks, which is `room` + 1 if they do not fit."""
    detectors, faults = len(starts) - 1, len(fault_starts) - 1
    blocks, block = np.empty((room, width), np.int32), np.empty(width, np.int32)
    scores, seen = np.zeros(detectors), np.empty(detectors, np.int32)
    inside, held = np.zeros(detectors, np.bool_), np.zeros(width)
    home, comfort = np.full(faults, -1), np.full(faults, -1.0)
    found, offered = np.zeros(faults, np.int32), np.zeros(faults)
    count = 0
    for seed in order:
        if home[seed] >= 0 and content == 0:
            continue
        size = fault_starts[seed + 1] - fault_starts[seed]
        core = min(size, width)
        for place in range(core):
            block[place] = fault_detectors[fault_starts[seed] + place * size // core]
        members = block[: _grow(block, core, detectors, starts, neighbours, pull, scores, seen)]
        for detector in members:
            inside[detector] = True
        # How much of each detector's coupling the block holds. A fault's comfort is the sum over its own.
        ideal = 0.0
        for place, detector in enumerate(members):
            held[place] = 0
            for entry in range(starts[detector], starts[detector + 1]):
                held[place] += pull[entry] * inside[neighbours[entry]]
            ideal += held[place] * (place < core)
        for detector in members:
            inside[detector] = False
        if comfort[seed] >= content * ideal:
            continue
        if count == room:
            return blocks, home, room + 1
        for place, detector in enumerate(members):
            for fault in detector_faults[detector_starts[detector] : detector_starts[detector + 1]]:
                found[fault] += 1
                offered[fault] += held[place]
        for detector in members:
            for fault in detector_faults[detector_starts[detector] : detector_starts[detector + 1]]:
                whole = found[fault] == min(fault_starts[fault + 1] - fault_starts[fault], width)
                if whole and offered[fault] > comfort[fault]:
                    home[fault], comfort[fault] = count, offered[fault]
                found[fault], offered[fault] = 0, 0.0
        for place in range(width):
            blocks[count, place] = block[place]
        count += 1
    return blocks, home, count
