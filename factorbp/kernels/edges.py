"""Reading and writing the message on one edge, for variables with any number of states.

`wiring[edge]` holds the first row of the edge's variable and the first row of its message. Inside a
factor, the edges' states lie end to end in *slots*, and hold costs: negative log weights.
"""

from typing import Any

import numpy as np

from .compile import inlined
from .lanes import cast_like, minimum, select


@inlined
def first_slot(wiring: Any, edge: int) -> Any:
    """Counted from the group's first edge."""
    return np.intp(wiring[edge, 1]) + edge


@inlined
def bounded(cost: Any, cap: float) -> Any:
    """Rounds large costs up to the cap, or a hard zero would wear away along a chain."""
    return select(cost > 0.5 * cap, cap, cost)


@inlined
def receive(beliefs: Any, sent: Any, wiring: Any, edge: int, incoming: Any, slot: int) -> None:
    """Write what the variable believes apart from this edge's message, with a least cost of 0."""
    row, message = np.intp(wiring[edge, 0]), np.intp(wiring[edge, 1])
    later = np.intp(wiring[edge + 1, 1]) - message
    least = cast_like(0, sent)
    incoming[slot] = least
    for step in range(later):
        cost = beliefs[row + step] - sent[message + step]
        incoming[slot + 1 + step] = cost
        least = minimum(least, cost)
    for state in range(later + 1):
        incoming[slot + state] -= least


@inlined
def send(beliefs: Any, sent: Any, wiring: Any, edge: int, outgoing: Any, slot: int, tuning: Any) -> None:
    scale, damping, cap = tuning
    row, message = np.intp(wiring[edge, 0]), np.intp(wiring[edge, 1])
    later = np.intp(wiring[edge + 1, 1]) - message
    least = outgoing[slot]
    for step in range(later):
        least = minimum(least, outgoing[slot + 1 + step])
    reference = bounded((outgoing[slot] - least) * scale, cap)
    for step in range(later):
        fresh = bounded((outgoing[slot + 1 + step] - least) * scale, cap) - reference
        change = (fresh - sent[message + step]) * (1 - damping)
        sent[message + step] += change
        beliefs[row + step] += change
