"""A FactorGraph as it stood at one moment, wired for the engine."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .layout import Layout
from .model_kind import ModelKind
from .segments import Segments
from .structure import Structure
from .variables import Variables
from .weights import costs_of

Added = tuple[ModelKind, NDArray[np.uint32]]


class Model:
    """Like factors are merged into one group. `places[i]` is the group of factor `i` and its index there."""

    def __init__(self, variables: Variables, added: Sequence[Added]) -> None:
        self.variables = variables.snapshot()
        layout = Layout(np.array(variables.sizes))
        self.segments = Segments(layout.states)
        self.prior_costs = costs_of(np.array(variables.weights))

        alike: dict[Hashable, list[int]] = {}
        for index, (kind, _) in enumerate(added):
            alike.setdefault((type(kind), kind._merge_key()), []).append(index)
        self.groups: list[ModelKind] = []
        for indices in alike.values():
            parts, scopes = zip(*(added[index] for index in indices), strict=True)
            numbers = np.concatenate(scopes)
            self.groups.append(parts[0]._merged(parts, numbers, layout.states)._wired(numbers, layout))
        self.structure = Structure(layout, np.zeros(layout.num_rows), self.groups)
        self.junction_tree: Any = None
        self.largest_budget_exceeded = 0

        counts = [len(kind) for kind, _ in added]
        group_of = np.zeros(len(added), np.int32)
        for group, indices in enumerate(alike.values()):
            group_of[indices] = group
        self.places = np.zeros((sum(counts), 2), np.int32)
        self.places[:, 0] = group_of.repeat(counts)
        within = [np.arange(0), *(np.arange(len(group)) for group in self.groups)]
        self.places[np.argsort(self.places[:, 0], kind="stable"), 1] = np.concatenate(within)

    def is_wired_like(self, other: "Model") -> bool:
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

    def table(self, factor: int) -> NDArray[np.float64]:
        group, index = self.places[factor]
        return self.groups[group]._checked_table(index, self.structure.layout.states[self.scope(factor)])
