"""The compiled core of ordered-statistics decoding.

The row operations done so far are kept as the bit-packed image of each unit vector. A sparse column
is then reduced by XORing a few images, and columns that are never reached cost nothing.
"""

from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from ...kernels.compile import kernel, subroutine

_ONE = np.uint64(1)
_MAX_MOVES = 256


@subroutine
def _reduce(images: Any, starts: Any, checks: Any, column: int, partner: int, reduced: Any) -> None:
    """The image of a column, or of its sum with a different partner."""
    for word in range(len(reduced)):
        reduced[word] = 0
    for turn in range(1 if partner == column else 2):
        summand = partner if turn else column
        for entry in range(starts[summand], starts[summand + 1]):
            check = np.uintp(checks[entry])
            for word in range(len(reduced)):
                reduced[word] ^= images[check, word]


@subroutine
def _first_free_bit(bits: Any, pivoted: Any) -> int:
    for word in range(len(bits)):
        free = bits[word] & ~pivoted[word]
        if free:
            return 64 * word + int(np.intp(trailing_zeros(free)))
    return -1


@subroutine
def _toggle(column: int, owners: Any, offsets: Any, costs: Any, assignment: Any) -> float:
    """XOR a column's state into its variable, and return the change in cost."""
    variable = owners[column]
    before, old = offsets[variable] - 1, assignment[variable]
    new = old ^ (column - before)
    assignment[variable] = new
    return (costs[before + new] if new else 0.0) - (costs[before + old] if old else 0.0)


@subroutine
def _toggle_all(bits: Any, pivots: Any, owners: Any, offsets: Any, costs: Any, assignment: Any) -> float:
    change = 0.0
    for word in range(len(bits)):
        rest = bits[word]
        while rest:
            change += _toggle(
                pivots[64 * word + np.intp(trailing_zeros(rest))], owners, offsets, costs, assignment
            )
            rest &= rest - _ONE
    return change


@subroutine
def _may_pay(bits: Any, chosen: Any, pivots: Any, costs: Any, change: float) -> bool:
    """Whether flipping these pivots can undo a rise of `change`. Most moves are ruled out in a few bits."""
    for adding in range(2):
        for word in range(len(bits)):
            rest = bits[word] & (~chosen[word] if adding else chosen[word])
            while rest:
                if adding and change >= 0:
                    return False
                cost = costs[pivots[64 * word + np.intp(trailing_zeros(rest))]]
                change += cost if adding else -cost
                rest &= rest - _ONE
    return change < 0


@subroutine
def _try_move(
    column: int,
    partner: int,
    bits: Any,
    chosen: Any,
    pivots: Any,
    owners: Any,
    offsets: Any,
    costs: Any,
    assignment: Any,
    keep_below: float,
) -> float:
    """The change in cost from adding one or two spare columns, and the pivots `bits` that cancel them."""
    change, promising = 0.0, False
    for undoing in range(2):
        step = _toggle(column, owners, offsets, costs, assignment)
        if partner != column:
            step += _toggle(partner, owners, offsets, costs, assignment)
        if not undoing:
            promising = _may_pay(bits, chosen, pivots, costs, step)
        if promising:
            step += _toggle_all(bits, pivots, owners, offsets, costs, assignment)
        if promising and not undoing:
            change = step
            if change < keep_below:
                for word in range(len(bits)):
                    chosen[word] ^= bits[word]
                break
    return change


@kernel
def ordered_statistics(
    ranked: Any,
    costs: Any,
    impossible: float,
    syndrome: Any,
    starts: Any,
    checks: Any,
    owners: Any,
    offsets: Any,
    order: int,
    reach: int,
    assignment: Any,
) -> None:
    """Explain `syndrome` by the shortest prefix of the `ranked` columns that spans it.

    With an `order`, go `reach` columns further, and take every spare column, and every pair of the
    first `order` spare columns, that makes the solution cheaper. `assignment` must start as zero on the
    variables that have checks.
    """
    count, words = len(syndrome), (len(syndrome) + 63) // 64
    # The last image is the syndrome's.
    images = np.zeros((count + 1, words), np.uint64)
    for check in range(count):
        images[check, check >> 6] = _ONE << np.uint64(check & 63)
        images[count, check >> 6] |= np.uint64(syndrome[check]) << np.uint64(check & 63)
    pivoted, reduced = np.zeros(words, np.uint64), np.empty(words, np.uint64)
    pivots, changed, spare = (
        np.empty(count, np.intp),
        np.empty(count + 1, np.uintp),
        np.empty(len(ranked), np.intp),
    )
    changed[0], num_changed, num_spare = count, 1, 0

    target, remaining = images[count], reach if order else 0
    spanned = _first_free_bit(target, pivoted) < 0
    for column in ranked:
        if costs[column] >= impossible or starts[column] == starts[column + 1]:
            continue
        remaining -= spanned
        if remaining < 0:
            break
        _reduce(images, starts, checks, column, column, reduced)
        pivot = _first_free_bit(reduced, pivoted)
        if pivot < 0:
            spare[num_spare] = column
            num_spare += 1
            continue
        word, bit = np.uintp(pivot >> 6), _ONE << np.uint64(pivot & 63)
        pivots[pivot], changed[num_changed] = column, pivot
        num_changed += 1
        pivoted[word] |= bit
        reduced[word] ^= bit
        for place in range(num_changed):
            image = changed[place]
            if images[image, word] & bit:
                for other in range(words):
                    images[image, other] ^= reduced[other]
        spanned = spanned or _first_free_bit(target, pivoted) < 0

    for place in range(words):
        target[place] &= pivoted[place]
    _toggle_all(target, pivots, owners, offsets, costs, assignment)
    if not order:
        return

    # Every move is scored against the first solution. Those that pay are then tried again, best first.
    paying = [(0.0, 0, 0)]
    for first in range(num_spare):
        # A partner equal to `first` stands for the column alone.
        for partner in range(0 if first < order else first, first + 1):
            _reduce(images, starts, checks, spare[first], spare[partner], reduced)
            change = _try_move(
                spare[first],
                spare[partner],
                reduced,
                target,
                pivots,
                owners,
                offsets,
                costs,
                assignment,
                -np.inf,
            )
            if change < 0:
                paying.append((change, spare[first], spare[partner]))
    for _ in range(min(len(paying) - 1, _MAX_MOVES)):
        best = 0
        for index in range(len(paying)):
            best = index if paying[index][0] < paying[best][0] else best
        _, one, another = paying[best]
        paying[best] = paying[0]
        _reduce(images, starts, checks, one, another, reduced)
        _try_move(one, another, reduced, target, pivots, owners, offsets, costs, assignment, 0.0)
