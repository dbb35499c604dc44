"""The update for many pairs that share one table.

The vector holds a *tile*: as many factors as fit, times the problems in the state's lanes. So one
problem alone is vectorised across its factors, and gets the same numbers as it does in a batch.
"""

from typing import Any

import numpy as np

from .compile import inlined, kernel
from .constants import NEVER
from .edges import bounded
from .lane_math import exp, log
from .lanes import any_lane, cast_like, magnitude, maximum, minimum, rows, select

# Several vector registers wide, to hide the latency of exp and log. The lanes must divide it.
_TILE = (0,) * 32

# A sum of weights below this may have lost terms to underflow.
TINY = 1e-280


@inlined
def _least_cost(costs: Any, first: int, incoming: Any, count: int) -> Any:
    least = cast_like(NEVER, incoming)
    for state in range(count):
        least = minimum(least, incoming[state] + costs[first + state])
    return least


@inlined
def _least_costs(
    costs: Any, first: int, incoming: Any, outgoing: Any, heard: int, told: int, potts: bool
) -> None:
    for state in range(told):
        if potts:
            outgoing[state] = minimum(incoming[state] + costs[state * (heard + 1)], costs[1])
        else:
            outgoing[state] = _least_cost(costs, first + state * heard, incoming, heard)


@inlined
def _total_weights(
    weights: Any, first: int, chances: Any, totals: Any, heard: int, told: int, potts: bool
) -> None:
    common = cast_like(0, chances)
    for other in range(heard if potts else 0):
        common += chances[other] * weights[1]
    for state in range(told):
        total = common
        if potts:
            total += chances[state] * (weights[state * (heard + 1)] - weights[1])
        else:
            for other in range(heard):
                total += chances[other] * weights[first + state * heard + other]
        totals[state] = total


@inlined
def _cost_of_total(total: Any, costs: Any, first: int, incoming: Any, heard: int) -> Any:
    cost = 0 - log(total)
    if any_lane(total < TINY):
        least, rescaled = _least_cost(costs, first, incoming, heard), cast_like(0, incoming)
        for other in range(heard):
            rescaled += exp(least - (incoming[other] + costs[first + other]))
        cost = select(total < TINY, least - log(rescaled), cost)
    return cost


@kernel
def update(
    source: Any,
    target: Any,
    messages: Any,
    blocks: Any,
    lanes: Any,
    order: Any,
    bounds: Any,
    wiring: Any,
    shape: Any,
    table: Any,
    soft: bool,
    potts: bool,
    min_sum: bool,
    tuning: Any,
) -> None:
    """`bounds` cuts `order` into waves. `table` is costs and weights: each flat, then its transpose.

    A `soft` table has no weight below TINY, so no sum can underflow. A `potts` table has one weight off
    its diagonal and none smaller on it, so it takes linear time.
    """
    scale, damping, cap = tuning
    width, cells = len(lanes), shape[0] * shape[1]
    scratch = np.zeros((5, max(shape[0], shape[1]), len(_TILE)))
    for block in blocks:
        chances, costs, weights = rows(scratch, 2, _TILE), rows(table[0], 0, _TILE), rows(table[1], 0, _TILE)
        for wave in range(len(bounds) - 1):
            for start in range(bounds[wave], bounds[wave + 1], len(_TILE) // width):
                filled = min(len(_TILE) // width, bounds[wave + 1] - start)
                for side in range(2):
                    for member in range(filled):
                        edge = np.uintp(2 * order[np.uintp(start + member)] + side)
                        row, message = np.intp(wiring[edge, 0]), np.intp(wiring[edge, 1])
                        for step in range(shape[side] - 1):
                            for lane in range(width):
                                scratch[side, np.uintp(step + 1), np.uintp(member * width + lane)] = (
                                    source[np.uintp(block), np.uintp(row + step), lane]
                                    - messages[np.uintp(block), np.uintp(message + step), lane]
                                )

                for side in range(2):
                    incoming, outgoing = rows(scratch, 1 - side, _TILE), rows(scratch, 3 + side, _TILE)
                    heard, told = shape[1 - side], shape[side]
                    least = cast_like(0, incoming)
                    for state in range(1, heard):
                        least = minimum(least, incoming[state])
                    incoming[0] = cast_like(0, incoming)
                    for state in range(heard):
                        incoming[state] -= least
                        if not min_sum:
                            chances[state] = exp(0 - incoming[state])

                    first, least = side * cells, cast_like(NEVER, incoming)
                    if min_sum:
                        _least_costs(costs, first, incoming, outgoing, heard, told, potts)
                    else:
                        _total_weights(weights, first, chances, outgoing, heard, told, potts)
                    for state in range(told if soft and not min_sum else 0):
                        outgoing[state] = 0 - log(outgoing[state])
                    for state in range(told):
                        if not (min_sum or soft):
                            row = first + state * heard
                            outgoing[state] = _cost_of_total(outgoing[state], costs, row, incoming, heard)
                        least = minimum(least, outgoing[state])
                    reference = bounded((outgoing[0] - least) * scale, cap)
                    for state in range(1, told):
                        outgoing[state] = bounded((outgoing[state] - least) * scale, cap) - reference

                # Factor by factor, so that a belief's rounding does not depend on the size of a tile.
                for member in range(filled):
                    for side in range(2):
                        edge = np.uintp(2 * order[np.uintp(start + member)] + side)
                        row, message = np.intp(wiring[edge, 0]), np.intp(wiring[edge, 1])
                        for step in range(shape[side] - 1):
                            for lane in range(width):
                                fresh = scratch[3 + side, np.uintp(step + 1), np.uintp(member * width + lane)]
                                place = (np.uintp(block), np.uintp(message + step), lane)
                                change = (fresh - messages[place]) * (1 - damping)
                                messages[place] += change
                                target[np.uintp(block), np.uintp(row + step), lane] += change


@kernel
def binary_sum_product(
    source: Any,
    target: Any,
    messages: Any,
    blocks: Any,
    lanes: Any,
    order: Any,
    bounds: Any,
    wiring: Any,
    table: Any,
    tuning: Any,
) -> None:
    """`update` with one exp and one log for each edge. The table is soft and 2 x 2."""
    scale, damping, cap = tuning
    width, scratch = len(lanes), np.zeros((2, 2, len(_TILE)))
    for block in blocks:
        incoming, outgoing, weights = rows(scratch, 0, _TILE), rows(scratch, 1, _TILE), rows(table, 0, _TILE)
        before, after, sent = source[block], target[block], messages[block]
        for wave in range(len(bounds) - 1):
            for start in range(bounds[wave], bounds[wave + 1], len(_TILE) // width):
                filled = min(len(_TILE) // width, bounds[wave + 1] - start)
                for member in range(filled):
                    for side in range(2):
                        edge = np.uintp(2 * order[np.uintp(start + member)] + side)
                        for lane in range(width):
                            heard = before[wiring[edge, 0], lane] - sent[edge, lane]
                            scratch[0, side, np.uintp(member * width + lane)] = heard
                for side in range(2):
                    log_odds, first = incoming[1 - side], 4 * side
                    odds = exp(0 - magnitude(log_odds))
                    zero, one = select(log_odds > 0, 1, odds), select(log_odds > 0, odds, 1)
                    to_zero = weights[first] * zero + weights[first + 1] * one
                    to_one = weights[first + 2] * zero + weights[first + 3] * one
                    outgoing[side] = maximum(minimum(log(to_zero / to_one) * scale, cap), -cap)
                for member in range(filled):
                    for side in range(2):
                        edge = np.uintp(2 * order[np.uintp(start + member)] + side)
                        for lane in range(width):
                            fresh = scratch[1, side, np.uintp(member * width + lane)]
                            change = (fresh - sent[edge, lane]) * (1 - damping)
                            sent[edge, lane] += change
                            after[wiring[edge, 0], lane] += change
