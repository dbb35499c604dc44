"""When message passing has reached a fixed point."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .runners import Slots
from .state import State


def settled(state: State, before: NDArray[Any], tolerance: float) -> Slots:
    """The live slots where no log-odds has moved by more than `tolerance`, and no message is about to.

    This overwrites `before`, the beliefs of the last iteration.
    """
    limit = tolerance * state.arithmetic.unit
    moved = np.abs(np.subtract(state.beliefs, before, out=before), out=before)
    still = state.runners.live & (moved.max(axis=1, initial=0).reshape(-1) <= limit)
    # Changes in messages can cancel in a belief, and damping hides part of them.
    for group, factors in enumerate(state.plan.structure.groups):
        if still.any():
            changes = pending_changes(state, group, np.arange(len(factors), dtype=np.uint32), state.blocks)
            still &= changes.max(axis=1, initial=0).reshape(-1) <= limit
    return still.nonzero()[0]


def pending_changes(
    state: State, group: int, order: NDArray[np.uint32], blocks: NDArray[np.intp]
) -> NDArray[np.float64]:
    """`(blocks, message rows, lanes)`: how far an update of these factors would move each message."""
    sweep = state.sweeps[group]
    trial = replace(
        sweep,
        source=state.beliefs,
        target=np.zeros_like(state.beliefs),
        messages=tuple(array.copy() for array in sweep.messages),
        blocks=blocks,
        damping=0.0,
    )
    state.plan.structure.groups[group]._update(trial, order)
    return np.abs(np.subtract(trial.messages[0], sweep.messages[0], dtype=np.float64))
