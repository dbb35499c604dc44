"""Sums over the ways to give each variable a different state, by dynamic programming on sets of states."""

from typing import Any

from .compile import kernel


@kernel
def all_different(incoming: Any, maximize: bool, counts: Any, scratch: Any, outgoing: Any) -> None:
    """`incoming` and the zeroed `outgoing` are `(rows, variables, states)` weights.

    `counts` is the size of each set of states. A set of k stands for the states of the first k variables.
    """
    arity, states = incoming.shape[1:]
    before, after = scratch[0], scratch[1]
    for row in range(len(incoming)):
        heard, told = incoming[row], outgoing[row]
        before[0] = 1.0
        for used in range(1, len(counts)):
            total = 0.0
            for state in range(states if counts[used] <= arity else 0):
                if used >> state & 1:
                    term = before[used ^ (1 << state)] * heard[counts[used] - 1, state]
                    total = max(total, term) if maximize else total + term
            before[used] = total
        for used in range(len(counts) - 1, -1, -1):
            place, total = counts[used], 1.0 * (counts[used] == arity)
            for state in range(states if place < arity else 0):
                if not used >> state & 1:
                    rest = after[used | (1 << state)]
                    term, way = rest * heard[place, state], rest * before[used]
                    total = max(total, term) if maximize else total + term
                    told[place, state] = (
                        max(told[place, state], way) if maximize else told[place, state] + way
                    )
            after[used] = total
