"""A FactorGraph as it stood at one moment, wired for the engine."""

from collections.abc import Hashable, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .cost_tables import CostTables, TableList
from .factor import Factor
from .layout import Layout
from .segments import Costs, Segments
from .structure import Structure
from .traversal import is_forest
from .variables import Variables
from .weights import costs_of

Added = tuple[Factor, NDArray[np.uint32]]


class WiredGraph:
    """Like factors are merged into one group. `places[i]` is the group of factor `i` and its index there."""

    def __init__(self, variables: Variables, added: Sequence[Added]) -> None:
        self.variables = variables.snapshot()
        layout = Layout(np.array(variables.sizes))
        self.segments = Segments(layout.states)
        self.prior_costs = costs_of(np.array(variables.weights))

        alike: dict[Hashable, list[int]] = {}
        for index, (kind, numbers) in enumerate(added):
            alike.setdefault((type(kind), kind._merge_key(numbers, layout.states)), []).append(index)
        self.groups: list[Factor] = []
        for indices in alike.values():
            parts, scopes = zip(*(added[index] for index in indices), strict=True)
            numbers = np.concatenate(scopes)
            self.groups.append(parts[0]._merged(parts, numbers, layout.states)._wired(numbers, layout))
        self.structure = Structure(layout, np.zeros(layout.num_rows), self.groups)

        counts = [len(kind) for kind, _ in added]
        group_of = np.zeros(len(added), np.int32)
        for group, indices in enumerate(alike.values()):
            group_of[indices] = group
        self.places = np.zeros((sum(counts), 2), np.int32)
        self.places[:, 0] = group_of.repeat(counts)
        within = [np.arange(0), *(np.arange(len(group)) for group in self.groups)]
        self.places[np.argsort(self.places[:, 0], kind="stable"), 1] = np.concatenate(within)

    @cached_property
    def is_forest(self) -> bool:
        """Whether two sweeps of belief propagation are exact."""
        return is_forest(self.structure) and all(group._exact_messages for group in self.groups)

    @cached_property
    def cost_tables(self) -> CostTables:
        """Raises ValueError if a factor is too large to be written out."""
        tables = TableList(self.structure.layout.states)
        for group in self.groups:
            group._list_tables(tables)
        return tables.finish()

    @cached_property
    def has_tables(self) -> bool:
        try:
            return self.cost_tables is not None
        except ValueError:
            return False

    def is_wired_like(self, other: "WiredGraph") -> bool:
        return other is self or (
            self.variables.sizes == other.variables.sizes
            and [type(group) for group in self.groups] == [type(group) for group in other.groups]
            and all(
                np.array_equal(one._starts, twin._starts) and np.array_equal(one._variables, twin._variables)
                for one, twin in zip(self.groups, other.groups, strict=True)
            )
        )

    def scope(self, factor: int) -> list[int]:
        group, index = self.places[factor]
        starts = self.groups[group]._starts
        return self.groups[group]._variables[starts[index] : starts[index + 1]].tolist()

    def log_weights(self, observed: Costs, assignments: NDArray[np.integer]) -> NDArray[np.float64]:
        """Of each row of `assignments`, when that row of `observed` has the costs of the states."""
        costs = np.take_along_axis(observed, self.segments.starts[:-1] + assignments, axis=1).sum(axis=1)
        return 0.0 - sum((group._costs(assignments).sum(axis=1) for group in self.groups), costs)

    def table_costs(self, factor: int) -> Costs:
        group, index = self.places[factor]
        return self.groups[group]._table_costs(index, self.structure.layout.states[self.scope(factor)])
