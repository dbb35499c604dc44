"""Elimination over GF(2) on a few columns of a large sparse matrix, at a cost that follows those columns.

A check gets a *slot* when the syndrome or a column first touches it. The row operations done so far are
kept as the bit-packed image of each slot's unit vector, so a column is reduced by XORing a few images.
`images[word][slot]` keeps one word of every image side by side, and a pivot updates them in vectors.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp

from .compile import inlined, subroutine
from .constants import IMPOSSIBLE
from .lanes import lane_bits, trailing_zeros
from .records import Record, part, store_vector, vector_at
from .scans import list_between, prefetch_lists

# Images take the square of this in bits. An elimination that needs more checks gives up.
MAX_SLOTS = 1 << 15

_BUCKETS = 16


def new_elimination(matrix: sp.csc_array) -> Record:
    """Its scratch arrays are left clean, so a use costs nothing for the checks that it leaves alone."""
    (checks, columns), by_check = matrix.shape, sp.csr_array(matrix)
    slots = min(checks, MAX_SLOTS)
    words = slots // 64 + 1
    return Record(
        starts=matrix.indptr.astype(np.int32),
        checks=matrix.indices.astype(np.int32),
        check_starts=by_check.indptr.astype(np.int32),
        check_columns=by_check.indices.astype(np.int32),
        # Each check's scores side by side, gathered at its first scan so that later scans run in vectors.
        check_scores=np.zeros(by_check.nnz + 16, np.float32),
        is_gathered=np.zeros(slots, np.uint8),
        slot_of=np.full(checks, -1, np.int32),
        check_of=np.zeros(slots, np.int32),
        untangled=np.zeros(slots, np.uint8),
        pivots=np.zeros(slots, np.int32),
        images=np.zeros((words, slots // 8 * 8 + 8), np.int64),
        target=np.zeros(words, np.int64),
        pivoted=np.zeros(words, np.int64),
        reduced=np.zeros(words, np.int64),
        is_taken=np.zeros(columns, np.uint8),
        taken=np.zeros(columns, np.int32),
        spares=np.zeros(columns, np.int32),
        found=np.zeros(max(columns, checks), np.int32),
        ranked=np.zeros(columns, np.int32),
        bucket_of=np.zeros(columns, np.uint8),
        buckets=np.zeros(_BUCKETS + 1, np.int64),
        num_slots=0,
        num_taken=0,
        num_spares=0,
        scanned=0,
        # About what a pass over the whole matrix costs, in the time that a scan spends on one entry.
        scan_budget=min(checks, MAX_SLOTS) ** 3 // 3000 + 16 * columns + 4096,
    )


@inlined
def words_in_use(system: Any) -> int:
    return (system.num_slots + 63) >> 6


@subroutine
def clear(system: Any) -> None:
    for word in range(words_in_use(system)):
        system.target[word] = system.pivoted[word] = 0
        images = system.images[word]
        for slot in range(system.num_slots):
            images[slot] = 0
    for slot in range(system.num_slots):
        system.slot_of[system.check_of[slot]] = -1
    for index in range(system.num_taken):
        system.is_taken[system.taken[index]] = 0
    system.num_slots = system.num_taken = system.num_spares = system.scanned = 0


@subroutine
def _touch(system: Any, check: int) -> Any:
    slot = np.int64(system.slot_of[check])
    if slot < 0:
        slot = system.num_slots
        system.num_slots += 1
        system.slot_of[check], system.check_of[slot], system.untangled[slot] = slot, check, 1
        system.is_gathered[slot] = 0
        system.images[slot >> 6][slot] = 1 << (slot & 63)
    return slot


@subroutine
def fire(system: Any, check: int) -> bool:
    """Toggle a check of the syndrome, before any column is taken. False if there is no slot for it."""
    if system.num_slots == len(system.check_of) and system.slot_of[check] < 0:
        return False
    slot = _touch(system, check)
    system.target[slot >> 6] ^= 1 << (slot & 63)
    return True


@subroutine
def add_image(system: Any, column: int, keep: int) -> None:
    """Put a taken column's image in `reduced`, added to what is there if `keep` is -1."""
    words, reduced = words_in_use(system), system.reduced
    for entry in range(system.starts[column], system.starts[column + 1]):
        slot = system.slot_of[system.checks[entry]]
        for word in range(words):
            reduced[word] = reduced[word] & keep ^ system.images[word][slot]
        keep = -1
    # Only a column without checks leaves `keep` at 0.
    for word in range(0 if keep else words):
        reduced[word] = 0


@subroutine
def take(system: Any, column: int) -> bool:
    """Make the column a pivot or, if those before it span it, a spare. False if the slots have run out."""
    first, last, pivot = system.starts[column], system.starts[column + 1], -1
    if system.num_slots + last - first > len(system.check_of) < len(system.slot_of):
        return False
    system.is_taken[column], system.taken[system.num_taken] = 1, column
    system.num_taken += 1
    for entry in range(first, last):
        slot = _touch(system, system.checks[entry])
        # No other image has the bit of an untangled slot, so a pivot there changes only one.
        pivot, system.untangled[slot] = slot if system.untangled[slot] else pivot, 0
    add_image(system, column, 0)
    words, alone, reduced = words_in_use(system), pivot >= 0, system.reduced
    for word in range(0 if alone else words):
        if reduced[word] & ~system.pivoted[word]:
            pivot = 64 * word + trailing_zeros(reduced[word] & ~system.pivoted[word])
    if pivot < 0:
        system.spares[system.num_spares] = column
        system.num_spares += 1
        return True

    home, shift = pivot >> 6, pivot & 63
    system.pivots[pivot] = column
    system.pivoted[home] |= 1 << shift
    reduced[home] ^= 1 << shift
    in_target, tested = -(system.target[home] >> shift & 1), system.images[home]
    for word in range(words):
        images, bits = system.images[word], reduced[word]
        system.target[word] ^= bits & in_target
        if alone:
            images[pivot] ^= bits
        elif bits:
            for slot in range(0, system.num_slots, 8):
                holders = (vector_at(tested, slot, 8) >> shift) & 1
                store_vector(images, slot, vector_at(images, slot, 8) ^ ((0 - holders) & bits))
    return True


@inlined
def _image_word(system: Any, images: Any, column: int) -> int:
    """One word of a column's image, apart from the checks that have no slot yet."""
    bits = 0
    for entry in range(system.starts[column], system.starts[column + 1]):
        slot = np.int64(system.slot_of[system.checks[entry]])
        bits ^= images[max(slot, 0)] & ~(slot >> 63)
    return bits


@subroutine
def _likeliest_across(system: Any, slot: int, scores: Any, costs: Any) -> int:
    """The possible column of lowest score whose image has the bit of this free slot, or -1.

    Ties go to the oldest slot, so that clusters grow evenly where the beliefs say nothing.
    """
    tested, shift, best, lowest = system.images[slot >> 6], slot & 63, -1, np.inf
    whole = not system.untangled[slot]
    for start in range(0 if whole else slot & -8, system.num_slots if whole else slot + 1, 8):
        holders = lane_bits((vector_at(tested, start, 8) >> shift) & 1 == 1)
        while holders:
            holder, holders = start + trailing_zeros(holders), holders & (holders - 1)
            check = system.check_of[holder]
            first, last = np.int64(system.check_starts[check]), np.int64(system.check_starts[check + 1])
            system.scanned += last - first
            for entry in range(last if system.is_gathered[holder] else first, last):
                system.check_scores[entry] = scores[system.check_columns[entry]]
            system.is_gathered[holder] = 1
            while first < last:
                # Rounding keeps the order of scores, so this passes over none that is lower.
                some = vector_at(system.check_scores, first, 16)
                hopeful = ~lane_bits(some > lowest) & ((1 << min(int(last - first), 16)) - 1)
                while hopeful:
                    entry, hopeful = first + trailing_zeros(hopeful), hopeful & (hopeful - 1)
                    column = system.check_columns[entry]
                    if system.is_taken[column] or costs[column] >= IMPOSSIBLE:
                        system.check_scores[entry] = np.inf
                    elif scores[column] < lowest and _image_word(system, tested, column) >> shift & 1:
                        best, lowest = column, scores[column]
                        hopeful &= ~lane_bits(some > lowest)
                first += 16
    return best


@subroutine
def span_syndrome(system: Any, scores: Any, costs: Any) -> bool:
    """Take columns until they span the syndrome, and say whether they do. `target` then marks its pivots.

    The likeliest column across any cut belongs to the basis that elimination in order of `scores` would
    choose. So this finds the solution of order-0 OSD, without sorting or visiting the quiet part.
    Where a cluster spreads over most of the graph, it is cheaper to take the rest in about their order.
    """
    for slot in range(system.num_slots):
        system.is_gathered[slot] = 0
    unfinished = True
    while unfinished:
        unfinished, slot = False, 0
        while slot < system.num_slots:
            left = (system.target[slot >> 6] & ~system.pivoted[slot >> 6]) & (-1 << (slot & 63))
            if not left:
                slot = (slot | 63) + 1
                continue
            slot, unfinished = (slot & -64) + trailing_zeros(left), True
            if system.scanned > system.scan_budget:
                before = system.num_taken
                take_likeliest(system, scores, costs, 64 + before // 8, MAX_SLOTS)
                if system.num_taken == before:
                    return False
                break
            column = _likeliest_across(system, slot, scores, costs)
            if column < 0 or not take(system, column):
                return False
            slot += 1
    return True


@subroutine
def _rank(system: Any, scores: Any, costs: Any, size: int, high: float, width: float) -> Any:
    """Of the first `size` columns of `found`, sort those that may be taken into buckets by their scores."""
    found, buckets, count = system.found, system.buckets, 0
    for index in range(size):
        found[count] = column = found[index]
        count += (system.is_taken[column] == 0) & (costs[column] < IMPOSSIBLE)
    for bucket in range(_BUCKETS + 1):
        buckets[bucket] = 0
    for index in range(count):
        bucket = _BUCKETS - 1 - int(min((high - scores[found[index]]) * (_BUCKETS / width), _BUCKETS - 1))
        system.bucket_of[index] = bucket
        buckets[bucket + 1] += 1
    for bucket in range(_BUCKETS):
        buckets[bucket + 1] += buckets[bucket]
    for index in range(count):
        place = buckets[system.bucket_of[index]]
        buckets[system.bucket_of[index]], system.ranked[place] = place + 1, found[index]
    return part(system.ranked, 0, count)


@subroutine
def take_likeliest(system: Any, scores: Any, costs: Any, count: int, most_slots: int) -> None:
    """Take up to `count` more columns, in about the order of their scores, while few checks are touched."""
    low, high, seen = -1e38, 0.0, 0
    while seen < len(scores) and low < 1e30:
        size = list_between(scores, low, high, system.found)
        ranked = _rank(system, scores, costs, size, high, max(high - max(low, -8.0), 1e-9))
        prefetch_lists(system.starts, system.checks, part(ranked, 0, min(max(count, 0), len(ranked))))
        for index in range(len(ranked)):
            column = np.int64(ranked[index])
            if system.starts[column] == system.starts[column + 1]:
                continue
            if count <= 0 or system.num_slots > most_slots or not take(system, column):
                return
            count -= 1
        low, high, seen = high, max(high + 3.0, 1.35 * high), seen + size


@subroutine
def list_pivots(system: Any, bits: Any, columns: Any, count: int) -> int:
    """Append the pivots that `bits` marks to the first `count` of `columns`, and return the new count."""
    for word in range(words_in_use(system)):
        rest = bits[word] & system.pivoted[word]
        while rest:
            columns[count] = system.pivots[64 * word + trailing_zeros(rest)]
            count, rest = count + 1, rest & (rest - 1)
    return count
