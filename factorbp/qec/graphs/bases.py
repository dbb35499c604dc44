"""Telling the X-like detectors from the Z-like ones, from an error model alone.

A symptom is what a fault flips. In a model with two bases, a symptom that touches both is the disjoint
union of two symptoms that touch one each. So, whatever the bases are, two detectors of a symptom share a
basis if no way of cutting it into two other symptoms separates them. That joins the detectors into a few
pieces, which are then dealt to two sides so as to leave few distinct one-basis symptoms.

Sets are compared by 64-bit XOR hashes. Any partition rewires exactly, so a collision could only cost speed
or accuracy of decoding.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ...graph.segments import ranges
from ...kernels.sparse_columns import column_of_entry
from ..models.error_model import ErrorModel

# The share of the symptoms that a split must save, or set aside as irrelevant to the observables.
_LEAST_SAVING = 0.1
# What a symptom costs when the sides cut it into parts that no fault has; a clean cut saves 1.
_BROKEN_COST = 4.0
# Bounds that keep the time linear and the memory small on any model.
_MAX_CANDIDATES = 512
_MAX_PASSES = 20
_CHUNK_SYMPTOMS = 4096


@dataclass(frozen=True)
class _Symptoms:
    """The distinct (detectors, observables) of the faults that flip a detector."""

    checks: sparse.csc_array
    weights: np.ndarray
    hashes: np.ndarray
    detector_hashes: np.ndarray  # leaving out the observables
    flips_observable: np.ndarray
    detector_keys: np.ndarray  # each detector's own hash


def find_bases(model: ErrorModel) -> np.ndarray | None:
    """A bool for each detector: False in the basis that carries the observables, True in the other.

    Returns None when no split pays, as for a model with one basis, or one whose checks mix X and Z.
    """
    symptoms = _distinct_symptoms(model)
    if not symptoms.weights.size:
        return None
    wholes, parts = _cuts(symptoms)
    piece = _pieces(symptoms, wholes, parts)
    if np.ptp(piece[symptoms.checks.indices]) == 0:
        return None
    dealer = _Dealer(symptoms, piece, wholes, parts)
    side = dealer.improved(dealer.first_guess())
    bases, irrelevant = _oriented(symptoms, side[piece])
    saving = irrelevant - dealer.cost(side)
    if saving < _LEAST_SAVING * symptoms.weights.size or not 0 < bases[symptoms.checks.indices].mean() < 1:
        return None
    # Heralds fit either side. With the observables, they also serve a decoder of that side alone.
    return bases & ~dealer.movable(bases, _equally_likely_faults(model))


def _distinct_symptoms(model: ErrorModel) -> _Symptoms:
    keys = _random_keys(model.num_detectors + model.num_observables)
    detector_keys, observable_keys = np.split(keys, [model.num_detectors])
    detector_hashes = _xor_runs(detector_keys[model.checks.indices], model.checks.indptr)
    hashes = detector_hashes ^ _xor_runs(observable_keys[model.observables.indices], model.observables.indptr)
    detected = np.flatnonzero(np.diff(model.checks.indptr))
    faults = detected[np.sort(np.unique(hashes[detected], return_index=True)[1])]
    checks = model.checks[:, faults]
    hashes, detector_hashes = hashes[faults], detector_hashes[faults]
    return _Symptoms(
        checks, np.diff(checks.indptr), hashes, detector_hashes, hashes != detector_hashes, detector_keys
    )


def _cuts(symptoms: _Symptoms) -> tuple[np.ndarray, np.ndarray]:
    """Every way to write a symptom as the disjoint union of two others: the whole, and one of the parts.

    One part holds the whole's rarest detector, which is that part's rarest too. So the candidates for it
    are the lighter symptoms with the same rarest detector.
    """
    checks, weights = symptoms.checks, symptoms.weights
    detectors, starts = checks.shape[0], checks.indptr[:-1]
    rarity = np.bincount(checks.indices, minlength=detectors) * detectors + np.arange(detectors)
    rarest = np.minimum.reduceat(rarity[checks.indices], starts) % detectors
    keys = rarest * (detectors + 1) + weights
    order = np.argsort(keys, kind="stable")
    keys, weights, hashes = keys[order], weights[order], symptoms.hashes[order]
    first = np.searchsorted(keys, keys - weights)
    counts = np.minimum(np.searchsorted(keys, keys) - first, _MAX_CANDIDATES)
    # One bit for each detector rules out most candidates before the costlier look-up.
    bits = np.uint64(1) << (symptoms.detector_keys % np.uint64(64))
    masks = np.bitwise_or.reduceat(bits[checks.indices], starts)[order]
    by_hash = np.argsort(hashes)
    sorted_hashes = hashes[by_hash]

    wholes, parts = [], []
    for chunk in np.array_split(np.arange(order.size), -(-order.size // _CHUNK_SYMPTOMS)):
        whole, part = np.repeat(chunk, counts[chunk]), ranges(first[chunk], counts[chunk])
        inside = (masks[part] & ~masks[whole]) == 0
        whole, part = whole[inside], part[inside]
        position, found = _look_up(sorted_hashes, hashes[whole] ^ hashes[part])
        found &= weights[part] + weights[by_hash[position]] == weights[whole]
        wholes.append(order[whole[found]])
        parts.append(order[part[found]])
    return np.concatenate(wholes), np.concatenate(parts)


def _pieces(symptoms: _Symptoms, wholes: np.ndarray, parts: np.ndarray) -> np.ndarray:
    """Label the detectors, joining those that stay together in every cut of some symptom."""
    checks = symptoms.checks
    detectors, count = checks.shape
    # Each cut adds a random mark to the detectors of its part, so equal sums mean never separated.
    marks = sparse.csc_array((_random_keys(wholes.size), (parts, wholes)), shape=(count, count))
    sums = checks + checks @ marks
    symptom = column_of_entry(sums)
    order = np.argsort(sums.data + symptoms.hashes[symptom])
    labels, members = (sums.data + symptoms.hashes[symptom])[order], sums.indices[order]
    together = labels[1:] == labels[:-1]
    return _components(members[1:][together], members[:-1][together], detectors)


class _Dealer:
    """Deals pieces to two sides.

    The cost estimates the change in the number of distinct symptoms: a symptom that the sides cut into
    two others is saved, and one that they cut in any other way adds new ones.
    """

    def __init__(self, symptoms: _Symptoms, piece: np.ndarray, wholes: np.ndarray, parts: np.ndarray) -> None:
        checks = symptoms.checks
        self.pieces = int(piece.max()) + 1
        self.symptoms, self.piece = symptoms, piece
        # A share is the detectors that one symptom has in one piece.
        keys = column_of_entry(checks).astype(np.int64) * self.pieces + piece[checks.indices]
        order = np.argsort(keys, kind="stable")
        bounds = np.flatnonzero(np.diff(keys[order], prepend=-1, append=-1))
        self.share_hashes = _xor_runs(symptoms.detector_keys[checks.indices[order]], bounds)
        self.share_symptom, self.share_piece = np.divmod(keys[order[bounds[:-1]]], self.pieces)
        self.bounds = np.flatnonzero(np.diff(self.share_symptom, prepend=-1, append=-1))
        self.clean_cuts = np.sort(self._cut_keys(wholes, symptoms.detector_hashes[parts]))

    def first_guess(self) -> np.ndarray:
        """Sides that obey the strongest evidence from the symptoms that touch exactly two pieces."""
        symptom = np.flatnonzero(np.diff(self.bounds) == 2)
        share = self.bounds[symptom]
        costs = self._costs(symptom, self.share_hashes[share])
        pairs = (self.share_piece[share], self.share_piece[share + 1])
        cost_apart = sparse.csr_array((costs, pairs), shape=(self.pieces, self.pieces))
        forest = csgraph.minimum_spanning_tree(-abs(cost_apart))
        edges = cost_apart.multiply(forest != 0).tocoo()
        # Node 2 * piece + side stands for that piece being on that side.
        left, right = 2 * edges.row, 2 * edges.col + (edges.data < 0)
        labels = _components(np.append(left, left ^ 1), np.append(right, right ^ 1), 2 * self.pieces)
        return labels[0::2] > labels[1::2]

    def improved(self, side: np.ndarray) -> np.ndarray:
        """Move pieces across while that lowers the cost."""
        everything = np.arange(self.bounds.size - 1)
        for _ in range(_MAX_PASSES if self.pieces > 2 else 0):
            hashes = self._second_side_hashes(side)
            before = self._costs(everything, hashes)[self.share_symptom]
            after = self._costs(self.share_symptom, hashes[self.share_symptom] ^ self.share_hashes)
            change = np.bincount(self.share_piece, after - before, self.pieces)
            moving = change < 0
            if not moving.any():
                break
            # The changes add up only for pieces that have no symptom in common.
            rank = np.argsort(np.argsort(change, kind="stable"))[self.share_piece]
            best_rank = np.minimum.reduceat(rank, self.bounds[:-1])[self.share_symptom]
            moving[self.share_piece[rank != best_rank]] = False
            side = side ^ moving
        return side

    def cost(self, side: np.ndarray) -> float:
        return float(self._costs(np.arange(self.bounds.size - 1), self._second_side_hashes(side)).sum())

    def movable(self, bases: np.ndarray, candidates: np.ndarray) -> np.ndarray:
        """Those candidate detectors that are a piece of their own, and fit the first side as well."""
        side = np.bincount(self.piece, bases) > 0
        free = side & (np.bincount(self.piece) == 1) & (np.bincount(self.piece, candidates) > 0)
        shares = np.flatnonzero(free[self.share_piece])
        symptom, piece = self.share_symptom[shares], self.share_piece[shares]
        moved = self._second_side_hashes(side)[symptom] ^ self.share_hashes[shares]
        free[piece[self._costs(symptom, moved) == _BROKEN_COST]] = False
        # Free detectors that share a symptom are neighbours within a basis.
        free[piece[np.bincount(symptom, free[piece])[symptom] > 1]] = False
        return free[self.piece]

    def _second_side_hashes(self, side: np.ndarray) -> np.ndarray:
        return _xor_runs(self.share_hashes * side[self.share_piece], self.bounds)

    def _costs(self, symptom: np.ndarray, part_hashes: np.ndarray) -> np.ndarray:
        """The cost of cutting each given part off its symptom."""
        cut = (part_hashes != 0) & (part_hashes != self.symptoms.detector_hashes[symptom])
        symptom = symptom[cut]
        _, clean = _look_up(self.clean_cuts, self._cut_keys(symptom, part_hashes[cut]))
        # Near a boundary any edge within one basis cuts cleanly in two, so a pair is no sign of two bases.
        clean_cost = np.where(self.symptoms.weights[symptom] > 2, -1.0, 0.25)
        costs = np.zeros(cut.size)
        costs[cut] = np.where(clean, clean_cost, _BROKEN_COST)
        return costs

    def _cut_keys(self, symptom: np.ndarray, part_hashes: np.ndarray) -> np.ndarray:
        """A hash of a cut that is the same for both its parts."""
        other_hashes = part_hashes ^ self.symptoms.detector_hashes[symptom]
        return self.symptoms.hashes[symptom] * np.uint64(3) + np.minimum(part_hashes, other_hashes)


def _oriented(symptoms: _Symptoms, bases: np.ndarray) -> tuple[np.ndarray, int]:
    """Swap the sides of each connected part of the model so that the first carries its observables.

    Also counts the symptoms in uncut parts that flip no observable, which go to the second side.
    """
    checks = symptoms.checks
    detectors, starts = checks.shape[0], checks.indptr[:-1]
    leader = checks.indices[starts]
    component = _components(np.repeat(leader, symptoms.weights), checks.indices, detectors)

    def tally(chosen: np.ndarray) -> np.ndarray:
        return np.bincount(component[leader[chosen]], minlength=detectors)

    on_first = np.logical_or.reduceat(~bases[checks.indices], starts)
    on_second = np.logical_or.reduceat(bases[checks.indices], starts)
    observed = symptoms.flips_observable
    swap = tally(observed & ~on_first) > tally(observed & ~on_second)
    irrelevant = (tally(observed) == 0) & (tally(on_first & on_second) == 0) & observed.any()
    bases = (bases ^ swap[component]) | irrelevant[component]
    # A detector that no fault flips stays with the observables, where its firing is always noticed.
    bases &= np.bincount(checks.indices, minlength=detectors) > 0
    return bases, int(irrelevant[component[leader]].sum())


def _equally_likely_faults(model: ErrorModel) -> np.ndarray:
    """The detectors whose faults all have one probability, as those of a herald of erasure do."""
    detector, probability = model.checks.indices, model.probabilities[column_of_entry(model.checks)]
    sample = np.zeros(model.num_detectors)
    sample[detector] = probability
    differs = np.abs(probability - sample[detector]) > 1e-6 * probability
    return np.bincount(detector[differs], minlength=model.num_detectors) == 0


def _random_keys(count: int) -> np.ndarray:
    return np.random.PCG64(0).random_raw(count)


def _xor_runs(values: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """The XOR of the values between each bound and the next."""
    running = np.zeros(values.size + 1, np.uint64)
    np.bitwise_xor.accumulate(values, out=running[1:])
    return running[bounds[1:]] ^ running[bounds[:-1]]


def _look_up(table: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each value's position in a sorted table, and whether it is there."""
    if not table.size:
        return np.zeros(values.size, np.intp), np.zeros(values.size, np.bool_)
    position = np.minimum(np.searchsorted(table, values), table.size - 1)
    return position, table[position] == values


def _components(left: np.ndarray, right: np.ndarray, nodes: int) -> np.ndarray:
    edges = sparse.coo_array((np.ones(left.size, np.bool_), (left, right)), shape=(nodes, nodes))
    return csgraph.connected_components(edges, directed=False)[1]
