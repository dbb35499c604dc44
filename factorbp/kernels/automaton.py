"""Factors that one bit of memory can check while it reads their variables in turn.

`machine` is `(moves, rules, accepted)`. The bit starts at 0, and reading `state` on an edge takes it to
`moves[rules[edge], bit, state]`, where -1 rejects. A factor is 1 if the bit ends at `accepted[factor]`.
"""

from typing import Any

import numpy as np

from .compile import inlined, kernel
from .constants import NEVER
from .edges import first_slot, receive, send
from .lane_math import exp, log
from .lanes import cast_like, magnitude, minimum, rows


@inlined
def _either(one: Any, other: Any, min_sum: bool) -> Any:
    if min_sum:
        return minimum(one, other)
    return minimum(one, other) - log(1 + exp(0 - magnitude(one - other)))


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
    machine: Any,
    most_states: int,
    min_sum: bool,
    tuning: Any,
) -> None:
    """The forward-backward algorithm, for binary variables."""
    moves, rules, accepted = machine
    scratch = np.empty((4, most_states + 2, len(lanes)), source.dtype)
    for block in blocks:
        before, after = rows(source, block, lanes), rows(target, block, lanes)
        sent, incoming, outgoing = (
            rows(messages, block, lanes),
            rows(scratch, 0, lanes),
            rows(scratch, 1, lanes),
        )
        ahead, behind = rows(scratch, 2, lanes), rows(scratch, 3, lanes)
        for factor in order:
            first, arity = np.intp(starts[factor]), np.intp(starts[factor + 1]) - np.intp(starts[factor])
            for slot in range(2 * arity + 2):
                outgoing[slot] = ahead[slot] = behind[slot] = cast_like(NEVER, sent)
            behind[0] = ahead[2 * arity + accepted[factor]] = cast_like(0, sent)
            for place in range(arity):
                receive(before, sent, wiring, first + place, incoming, 2 * place)
                for move in range(4):
                    bit, state = move >> 1, move & 1
                    moved = moves[rules[first + place], bit, state]
                    if moved >= 0:
                        slot, cost = (
                            2 * place + 2 + moved,
                            behind[2 * place + bit] + incoming[2 * place + state],
                        )
                        behind[slot] = _either(behind[slot], cost, min_sum)
            for place in range(arity - 1, -1, -1):
                for move in range(4):
                    bit, state = move >> 1, move & 1
                    moved = moves[rules[first + place], bit, state]
                    if moved >= 0:
                        rest, of_bit, of_state = (
                            ahead[2 * place + 2 + moved],
                            2 * place + bit,
                            2 * place + state,
                        )
                        ahead[of_bit] = _either(ahead[of_bit], rest + incoming[of_state], min_sum)
                        outgoing[of_state] = _either(outgoing[of_state], rest + behind[of_bit], min_sum)
                send(after, sent, wiring, first + place, outgoing, 2 * place, tuning)


@kernel
def total_costs(
    incoming: Any, problems: Any, order: Any, starts: Any, wiring: Any, machine: Any, totals: Any
) -> None:
    moves, rules, accepted = machine
    following = np.empty(2)
    for problem in problems:
        for factor in order:
            log_weights = (0.0, -np.inf)
            for edge in range(np.intp(starts[factor]), np.intp(starts[factor + 1])):
                following[0] = following[1] = -np.inf
                for bit in range(2):
                    for state in range(moves.shape[2]):
                        moved = moves[rules[edge], bit, state]
                        if moved >= 0:
                            path = log_weights[bit] - incoming[problem, first_slot(wiring, edge) + state]
                            following[moved] = np.logaddexp(following[moved], path)
                log_weights = (following[0], following[1])
            totals[problem, factor] = -log_weights[accepted[factor]]


@kernel
def complete(
    incoming: Any,
    problems: Any,
    order: Any,
    starts: Any,
    wiring: Any,
    machine: Any,
    most_states: int,
    variables: Any,
    assignments: Any,
    fixed: Any,
) -> None:
    """Viterbi's algorithm."""
    moves, rules, accepted = machine
    ahead, choices = np.empty((most_states + 1, 2)), np.empty((most_states + 1, 2), np.intp)
    for problem in problems:
        for factor in order:
            first, arity = np.intp(starts[factor]), np.intp(starts[factor + 1]) - np.intp(starts[factor])
            ahead[arity, accepted[factor]], ahead[arity, 1 - accepted[factor]] = 0.0, np.inf
            for place in range(arity - 1, -1, -1):
                edge, variable = first + place, variables[first + place]
                for bit in range(2):
                    ahead[place, bit] = np.inf
                    for state in range(moves.shape[2]):
                        moved = moves[rules[edge], bit, state]
                        if moved < 0 or (
                            fixed[problem, variable] and assignments[problem, variable] != state
                        ):
                            continue
                        cost = ahead[place + 1, moved] + incoming[problem, first_slot(wiring, edge) + state]
                        if cost < ahead[place, bit]:
                            ahead[place, bit], choices[place, bit] = cost, state
            if ahead[0, 0] < np.inf:
                bit = 0
                for place in range(arity):
                    variable, state = variables[first + place], choices[place, bit]
                    assignments[problem, variable], fixed[problem, variable] = state, True
                    bit = moves[rules[first + place], bit, state]
