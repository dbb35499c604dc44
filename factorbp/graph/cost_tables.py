"""A graph of any kinds of factor as nothing but dense tables of costs, which is what elimination works on."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..kernels.constants import NEVER
from ..limits import refuse_above
from .segments import Costs, Segments, starts_of

Indices = NDArray[np.intp]

MAX_TABLE_CELLS = 1 << 26


@dataclass(frozen=True, eq=False)
class CostTables:
    """Variable `v` has `sizes[v]` states. Table `t` has the `variables` from `starts[t]` to `starts[t + 1]`.

    Its cell lies in `costs` at `firsts[t]` plus each state times its stride, and tables may share cells.
    The last of `firsts` is the length of `costs`. A hard zero costs NEVER.
    """

    sizes: Indices
    starts: Indices
    variables: Indices
    strides: Indices
    firsts: Indices
    costs: Costs

    def __len__(self) -> int:
        return len(self.starts) - 1

    @property
    def arrays(self) -> tuple[Indices, ...]:
        """As the kernels take them."""
        return self.sizes, self.starts, self.variables, self.strides, self.firsts

    @cached_property
    def segments(self) -> Segments:
        return Segments(self.sizes)

    @cached_property
    def arities(self) -> Indices:
        return np.diff(self.starts)

    @cached_property
    def table_of_edge(self) -> Indices:
        return np.arange(len(self)).repeat(self.arities)

    @cached_property
    def dense(self) -> tuple[Indices, Indices]:
        """The strides and the firsts that the tables would have if each were its own C-ordered array."""
        strides, cells = _dense_strides(self.sizes, self.starts, self.variables)
        return strides, starts_of(cells)

    def incidence(self, chosen: NDArray[np.bool_] | None = None) -> tuple[Indices, Indices]:
        """Each variable's tables, or those of them that are `chosen`, in compressed rows."""
        variables, tables = self.variables, self.table_of_edge
        if chosen is not None:
            variables, tables = variables[chosen[tables]], tables[chosen[tables]]
        starts = starts_of(np.bincount(variables, minlength=len(self.sizes)))
        return starts, tables[np.argsort(variables, kind="stable")]

    def costs_at(self, assignments: Indices) -> Costs:
        """`(rows, tables)`."""
        steps = np.zeros((len(assignments), len(self.variables) + 1), np.intp)
        np.cumsum(assignments[:, self.variables] * self.strides, axis=1, out=steps[:, 1:])
        return self.costs[self.firsts[:-1] + np.diff(steps[:, self.starts], axis=1)]

    def table(self, table: int) -> tuple[list[int], Costs]:
        """One table's variables, and a view of its cells."""
        edges = slice(self.starts[table], self.starts[table + 1])
        shape, strides = self.sizes[self.variables[edges]], self.strides[edges] * self.costs.itemsize
        cells = np.lib.stride_tricks.as_strided(self.costs[self.firsts[table] :], shape, strides)
        return self.variables[edges].tolist(), cells

    def only(self, chosen: NDArray[np.bool_]) -> "CostTables":
        edges, firsts = chosen[self.table_of_edge], self.firsts[np.append(chosen, True)]
        starts = starts_of(self.arities[chosen])
        return CostTables(self.sizes, starts, self.variables[edges], self.strides[edges], firsts, self.costs)

    def with_blanks(self, scopes: Sequence[Sequence[int]]) -> "CostTables":
        """With a table of zeros on each scope, which changes nothing but can receive its marginal."""
        starts = starts_of([len(scope) for scope in scopes])
        variables = np.array([variable for scope in scopes for variable in scope], np.intp)
        strides, cells = _dense_strides(self.sizes, starts, variables)
        return CostTables(
            self.sizes,
            np.concatenate([self.starts, self.starts[-1] + starts[1:]]),
            np.concatenate([self.variables, variables]),
            np.concatenate([self.strides, strides]),
            np.concatenate([self.firsts, self.firsts[-1] + cells.cumsum()]),
            np.concatenate([self.costs, np.zeros(cells.sum())]),
        )


class TableList:
    """Collects C-ordered tables. Hidden variables are numbered after the graph's own."""

    def __init__(self, sizes: Indices) -> None:
        self._sizes, self._hidden, self._cells = sizes, 0, 0
        nothing = np.zeros(0, np.intp)
        self._parts: list[tuple[NDArray[Any], ...]] = [(nothing, nothing, nothing, np.zeros(0))]

    def add_hidden(self, count: int) -> int:
        """Add binary variables, and return the number of the first."""
        self._hidden += count
        return len(self._sizes) + self._hidden - count

    def add(self, arities: NDArray[Any], variables: NDArray[Any], firsts: Indices, costs: Costs) -> None:
        self._parts.append((arities, variables, firsts + self._cells, costs))
        self.expect(len(costs))
        self._cells += len(costs)

    def expect(self, cells: float) -> None:
        """Refuse tables that would not fit, before they are worked out."""
        refuse_above(self._cells + cells, MAX_TABLE_CELLS, "cells in the factors' tables")

    def add_shared(self, scopes: NDArray[Any], costs: Costs) -> None:
        """One table on each row of `scopes`."""
        count, arity = scopes.shape
        if count:
            self.add(np.full(count, arity), scopes.ravel(), np.zeros(count, np.intp), np.ravel(costs))

    def finish(self) -> CostTables:
        arities, variables, firsts, costs = map(np.concatenate, zip(*self._parts, strict=True))
        sizes, starts = np.append(self._sizes, np.full(self._hidden, 2)), starts_of(arities)
        strides, cells = _dense_strides(sizes, starts, variables)
        refuse_above(math.fsum(cells), MAX_TABLE_CELLS, "cells in the factors' tables")
        firsts = np.append(firsts, self._cells)
        return CostTables(sizes, starts, variables, strides, firsts, np.minimum(costs, NEVER))


def _dense_strides(sizes: Indices, starts: Indices, variables: Indices) -> tuple[Indices, Indices]:
    """Each edge's stride, and each table's cells."""
    arities = np.diff(starts)
    strides, cells = np.ones(len(variables), np.intp), np.ones(len(arities), np.intp)
    for back in range(1, arities.max(initial=0) + 1):
        tables = np.flatnonzero(arities >= back)
        edges = starts[tables + 1] - back
        strides[edges] = cells[tables]
        cells[tables] *= sizes[variables[edges]]
    return strides, cells
