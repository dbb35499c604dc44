"""Reasoning from hard zeros: removing states that nothing supports, and backtracking search.

`tables` is as in buckets.py. `domains` is `(state_starts, states, counts)`: the first `counts[v]` of the
`states` from `state_starts[v]` on are those that variable `v` may still take. `incidence` lists, in
compressed rows, each variable's tables that have a zero.
"""

from typing import Any

import numpy as np

from .compile import kernel, subroutine
from .constants import NEVER

SOLVED, REFUTED, UNFINISHED = range(3)


@subroutine
def _advance(tables: Any, table: int, domains: Any, digits: Any, place: int) -> int:
    """The place of the table's next cell whose states all remain, or -1 after the last."""
    _, starts, variables, strides, _ = tables
    state_starts, states, counts = domains
    for edge in range(starts[table + 1] - 1, starts[table] - 1, -1):
        variable = variables[edge]
        first, old = state_starts[variable], digits[variable]
        digits[variable] = new = old + 1 if old + 1 < counts[variable] else 0
        place += strides[edge] * (states[first + new] - states[first + old])
        if new:
            return place
    return -1


@subroutine
def _rewind(tables: Any, table: int, domains: Any, digits: Any) -> int:
    _, starts, variables, strides, firsts = tables
    place = firsts[table]
    for edge in range(starts[table], starts[table + 1]):
        digits[variables[edge]] = 0
        place += strides[edge] * domains[1][domains[0][variables[edge]]]
    return place


@subroutine
def _wake(variable: int, incidence: Any, work: Any, tally: Any) -> None:
    queue, queued = work[0], work[1]
    for table in incidence[1][incidence[0][variable] : incidence[0][variable + 1]]:
        if not queued[table]:
            queued[table], queue[tally[1] % len(queue)] = 1, table
            tally[1] += 1


@subroutine
def _propagate(tables: Any, costs: Any, incidence: Any, domains: Any, work: Any, tally: Any) -> int:
    """Revise the queued tables until all are arc consistent. Returns one that allows nothing, or -1.

    `tally` is the head and tail of the queue, the length of the trail, which lists a variable for each
    state removed, and the cells visited.
    """
    _, starts, variables, _, _ = tables
    state_starts, states, counts = domains
    queue, queued, trail, supported, digits = work[0], work[1], work[2], work[3], work[4]
    failed = -1
    while tally[0] < tally[1]:
        table = queue[tally[0] % len(queue)]
        tally[0] += 1
        scope, lacking = variables[starts[table] : starts[table + 1] if failed < 0 else 0], 0
        for variable in scope:
            lacking += counts[variable]
            for slot in range(state_starts[variable], state_starts[variable] + counts[variable]):
                supported[slot] = 0
        place, everything = _rewind(tables, table, domains, digits), lacking
        while place >= 0 and lacking:
            tally[3] += 1
            if costs[place] < NEVER:
                for variable in scope:
                    slot = state_starts[variable] + digits[variable]
                    lacking, supported[slot] = lacking - 1 + supported[slot], 1
            place = _advance(tables, table, domains, digits, place)
        if lacking and lacking == everything:
            failed = table
        elif lacking:
            for variable in scope:
                first = state_starts[variable]
                for slot in range(first + counts[variable] - 1, first - 1, -1):
                    if not supported[slot]:
                        counts[variable] -= 1
                        last = first + counts[variable]
                        states[slot], states[last] = states[last], states[slot]
                        trail[tally[2]] = variable
                        tally[2] += 1
                        _wake(variable, incidence, work, tally)
        queued[table] = 0
    return failed


@kernel
def make_consistent(tables: Any, costs: Any, incidence: Any, domains: Any, work: Any, tally: Any) -> bool:
    """Remove the states that some table rules out. Returns False if nothing is left."""
    for variable in range(len(domains[2])):
        _wake(variable, incidence, work, tally)
    return _propagate(tables, costs, incidence, domains, work, tally) < 0


@kernel
def restrict(tables: Any, costs: Any, domains: Any, digits: Any, smaller: Any, kept: Any, priors: Any) -> Any:
    """Copy the remaining cells into `smaller` and `kept`, without the axes along which a table is constant.

    A table that is left with one axis is added to `priors`, which has an entry for each remaining state.
    Returns the number of tables, and the sum of those that are left with no axis.
    """
    _, starts, variables, _, _ = tables
    prior_starts, new_starts, new_variables, new_strides, new_firsts = smaller
    counts, written, constant = domains[2], 0, 0.0
    for table in range(len(starts) - 1):
        first, place, cells = new_firsts[written], _rewind(tables, table, domains, digits), 0
        while place >= 0:
            kept[first + cells], cells = costs[place], cells + 1
            place = _advance(tables, table, domains, digits, place)
        stride, last = cells, new_starts[written]
        for variable in variables[starts[table] : starts[table + 1]]:
            stride //= counts[variable]
            for cell in range(first, first + cells):
                if (cell - first) // stride % counts[variable] and kept[cell] != kept[cell - stride]:
                    new_variables[last], new_strides[last], last = variable, stride, last + 1
                    break
        if last == new_starts[written]:
            constant += kept[first]
        elif last == new_starts[written] + 1:
            variable = new_variables[last - 1]
            for state in range(counts[variable]):
                priors[prior_starts[variable] + state] += kept[first + state * new_strides[last - 1]]
        else:
            written += 1
            new_starts[written], new_firsts[written] = last, first + cells
    return written, constant


@kernel
def backtrack(
    tables: Any,
    costs: Any,
    incidence: Any,
    domains: Any,
    work: Any,
    tally: Any,
    blame: Any,
    liking: Any,
    budget: int,
) -> int:
    """Search until every variable has one state, or `budget` more cells are visited and it starts over.

    The next variable is the one with the fewest states for its `blame`, which grows when its tables
    fail. It tries its state of greatest `liking` first.
    """
    _, starts, variables, _, _ = tables
    state_starts, states, counts = domains
    trail, decided, heights = work[2], work[5], work[6]
    depth, end = 0, tally[3] + budget
    while True:
        failed = _propagate(tables, costs, incidence, domains, work, tally)
        spent = tally[3] > end and failed < 0
        if failed >= 0 and depth == 0:
            return REFUTED
        if failed >= 0 or (spent and depth):
            depth = 0 if spent else depth - 1
            while tally[2] > heights[depth]:
                tally[2] -= 1
                counts[trail[tally[2]]] += 1
        if spent:
            return UNFINISHED
        if failed >= 0:
            for variable in variables[starts[failed] : starts[failed + 1]]:
                blame[variable] += 1
            # The state that was tried is still the first, and is now ruled out.
            variable = decided[depth]
            slot, left = state_starts[variable] + counts[variable] - 1, counts[variable] - 1
        else:
            variable, fewest = -1, np.inf
            for other in range(len(counts)):
                if counts[other] > 1 and counts[other] < fewest * blame[other]:
                    variable, fewest = other, counts[other] / blame[other]
            if variable < 0:
                return SOLVED
            tally[3] += len(counts) >> 3
            slot = first = state_starts[variable]
            for rival in range(first, first + counts[variable]):
                slot = rival if liking[first + states[rival]] > liking[first + states[slot]] else slot
            decided[depth], heights[depth], depth, left = variable, tally[2], depth + 1, 1
        states[slot], states[state_starts[variable]] = states[state_starts[variable]], states[slot]
        while counts[variable] > left:
            counts[variable], trail[tally[2]] = counts[variable] - 1, variable
            tally[2] += 1
        _wake(variable, incidence, work, tally)
