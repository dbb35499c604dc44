"""Max-product linear programming (Globerson and Jaakkola, 2007) on cost tables, laid out as in buckets.py.

A table's messages to its variables are costs that it hands over to them, so the sum of everything is
unchanged, and the sum of each part's least cost is a lower bound that no update lowers.
"""

from typing import Any

from .compile import kernel
from .constants import NEVER


@kernel
def update(
    beliefs: Any, sent: Any, order: Any, tables: Any, costs: Any, wiring: Any, scratch: Any, digits: Any
) -> None:
    """Each table takes back what it sent, and shares its min-marginals equally among its variables."""
    sizes, starts, variables, strides, firsts = tables
    heard, lowest = scratch[0], scratch[1]
    for table in order:
        first, last = starts[table], starts[table + 1]
        origin = wiring[first, 1] + first
        for edge in range(first, last):
            slot = digits[edge - first] = wiring[edge, 1] + edge - origin
            heard[slot], lowest[slot] = 0.0, NEVER
            for step in range(sizes[variables[edge]] - 1):
                heard[slot + 1 + step] = beliefs[wiring[edge, 0] + step] - sent[wiring[edge, 1] + step]
                lowest[slot + 1 + step] = NEVER
        place, edge, inner = firsts[table], first, digits[last - 1 - first]
        while edge >= first:
            outer, least = 0.0, NEVER
            for axis in range(last - first - 1):
                outer += heard[digits[axis]]
            for state in range(sizes[variables[last - 1]]):
                total = costs[place + state * strides[last - 1]] + outer + heard[inner + state]
                lowest[inner + state], least = min(lowest[inner + state], total), min(least, total)
            for axis in range(last - first - 1):
                lowest[digits[axis]] = min(lowest[digits[axis]], least)
            edge = last - 2
            while edge >= first:
                digits[edge - first] += 1
                place += strides[edge]
                if digits[edge - first] < wiring[edge + 1, 1] + edge + 1 - origin:
                    break
                digits[edge - first] -= sizes[variables[edge]]
                place -= strides[edge] * sizes[variables[edge]]
                edge -= 1
        for edge in range(first, last):
            slot = wiring[edge, 1] + edge - origin
            for step in range(sizes[variables[edge]] - 1):
                belief = (lowest[slot + 1 + step] - lowest[slot]) / (last - first)
                beliefs[wiring[edge, 0] + step] = belief
                sent[wiring[edge, 1] + step] = belief - heard[slot + 1 + step]


@kernel
def hand_over(tables: Any, costs: Any, wiring: Any, sent: Any, new_firsts: Any, left: Any) -> None:
    """Write what each table is `left` with once its messages are taken off, in C order."""
    sizes, starts, variables, strides, firsts = tables
    for table in range(len(starts) - 1):
        for cell in range(new_firsts[table + 1] - new_firsts[table]):
            rest, place, given = cell, firsts[table], 0.0
            for edge in range(starts[table + 1] - 1, starts[table] - 1, -1):
                rest, state = rest // sizes[variables[edge]], rest % sizes[variables[edge]]
                place += state * strides[edge]
                given += sent[wiring[edge, 1] + state - 1] if state else 0.0
            left[new_firsts[table] + cell] = costs[place] - given
