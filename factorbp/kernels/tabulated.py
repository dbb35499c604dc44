"""Factors that list a cost for each of their cells.

`listing` is `(costs, first_cells, pattern_of, patterns, digits)`. A factor's cells form a grid, and the
state that a cell gives an edge is the sum of a digit for the cell's row and one for its column, so a
dense table needs only about the square root of its size in digits. A pattern is where the rows'
digits start, how many rows there are, and the same for the columns.
"""

from typing import Any

import numpy as np

from .compile import inlined, kernel
from .constants import NEVER
from .edges import first_slot, receive, send
from .lane_math import exp, log
from .lanes import any_lane, cast_like, minimum, rows, select

# In nats: a weight this far below the largest is still a normal number, with digits to spare.
_REACH = 600.0


@inlined
def _start_row(wiring: Any, first: int, arity: int, digits: Any, start: int, origin: int, bases: Any) -> None:
    for place in range(arity):
        bases[place] = first_slot(wiring, first + place) - origin + digits[start + place]


@kernel
def update(
    source: Any,
    target: Any,
    messages: Any,
    blocks: Any,
    lanes: Any,
    order: Any,
    starts: Any,
    wiring: Any,
    listing: Any,
    most_states: int,
    min_sum: bool,
    tuning: Any,
) -> None:
    """Sums are taken against the cheapest cell, or where that would underflow against a state's own."""
    costs, first_cells, pattern_of, patterns, digits = listing
    scratch = np.empty((3, most_states, len(lanes)), source.dtype)
    bases, chosen = np.empty(most_states, np.intp), np.empty(most_states, np.intp)
    for block in blocks:
        before, after = rows(source, block, lanes), rows(target, block, lanes)
        sent = rows(messages, block, lanes)
        incoming, least, sums = rows(scratch, 0, lanes), rows(scratch, 1, lanes), rows(scratch, 2, lanes)
        for factor in order:
            first, last = np.intp(starts[factor]), np.intp(starts[factor + 1])
            arity, origin, pattern = last - first, first_slot(wiring, first), pattern_of[factor]
            slots = first_slot(wiring, last) - origin
            for edge in range(first, last):
                receive(before, sent, wiring, edge, incoming, first_slot(wiring, edge) - origin)
            for slot in range(slots):
                least[slot], sums[slot] = cast_like(NEVER, sent), cast_like(0, sent)

            overall, apart = cast_like(NEVER, sent), False
            for summing in range(1 if min_sum else 2):
                for slot in range(slots if summing else 0):
                    far = (least[slot] > overall + _REACH) & (least[slot] < NEVER)
                    least[slot] = select(far | (least[slot] == NEVER), least[slot], overall)
                    apart |= any_lane(far)
                cell = first_cells[factor]
                for row in range(patterns[pattern, 1]):
                    _start_row(
                        wiring, first, arity, digits, patterns[pattern, 0] + row * arity, origin, bases
                    )
                    for column in range(patterns[pattern, 3]):
                        cost, start = costs[np.uintp(cell)], patterns[pattern, 2] + column * arity
                        cell += 1
                        if cost == np.inf:
                            continue
                        total = cast_like(cost, sent)
                        for place in range(arity):
                            chosen[place] = bases[place] + digits[np.uintp(start + place)]
                            total += incoming[chosen[place]]
                        if not summing:
                            overall = minimum(overall, total)
                            for place in range(arity):
                                least[chosen[place]] = minimum(least[chosen[place]], total)
                        elif apart:
                            for place in range(arity):
                                sums[chosen[place]] += exp(least[chosen[place]] - total)
                        else:
                            weight = exp(overall - total)
                            for place in range(arity):
                                sums[chosen[place]] += weight

            for slot in range(slots):
                least[slot] -= incoming[slot] if min_sum else incoming[slot] + log(sums[slot])
            for edge in range(first, last):
                send(after, sent, wiring, edge, least, first_slot(wiring, edge) - origin, tuning)


@kernel
def total_costs(
    incoming: Any, problems: Any, order: Any, starts: Any, wiring: Any, listing: Any, bases: Any, totals: Any
) -> None:
    costs, first_cells, pattern_of, patterns, digits = listing
    for problem in problems:
        for factor in order:
            first, pattern, cell = np.intp(starts[factor]), pattern_of[factor], first_cells[factor]
            arity, least, weight = np.intp(starts[factor + 1]) - first, np.inf, 1.0
            for row in range(patterns[pattern, 1]):
                _start_row(wiring, first, arity, digits, patterns[pattern, 0] + row * arity, 0, bases)
                for column in range(patterns[pattern, 3]):
                    total, start = costs[cell], patterns[pattern, 2] + column * arity
                    cell += 1
                    for place in range(arity):
                        total += incoming[problem, np.uintp(bases[place] + digits[np.uintp(start + place)])]
                    if total < least:
                        least, weight = total, weight * np.exp(total - least) + 1
                    elif total < least + 50:
                        weight += np.exp(least - total)
            totals[problem, factor] = least - np.log(weight)


@kernel
def complete(
    incoming: Any,
    problems: Any,
    order: Any,
    starts: Any,
    wiring: Any,
    listing: Any,
    variables: Any,
    assignments: Any,
    fixed: Any,
) -> None:
    costs, first_cells, pattern_of, patterns, digits = listing
    for problem in problems:
        for factor in order:
            first, pattern, cell = np.intp(starts[factor]), pattern_of[factor], first_cells[factor]
            arity, least, best_row, best_column = np.intp(starts[factor + 1]) - first, np.inf, 0, 0
            for row in range(patterns[pattern, 1]):
                for column in range(patterns[pattern, 3]):
                    of_row, of_column = (
                        patterns[pattern, 0] + row * arity,
                        patterns[pattern, 2] + column * arity,
                    )
                    total = costs[cell]
                    cell += 1
                    for place in range(arity):
                        state = digits[of_row + place] + digits[of_column + place]
                        variable = variables[first + place]
                        if not fixed[problem, variable]:
                            total += incoming[problem, first_slot(wiring, first + place) + state]
                        elif assignments[problem, variable] != state:
                            total = np.inf
                            break
                    if total < least:
                        least, best_row, best_column = total, of_row, of_column
            if least < np.inf:
                for place in range(arity):
                    variable = variables[first + place]
                    assignments[problem, variable] = digits[best_row + place] + digits[best_column + place]
                    fixed[problem, variable] = True
