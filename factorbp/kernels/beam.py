"""Beams of partial assignments, guided by the messages of mini-buckets (see buckets.py).

Variables are assigned from the last bucket to the first. A member's *promise* is its cost so far plus the
messages from the buckets still to come. It remembers only the variables that those buckets involve, so two
members that agree there have the same future, and are merged.

`beam` is `(remembered, promises, hashes)`. `memory` is each variable's row of `remembered`, the variables
to forget after each bucket in compressed rows, and a random key for each variable. Each member makes an
*offer* for each state of the next variable, at `state * size + member`.
"""

from typing import Any

import numpy as np

from .compile import kernel, subroutine
from .constants import NEVER


@kernel
def make_offers(
    plan: Any,
    pool: Any,
    heard: Any,
    memory: Any,
    bucket: int,
    size: int,
    beam: Any,
    scratch: Any,
    cutoff: float,
) -> tuple[int, int]:
    """Work out the offers for the variable whose last bucket this is, and group those with one future.

    `groups` receives each offer's group, or -1 from the `cutoff` up, and `leaders` each group's cheapest
    offer. Returns the variable's first bucket, and the number of groups.
    """
    (sizes, starts, variables, strides, firsts), (eliminated, input_starts, inputs, slots, _), _ = plan
    columns, forget_starts, forgotten, keys = memory
    remembered, promises, hashes = beam
    offers, offer_hashes, groups, leaders, seats = scratch
    variable, places = eliminated[bucket], leaders
    states = sizes[variable]
    for state in range(states):
        for member in range(size):
            offers[state * size + member] = promises[member]
    while bucket >= 0 and eliminated[bucket] == variable:
        for index in range(input_starts[bucket], input_starts[bucket + 1] + 1):
            is_input = index < input_starts[bucket + 1]
            table = inputs[index] if is_input else len(starts) - 1 - len(eliminated) + bucket
            step, sign = 0, 1.0 if is_input else -1.0
            for member in range(size):
                places[member] = 0
            for edge in range(starts[table], starts[table + 1]):
                stride, column = strides[edge], remembered[columns[variables[edge]]]
                step = stride if variables[edge] == variable else step
                for member in range(0 if variables[edge] == variable else size):
                    places[member] += stride * column[member]
            for state in range(states):
                cells, row = pool[firsts[table] + state * step :], offers[state * size :]
                own = 0.0 if is_input else heard[slots[bucket] + state]
                for member in range(size):
                    row[member] += sign * cells[np.uintp(places[member])] + own
        bucket -= 1

    key, count, room = keys[variable], 0, 2
    for other in forgotten[forget_starts[bucket + 1] : forget_starts[bucket + 2]]:
        key = 0 if other == variable else key
        for member in range(0 if other == variable else size):
            hashes[member] -= keys[other] * remembered[columns[other], member]
    while room < 2 * states * size:
        room *= 2
    for seat in range(room):
        seats[seat] = -1
    for state in range(states):
        for member in range(size):
            offer = state * size + member
            if offers[offer] >= cutoff:
                groups[offer] = -1
                continue
            offer_hashes[offer] = mixed = hashes[member] + key * state
            seat = (mixed >> 32) & (room - 1)
            while seats[seat] >= 0 and offer_hashes[leaders[seats[seat]]] != mixed:
                seat = (seat + 1) & (room - 1)
            if seats[seat] < 0:
                seats[seat], leaders[count], count = count, offer, count + 1
            elif offers[offer] < offers[leaders[seats[seat]]]:
                leaders[seats[seat]] = offer
            groups[offer] = seats[seat]
    return bucket + 1, count


@kernel
def accept(taken: Any, size: int, row: int, beam: Any, scratch: Any) -> None:
    """Make the `taken` offers the new beam. `row` is where the variable's state is remembered."""
    remembered, promises, hashes = beam
    offers, offer_hashes, _, parents, spare = scratch
    for member in range(len(taken)):
        promises[member], hashes[member] = offers[taken[member]], offer_hashes[taken[member]]
        parents[member] = taken[member] % size
    for column in remembered:
        for member in range(len(taken)):
            spare[member] = column[np.uintp(parents[member])]
        for member in range(len(taken)):
            column[member] = spare[member]
    for member in range(len(taken)):
        remembered[row, member] = taken[member] // size


@subroutine
def _take_cheapest(offers: Any, leaders: Any, costs: Any, taken: Any) -> tuple[int, float]:
    """Fill `taken` with the cheapest leaders. Returns how many there are, and the least cost left out."""
    low, high, width = NEVER, -NEVER, len(taken)
    for index in range(len(leaders)):
        costs[index] = offers[leaders[index]]
        low, high = min(low, costs[index]), max(high, costs[index])
    # Bisect for a cost below which there is room for all. Those just above it fill what is left.
    below = 0
    for _ in range(16 if len(leaders) > width else 0):
        middle, under = (low + high) / 2, 0
        for index in range(len(leaders)):
            under += costs[index] < middle
        low, high, below = (middle, high, under) if under <= width else (low, middle, below)
    count, vacant, dropped = 0, width - below, np.inf
    for index in range(len(leaders)):
        if costs[index] < low or (costs[index] <= high and vacant):
            vacant -= costs[index] >= low
            taken[count], count = leaders[index], count + 1
        else:
            dropped = min(dropped, costs[index])
    return count, dropped


@kernel
def descend(
    plan: Any,
    pool: Any,
    heard: Any,
    memory: Any,
    place: Any,
    beam: Any,
    scratch: Any,
    cutoff: float,
    trace: Any,
) -> tuple[int, int, float]:
    """Assign a variable for each row of the `trace`, which receives the offers taken and the size before.

    `place` is the last bucket done and the size of the beam. Returns those and the least promise dropped.
    """
    (bucket, size), (taken, sizes, costs), bound = place, trace, cutoff
    for level in range(len(taken)):
        bucket, groups = make_offers(plan, pool, heard, memory, bucket - 1, size, beam, scratch, cutoff)
        count, dropped = _take_cheapest(scratch[0], scratch[3][:groups], costs, taken[level])
        accept(taken[level][:count], size, memory[0][plan[1][0][bucket]], beam, scratch)
        sizes[level], size, bound = size, count, min(bound, dropped)
    return bucket, size, bound
