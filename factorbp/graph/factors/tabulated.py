"""What the kinds that list their cells have in common: tables and configurations."""

import copy
import math
from abc import abstractmethod
from collections.abc import Hashable, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ...kernels import tabulated as kernels
from ..factor import Factor, refuse_large_factor
from ..kind import Sweep
from ..segments import Costs, starts_of
from ..weights import costs_of

Digits = tuple[NDArray[np.integer], NDArray[np.integer]]


class Tabulated(Factor):
    """Factor `i` has the cells of `_values` from `_first_cells[i]` on, laid out as `_forms[_form_of[i]]`."""

    _values: NDArray[np.float64]
    _log: bool
    """Whether the values are logarithms of the weights."""
    _first_cells: NDArray[np.intp]
    _forms: list[Any]
    _form_of: NDArray[np.intp]

    @abstractmethod
    def _digits(self, form: Any) -> Digits:
        """`(rows, edges)` and `(columns, edges)`, which add up to the states of the cell where they meet."""

    @abstractmethod
    def _spread(self, factor: int, shape: tuple[int, ...]) -> NDArray[np.float64]:
        """A new array with the factor's value, or its logarithm, at every configuration."""

    def _table(self, factor: int, shape: tuple[int, ...]) -> NDArray[np.float64]:
        values = self._spread(factor, shape)
        if self._log and values.max() > np.log(np.finfo(float).max):
            raise ValueError(f"the log-potential {values.max()} is too large to be written as a weight")
        return np.asarray(np.exp(values)) if self._log else values

    def _table_costs(self, factor: int, states: NDArray[np.intp]) -> Costs:
        refuse_large_factor(math.prod(states.tolist()), len(states), "a table")
        return self._as_costs(self._spread(factor, tuple(states.tolist())))

    def _as_costs(self, values: NDArray[np.float64]) -> Costs:
        return -values if self._log else costs_of(values)

    def _merge_key(self, variables: NDArray[np.uint32], states: NDArray[np.intp]) -> Hashable:
        return self._log

    def _absorb(self, parts: Sequence[Self]) -> None:
        counts = [len(part) for part in parts]
        cells = starts_of([len(part._values) for part in parts])
        forms = starts_of([len(part._forms) for part in parts])
        self._values = np.concatenate([part._values for part in parts])
        self._first_cells = np.concatenate([part._first_cells for part in parts]) + cells[:-1].repeat(counts)
        self._forms = [form for part in parts for form in part._forms]
        self._form_of = np.concatenate([part._form_of for part in parts]) + forms[:-1].repeat(counts)

    def _prepare(self) -> None:
        halves = [half for form in self._forms for half in self._digits(form)]
        patterns = np.column_stack([starts_of([half.size for half in halves])[:-1], list(map(len, halves))])
        digits = np.concatenate([half.ravel() for half in halves]).astype(np.int32)
        self._listing = (
            self._as_costs(self._values),
            self._first_cells,
            self._form_of,
            patterns.reshape(-1, 4),
            digits,
        )
        steps = (len(rows) * columns.size for rows, columns in zip(halves[::2], halves[1::2], strict=True))
        self._heaviest = max(steps) + self._most_states

    def _update(self, sweep: Sweep, order: NDArray[np.uint32]) -> None:
        for blocks, factors in self._portions(sweep.blocks, order):
            kernels.update(
                sweep.source, sweep.target, sweep.messages[0], blocks, sweep.lanes, factors,
                self._starts, self._wiring, self._listing, self._most_states,
                sweep.min_sum, (sweep.scale, sweep.damping, float(sweep.cap)),
            )  # fmt: skip

    def _total_costs(self, incoming: Costs) -> Costs:
        totals, bases = np.empty((len(incoming), len(self))), np.empty(self._most_states, np.intp)
        for portion in self._portions(np.arange(len(incoming)), np.arange(len(self), dtype=np.uint32)):
            kernels.total_costs(incoming, *portion, self._starts, self._wiring, self._listing, bases, totals)
        return totals

    def _complete(
        self,
        incoming: Costs,
        order: NDArray[np.uint32],
        assignments: NDArray[np.intp],
        fixed: NDArray[np.bool_],
    ) -> None:
        for portion in self._portions(np.arange(len(incoming)), order):
            kernels.complete(
                incoming,
                *portion,
                self._starts,
                self._wiring,
                self._listing,
                self._variables,
                assignments,
                fixed,
            )

    def _has_zeros(self) -> bool:
        return bool(np.isinf(self._listing[0]).any())

    def _hard_part(self) -> Self | None:
        if not self._has_zeros():
            return None
        hard = copy.copy(self)
        hard._values, hard._log = 1.0 * np.isfinite(self._listing[0]), False
        hard._prepare()
        return hard


def grid_digits(shape: tuple[int, ...], strides: NDArray[np.intp]) -> Digits:
    """The digits of a dense array, when a step along axis `a` adds `strides[a, e]` to edge `e`."""
    split, cells = 0, math.prod(shape)
    while math.prod(shape[split:]) > 64 and math.prod(shape[: split + 1]) ** 2 <= cells:
        split += 1
    return every_state(shape[:split]) @ strides[:split], every_state(shape[split:]) @ strides[split:]


def every_state(shape: tuple[int, ...]) -> NDArray[np.intp]:
    """`(cells, axes)`: the index of every cell, the last axis changing fastest."""
    strides = np.array([math.prod(shape[axis + 1 :]) for axis in range(len(shape))], np.intp)
    return np.arange(math.prod(shape))[:, None] // strides % np.array(shape, np.intp)
