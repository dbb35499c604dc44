"""Eliminating variables from a sum of cost tables, one bucket at a time.

`tables` is `(sizes, starts, variables, strides, firsts)`: table `t` has the variables from `starts[t]` to
`starts[t + 1]`, and its cell lies in the pool at `firsts[t]` plus each state times its stride. A bucket adds
up some tables and eliminates one variable, which leaves a table for a later bucket: its *message*. The
messages are the last of the tables. `buckets` is `(eliminated, input_starts, inputs, slots, splits)`, and a
`plan` is those two and `spans`: the cells of each table that receives its marginal, and 0 for the others.

A message's axes from `splits[bucket]` on make a *block*, which is small enough for the first-level cache,
and is worked on in vectors. `slots[bucket]` is where the variable's states lie in a row of `incoming`.
"""

from typing import Any

import numpy as np

from .compile import kernel, subroutine
from .constants import FORBIDDEN, NEVER
from .lane_math import exp, log
from .lanes import cast_like, minimum, rows

VECTOR = (0,) * 16
WIDTH = len(VECTOR)
_BLOCK_CELLS = 1024

# What a step does at a bucket: send its message; pass marginals back; find only its variable's min-marginal;
# shift cost between that variable's copies until those agree; or read off its state. TOTAL ends the way up
# by adding the tables that have no variable left. TURN does too, and makes them certain for the way down.
UP, DOWN, PEEK, MATCH, CHOOSE, TOTAL, TURN = range(7)


@kernel
def fill_buckets(
    tables: Any, given: int, order: Any, turns: Any, limit: float, buckets: Any, work: Any
) -> int:
    """Sort the `given` tables into buckets, append the messages, and return the number of buckets.

    A bucket of more than `limit` cells is split into mini-buckets, each with its own copy of the variable.
    `turns` is -1 for a variable that is not in the order. Returns -1 if `variables` is too short.
    """
    sizes, starts, variables, strides, firsts = tables
    eliminated, input_starts, inputs, slots, splits = buckets
    heads, following, marks, spans = work[0], work[1], work[2], work[3]
    count = placed = taken = 0
    for turn in range(len(order) + 1):
        # The turn after the last gathers the tables that have no variable left.
        while True:
            for table in range(placed, given + count):
                home, span = len(order), 1
                for edge in range(starts[table], starts[table + 1]):
                    if turns[variables[edge]] >= 0:
                        home, span = min(home, turns[variables[edge]]), span * sizes[variables[edge]]
                following[table], heads[home], spans[table] = heads[home], table, span
            placed = given + count
            if turn == len(order):
                while heads[turn] >= 0:
                    inputs[taken], heads[turn] = heads[turn], following[heads[turn]]
                    taken += 1
                input_starts[count + 1] = taken
                return count
            variable, first = order[turn], starts[placed]
            if heads[turn] < 0 and count and eliminated[count - 1] == variable:
                break

            # The largest table goes in first, and then each other that fits.
            largest = table = heads[turn]
            while table >= 0:
                largest, table = table if spans[table] > spans[largest] else largest, following[table]
            last, cells, marks[variable] = first, float(sizes[variable]), count
            table, waiting, heads[turn], opening = largest, heads[turn], -1, True
            while table >= 0:
                grown = cells
                for edge in range(starts[table], starts[table + 1]):
                    if turns[variables[edge]] >= 0 and marks[variables[edge]] != count:
                        grown *= sizes[variables[edge]]
                if opening or grown <= max(limit, cells):
                    inputs[taken], taken, cells = table, taken + 1, grown
                    for edge in range(starts[table], starts[table + 1]):
                        other, place = variables[edge], last
                        if turns[other] >= 0 and marks[other] != count:
                            if last == len(variables):
                                return -1
                            while place > first and turns[variables[place - 1]] > turns[other]:
                                variables[place], place = variables[place - 1], place - 1
                            variables[place], marks[other], last = other, count, last + 1
                else:
                    following[table], heads[turn] = heads[turn], table
                table, opening = following[waiting] if waiting == largest else waiting, False
                waiting = following[table] if table >= 0 else -1

            span, splits[count] = 1, last
            for edge in range(last - 1, first - 1, -1):
                strides[edge], span = span, span * sizes[variables[edge]]
                if span * sizes[variable] <= _BLOCK_CELLS or strides[edge] < WIDTH // 2:
                    splits[count] = edge
            starts[placed + 1], firsts[placed + 1] = last, firsts[placed] + span
            eliminated[count], slots[count + 1] = variable, slots[count] + sizes[variable]
            count += 1
            input_starts[count] = taken
    return count


@subroutine
def _add(target: Any, source: Any, index: Any, spread: int, length: int) -> None:
    if spread == 1:
        for cell in range(length):
            target[cell] += source[cell]
    else:
        for cell in range(length):
            target[cell] += source[index[cell]]


@subroutine
def _collect(target: Any, source: Any, index: Any, spread: int, length: int, least: bool) -> None:
    """The reverse of `_add`: sum, or take the least of, the cells that share a place in the target."""
    if least:
        for cell in range(length):
            target[index[cell]] = min(target[index[cell]], source[cell])
    elif spread == 1:
        for cell in range(length):
            target[cell] += source[cell]
    else:
        # Far-apart cells seldom share a place, so the additions need not wait for one another.
        quarter = length >> 2
        for cell in range(quarter):
            for part in range(4):
                place = np.uintp(cell + part * quarter)
                target[index[place]] += source[place]
        for cell in range(4 * quarter, length):
            target[index[cell]] += source[cell]


@subroutine
def _reduce(blocks: Any, states: int, vectors: int, least: bool, down: bool) -> None:
    """Eliminate the variable from block 1 into block 2. Or, going `down`, share block 2 among its states."""
    totals, message = rows(blocks, 1, VECTOR), rows(blocks, 2, VECTOR)
    for vector in range(vectors):
        lowest, weight = totals[vector], cast_like(0, totals)
        for state in range(1, states):
            lowest = minimum(lowest, totals[state * vectors + vector])
        if least:
            for state in range(states if down else 0):
                totals[state * vectors + vector] += message[vector] - lowest
            message[vector] = minimum(lowest, NEVER)
            continue
        for state in range(states):
            share = exp(lowest - totals[state * vectors + vector])
            totals[state * vectors + vector] = share
            weight += share
        if down:
            weight = message[vector] / weight
            for state in range(states):
                totals[state * vectors + vector] *= weight
        else:
            message[vector] = minimum(lowest - log(weight), NEVER)


@subroutine
def _visit(
    bucket: int, mode: int, least: bool, plan: Any, pool: Any, given: Any, heard: Any, told: Any, scratch: Any
) -> None:
    """Going down, the bucket's message has become its marginal, and the same is done to its inputs."""
    (sizes, starts, variables, strides, firsts), buckets, spans = plan
    eliminated, input_starts, inputs, slots, splits = buckets
    blocks, flat, indices, notes, steps, stride_of, digits = scratch
    offsets, state_steps, spreads, shifts, moving = notes[0], notes[1], notes[2], notes[3], notes[4]
    output = len(starts) - 1 - len(eliminated) + bucket
    first, split, last = starts[output], splits[bucket], starts[output + 1]
    states, slot = sizes[eliminated[bucket]], slots[bucket]
    length = strides[split] * sizes[variables[split]] if split < last else 1
    vectors = (length + WIDTH - 1) // WIDTH
    padded, fixed, totals, message = vectors * WIDTH, flat[0], flat[1], flat[2]
    own, nothing = inputs[input_starts[bucket] : input_starts[bucket + 1]], NEVER if least else 0.0

    for state in range(states):
        for cell in range(padded):
            fixed[np.uintp(state * padded + cell)] = heard[slot + state]
        told[slot + state] = nothing
    spare, movers = firsts[len(starts) - 1], 0
    for place in range(len(own)):
        table, index = own[place], indices[place * length :]
        offsets[place], index[0], moves = firsts[table], 0, False
        for edge in range(starts[table], starts[table + 1]):
            stride_of[variables[edge]] = strides[edge]
            offsets[place] += strides[edge] * given[variables[edge]]
        state_steps[place], constant, contiguous = stride_of[eliminated[bucket]], True, True
        for edge in range(last - 1, split - 1, -1):
            stride, run = stride_of[variables[edge]], strides[edge]
            constant, contiguous = constant and stride == 0, contiguous and stride == run
            for cell in range(run * (sizes[variables[edge]] - 1)):
                index[np.uintp(run + cell)] = index[cell] + stride
        spreads[place] = 0 if constant else 1 if contiguous else 2
        for edge in range(first, split):
            steps[place, edge - first], digits[edge - first] = stride_of[variables[edge]], 0
            moves |= stride_of[variables[edge]] != 0
        for edge in range(starts[table], starts[table + 1]):
            stride_of[variables[edge]] = 0
        if moves:
            moving[movers], movers = place, movers + 1
        for state in range(0 if moves else states):
            source = pool[offsets[place] + state * state_steps[place] :]
            _add(fixed[state * padded :], source, index, spreads[place], length)
        if mode == DOWN and spans[table]:
            shifts[place], fresh = spare - firsts[table], pool[spare:]
            for cell in range(spans[table]):
                fresh[cell] = nothing
            spare += spans[table]

    for start in range(firsts[output], firsts[output] + spans[output], length):
        stored, needed = pool[start:], mode != DOWN
        for cell in range(length if mode == DOWN else 0):
            message[cell] = stored[cell]
            needed |= stored[cell] != nothing
        for state in range(states if needed else 0):
            row, base, common = totals[state * padded :], fixed[state * padded :], 0.0
            for place in moving[:movers]:
                if not spreads[place]:
                    common += pool[offsets[place] + state * state_steps[place]]
            for cell in range(padded):
                row[cell] = base[cell] + common
            for place in moving[:movers]:
                if spreads[place]:
                    source = pool[offsets[place] + state * state_steps[place] :]
                    _add(row, source, indices[place * length :], spreads[place], length)
        if needed and mode != PEEK:
            _reduce(blocks, states, vectors, least, mode == DOWN)
        for cell in range(length if mode == UP else 0):
            stored[cell] = message[cell]
        for state in range(states if needed and mode != UP else 0):
            row = totals[state * padded :]
            whole = _fold(row, length, least)
            told[slot + state] = min(told[slot + state], whole) if least else told[slot + state] + whole
            for place in range(len(own) if mode == DOWN else 0):
                if spans[own[place]]:
                    target = pool[offsets[place] + state * state_steps[place] + shifts[place] :]
                    if spreads[place]:
                        _collect(target, row, indices[place * length :], spreads[place], length, least)
                    else:
                        target[0] = min(target[0], whole) if least else target[0] + whole
        for axis in range(split - first - 1, -1, -1):
            digits[axis] += 1
            wraps = digits[axis] == sizes[variables[first + axis]]
            for place in moving[:movers]:
                offsets[place] += steps[place, axis] * (1 - digits[axis] if wraps else 1)
            if not wraps:
                break
            digits[axis] = 0

    for place in range(len(own) if mode == DOWN else 0):
        if spans[own[place]]:
            stored, fresh = pool[firsts[own[place]] :], pool[firsts[own[place]] + shifts[place] :]
            for cell in range(spans[own[place]]):
                stored[cell] = fresh[cell]


@subroutine
def _fold(row: Any, length: int, least: bool) -> float:
    """The sum or the least of a row, in four strands that do not wait for one another."""
    a = b = c = d = NEVER if least else 0.0
    for quad in range(length >> 2):
        w, x, y, z = row[4 * quad], row[4 * quad + 1], row[4 * quad + 2], row[4 * quad + 3]
        if least:
            a, b, c, d = min(a, w), min(b, x), min(c, y), min(d, z)
        else:
            a, b, c, d = a + w, b + x, c + y, d + z
    for cell in range(length & ~3, length):
        a = min(a, row[cell]) if least else a + row[cell]
    return min(min(a, b), min(c, d)) if least else a + b + c + d


@subroutine
def _place_of(tables: Any, table: int, states: Any) -> int:
    _, starts, variables, strides, firsts = tables
    place = firsts[table]
    for edge in range(starts[table], starts[table + 1]):
        place += strides[edge] * states[variables[edge]]
    return place


@subroutine
def _choose(
    bucket: int, least: bool, plan: Any, pool: Any, heard: Any, chance: float, states: Any, costs: Any
) -> None:
    """Give the bucket's variable its best state given the later variables, or draw one by `chance`."""
    tables, (eliminated, input_starts, inputs, slots, _), _ = plan
    variable, count, best = eliminated[bucket], slots[bucket + 1] - slots[bucket], 0
    for state in range(count):
        states[variable], costs[state] = state, heard[slots[bucket] + state]
        for table in inputs[input_starts[bucket] : input_starts[bucket + 1]]:
            costs[state] += pool[_place_of(tables, table, states)]
        best = state if costs[state] < costs[best] else best
    if not least:
        lowest, weight = costs[best], 0.0
        for state in range(count):
            weight += np.exp(lowest - costs[state])
            costs[state] = weight
        best = 0
        while best < count - 1 and costs[best] <= chance * weight:
            best += 1
    states[variable] = best


@kernel
def sweep(
    plan: Any, least: Any, pool: Any, scratch: Any, problems: Any, steps: Any, arrays: Any, chances: Any
) -> None:
    """Take the `steps`, each a row of an action and a bucket, for each of the range of `problems`.

    `least` says for each bucket, and last for the whole, whether to take the least cost or to sum weights.
    """
    tables, (eliminated, input_starts, inputs, slots, _), spans = plan
    given, incoming, outgoing, totals, chosen = arrays
    count = len(eliminated)
    for problem in range(problems[0], problems[1]):
        states, heard, told = given[problem], incoming[problem], outgoing[problem]
        for step in range(len(steps)):
            action, bucket = steps[step, 0], steps[step, 1]
            if action <= PEEK:
                _visit(bucket, action, least[bucket], plan, pool, states, heard, told, scratch)
            elif action == CHOOSE:
                for draw in range(len(chances)):
                    chance, costs = chances[draw, bucket], scratch[1][0]
                    _choose(bucket, least[bucket], plan, pool, heard, chance, chosen[problem, draw], costs)
            elif action == MATCH:
                end = bucket + 1
                while end < count and eliminated[end] == eliminated[bucket]:
                    end += 1
                for state in range(slots[bucket + 1] - slots[bucket]):
                    mean = 0.0
                    for copy in range(bucket, end):
                        mean += told[slots[copy] + state] / (end - bucket)
                    for copy in range(bucket, end):
                        slot = slots[copy] + state
                        heard[slot] = NEVER if mean > FORBIDDEN else heard[slot] + mean - told[slot]
            else:
                for table in inputs[input_starts[count] : input_starts[count + 1]]:
                    place = _place_of(tables, table, states)
                    totals[problem] += pool[place]
                    for cell in range(spans[table] if action == TURN else 0):
                        pool[tables[4][table] + cell] = NEVER if least[count] else 0.0
                    if spans[table] and action == TURN:
                        pool[place] = 0.0 if least[count] else 1.0
