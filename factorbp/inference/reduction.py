"""Shrinking a model by what its evidence and hard zeros rule out, and by what a query does not need."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..graph.cost_tables import CostTables, Indices
from ..graph.segments import Costs, starts_of
from ..kernels import consistency as kernels
from ..kernels.constants import FORBIDDEN, NEVER
from .evidence import Impossible

# Published conditional tables add up to 1 only to about six digits.
_ROUNDING = 2e-6

# Cells visited before the first restart of a search, and at most between two.
_FIRST_RUN, _LONGEST_RUN = 1 << 16, 1 << 27


class Domains:
    """The states that each variable may still take, kept arc consistent. Raises Impossible."""

    def __init__(self, tables: CostTables, possible: NDArray[np.bool_]) -> None:
        segments = tables.segments
        self._tables, self._variable_of = tables, segments.spread(np.arange(len(tables.sizes)))
        self._index = np.arange(segments.size) - segments.starts[self._variable_of]
        self.counts = np.bincount(self._variable_of[possible], minlength=len(tables.sizes))
        self._states = self._possible_first(possible)
        zeros = np.append(0, (tables.costs >= NEVER).cumsum())
        reach = np.bincount(
            tables.table_of_edge, (tables.sizes[tables.variables] - 1) * tables.strides, len(tables)
        )
        hard = zeros[tables.firsts[:-1] + reach.astype(np.intp) + 1] > zeros[tables.firsts[:-1]]
        self._incidence = tables.incidence(hard)
        self._work, self._tally = (
            np.zeros((7, max(segments.size, len(tables)) + 1), np.intp),
            np.zeros(4, np.intp),
        )
        if not self.counts.all() or (hard.any() and not kernels.make_consistent(*self._arguments())):
            raise Impossible

    @property
    def possible(self) -> NDArray[np.bool_]:
        possible = np.zeros(len(self._states), bool)
        places = self._states + self._tables.segments.starts[self._variable_of]
        possible[places] = self._index < self.counts[self._variable_of]
        return possible

    def in_order(self) -> tuple[Indices, ...]:
        """As the kernels take them, with each variable's states ascending."""
        return self._tables.segments.starts, self._possible_first(self.possible), self.counts

    def search(self, costs: Costs, budget: float, rng: np.random.Generator) -> Indices | None:
        """An assignment that no table forbids, trying cheap states first, or None after `budget` cells."""
        blame, run = np.diff(self._incidence[0]) + 1e-3 * rng.random(len(self.counts)) + 1e-9, _FIRST_RUN
        while self._tally[3] < budget:
            liking = rng.gumbel(size=len(costs)) * (run > _FIRST_RUN) - costs
            outcome = kernels.backtrack(*self._arguments(), blame, liking, int(min(run, budget)))
            if outcome == kernels.REFUTED:
                raise Impossible
            if outcome == kernels.SOLVED:
                return self._states[self._tables.segments.starts[:-1]]
            run = min(run * 3 // 2, _LONGEST_RUN)
        return None

    def _possible_first(self, possible: NDArray[np.bool_]) -> Indices:
        return self._index[np.argsort(2 * self._variable_of + ~possible, kind="stable")]

    def _arguments(self) -> tuple[Any, ...]:
        domains = self._tables.segments.starts, self._states, self.counts
        return self._tables.arrays, self._tables.costs, self._incidence, domains, self._work, self._tally


@dataclass(frozen=True, eq=False)
class Reduced:
    """The same variables, with only the states that are `kept`. One that has a single state is in no table.

    Tables on one variable have become `costs` of its states, and those on none the `constant`. The
    variables may end with hidden ones, which a caller's arrays leave out: they have `visible` states.
    """

    tables: CostTables
    costs: Costs
    constant: float
    kept: Indices
    full: CostTables
    visible: int
    free: NDArray[np.bool_]
    """The variables to eliminate. The rest are certain, or do not matter."""

    def priors(self, observed: Costs) -> tuple[Costs, Costs]:
        """For each row of `observed`: the kept states' costs, from 0 up, and the cost left over."""
        segments, padded = self.tables.segments, np.zeros((len(observed), self.full.segments.size))
        padded[:, : self.visible] = np.minimum(observed, NEVER)
        costs = padded[:, self.kept] + self.costs
        least = segments.least(costs)
        return costs - segments.spread(least), least.sum(axis=1) + self.constant

    def all_states(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        """From a value for each kept state to one for each visible state, with zeros between."""
        spread = np.zeros((*values.shape[:-1], self.full.segments.size))
        spread[..., self.kept] = values
        return spread[..., : self.visible]

    def original(self, assignments: Indices) -> Indices:
        """The visible variables' states, as they were numbered before."""
        starts = self.full.segments.starts[:-1]
        return (self.kept[self.tables.segments.starts[:-1] + assignments] - starts)[
            ..., starts < self.visible
        ]

    def original_table(self, scope: Sequence[int], cells: NDArray[np.float64]) -> NDArray[np.float64]:
        """A flat table on the kept states of `scope`, spread over all its states."""
        table, starts = np.zeros(self.full.sizes[list(scope)]), self.full.segments.starts
        states = [self.kept[self.tables.segments[variable]] - starts[variable] for variable in scope]
        table[np.ix_(*states)] = cells.reshape([len(each) for each in states])
        return table


def reduce(tables: CostTables, observed: Costs) -> Reduced:
    """Remove the states that `observed` forbids, and those that then lack support. Raises Impossible."""
    possible = np.ones(tables.segments.size, bool)
    possible[: len(observed)] = observed < FORBIDDEN
    domains = Domains(tables, possible)
    sizes, edges = domains.counts, len(tables.variables)
    state_starts, (starts, firsts) = starts_of(sizes), np.zeros((2, len(tables) + 1), np.intp)
    variables, strides = np.empty((2, edges), np.intp)
    cells, costs = np.empty(tables.dense[1][-1]), np.zeros(state_starts[-1])
    count, constant = kernels.restrict(
        tables.arrays, tables.costs, domains.in_order(), np.zeros_like(sizes),
        (state_starts, starts, variables, strides, firsts), cells, costs,
    )  # fmt: skip
    if constant > FORBIDDEN:
        raise Impossible
    edges, firsts = starts[count], firsts[: count + 1]
    smaller = CostTables(
        sizes, starts[: count + 1], variables[:edges], strides[:edges], firsts, cells[: firsts[-1]]
    )
    return Reduced(
        smaller, costs, constant, np.flatnonzero(domains.possible), tables, len(observed), sizes > 1
    )


def without_barren(reduced: Reduced, observed: Costs, wanted: Sequence[int]) -> Reduced:
    """Drop each unwanted variable whose only table sums to a constant, as an unobserved child's does."""
    tables, free, constant = reduced.tables, reduced.free.copy(), reduced.constant
    priors, (starts, around) = reduced.priors(observed[None])[0][0], tables.incidence()
    degrees, remaining, wanted_set = np.diff(starts), np.ones(len(tables), bool), set(wanted)
    leaves = np.flatnonzero(degrees == 1).tolist()
    while leaves:
        variable = leaves.pop()
        if degrees[variable] != 1 or variable in wanted_set:
            continue
        (table,) = (each for each in around[starts[variable] : starts[variable + 1]] if remaining[each])
        scope, cells = tables.table(table)
        logs = -priors[tables.segments[variable]] - np.moveaxis(cells, scope.index(variable), -1)
        sums = np.logaddexp.reduce(logs, axis=-1)
        if np.ptp(sums) <= _ROUNDING:
            remaining[table], free[variable], constant = False, False, constant - float(sums.mean())
            degrees[scope] -= 1
            leaves += scope
    return replace(reduced, tables=tables.only(remaining), free=free, constant=constant)


def connected_to(reduced: Reduced, wanted: Sequence[int]) -> Reduced:
    """Drop the parts that share no table with the wanted variables, which changes only the total weight."""
    from scipy.sparse import coo_array, csgraph

    tables, count = reduced.tables, len(reduced.free)
    heads = tables.variables[tables.starts[:-1]]
    ends = heads[tables.table_of_edge].astype(np.int32), tables.variables.astype(np.int32)
    _, parts = csgraph.connected_components(coo_array((np.ones(len(ends[0])), ends), shape=(count, count)))
    near = np.isin(parts, parts[list(wanted)])
    return replace(reduced, tables=tables.only(near[heads]), free=reduced.free & near)
