"""Cost tables whose messages tighten a lower bound on the least cost."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...kernels import dual as kernels
from ...kernels.constants import FORBIDDEN
from ..arithmetic import Arithmetic
from ..cost_tables import CostTables
from ..kind import FactorKind, Sweep
from ..layout import Layout
from ..segments import starts_of


class DualTables(FactorKind):
    """Arc-consistent tables under max-product linear programming. It runs layered, in one lane."""

    def __init__(self, tables: CostTables) -> None:
        self._tables, self._names, self._layout = tables, tables.variables, Layout(tables.sizes)
        self._starts, self._variables = tables.starts.astype(np.uint32), tables.variables.astype(np.uint32)
        self._prepare()

    def _prepare(self) -> None:
        tables = self._tables
        rows = starts_of(tables.sizes[tables.variables] - 1)
        self._wiring = np.column_stack([np.append(self._layout.offsets[tables.variables], 0), rows])
        self._most_states = int((np.diff(rows[tables.starts]) + tables.arities).max(initial=1))

    def _message_shapes(self, arithmetic: Arithmetic) -> list[tuple[int, type]]:
        return [(int(self._wiring[-1, 1]), arithmetic.dtype)]

    def _message_starts(self) -> NDArray[np.uint32]:
        return self._wiring[self._starts, 1].astype(np.uint32)

    def _frustrated(self, assignments: NDArray[np.integer], inputs: Any) -> NDArray[np.bool_]:
        return self._tables.costs_at(assignments.astype(np.intp)) > FORBIDDEN

    def _update(self, sweep: Sweep, order: NDArray[np.uint32]) -> None:
        scratch, digits = np.empty((2, self._most_states)), np.empty(self._most_states, np.intp)
        for block in sweep.blocks:
            kernels.update(
                sweep.target[block].ravel(), sweep.messages[0][block].ravel(), order,
                self._tables.arrays, self._tables.costs, self._wiring, scratch, digits,
            )  # fmt: skip

    def remainders(self, messages: NDArray[np.float64]) -> CostTables:
        """The tables less one problem's messages. With its beliefs as priors, they make the same model."""
        tables = self._tables
        strides, firsts = tables.dense
        left = np.empty(firsts[-1])
        kernels.hand_over(tables.arrays, tables.costs, self._wiring, messages, firsts, left)
        return replace(tables, strides=strides, firsts=firsts, costs=left)
