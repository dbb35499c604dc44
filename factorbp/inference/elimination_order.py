"""Searching for an order of elimination whose tables are small."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..graph.cost_tables import CostTables, Indices
from ..kernels import ordering as kernels

# No table is wider than this many bits. Variables that would make one so are put last, unordered.
_WIDEST = 60.0

# Annealing keeps a set of bits for each variable.
_MAX_ANNEALED = 4096
_LONGEST_ANNEALING = 2.0**27

# The share of the time of elimination that is worth spending on its order.
_SEARCH_SHARE = 0.3

# The search stops after this many trials with little gain.
_PATIENT, _IMPATIENT = 24, 10


@dataclass(frozen=True, eq=False)
class Ordering:
    """`cells` counts those of every bucket. Unless it is `complete`, there are more, and far too many."""

    order: Indices
    parents: Indices
    cells: float
    complete: bool


class OrderSearch:
    """Orders the `free` variables, the `late` ones last. Effort is counted in cells that take as long."""

    def __init__(
        self, tables: CostTables, free: NDArray[np.bool_], late: NDArray[np.bool_] | None = None
    ) -> None:
        self.variables = np.flatnonzero(free)
        count = len(self.variables)
        starts, neighbours = np.zeros(count + 1, np.intp), np.empty(tables.arities @ tables.arities, np.intp)
        numbers = np.where(free, free.cumsum() - 1, -1)
        kernels.link(
            tables.starts, tables.variables, tables.incidence(), numbers, (starts, neighbours), 0 * numbers
        )
        self._graph = starts, neighbours[: starts[-1]]
        self._sizes = tables.sizes[free].astype(float)
        self._late = np.zeros(count, bool) if late is None else late[free]
        self._room = 8 * len(self._graph[1]) + 64
        self._trials, self._spent, self._history = 0, 0.0, list[float]()
        self._best: Ordering | None = None

    @property
    def best(self) -> Ordering:
        if self._best is None:
            self._best = self._greedy(self._tastes(), _WIDEST, np.inf)
        return self._best

    @property
    def order(self) -> Indices:
        return self.variables[self.best.order]

    def depth_first_order(self) -> Indices:
        """An equally good order that finishes each subtree before it starts another."""
        return self.variables[_children_first(self.best.parents)]

    def fits_at_once(self, cells: float) -> bool:
        """Whether the first order to be tried has at most this many cells. It stops as soon as it knows."""
        if self._best is None and (found := self._greedy(self._tastes(), _WIDEST, cells)).complete:
            self._best = found
        return self._best is not None and self._best.complete and self._best.cells <= cells

    def improve(self, budget: float, effort: float = np.inf) -> None:
        """Search while that pays, up to `effort` in all, for an order that may have `budget` cells."""
        count, rng = len(self.variables), np.random.default_rng(self._trials)
        greedy_effort = 20_000 + 150 * len(self._graph[1])
        while self._spent + greedy_effort < min(effort, _SEARCH_SHARE * min(self.best.cells, budget)):
            best = self.best
            self._history.append(best.cells)
            # Far past the budget, only a steep descent is worth following.
            trials, gain = (_IMPATIENT, 2.0) if best.cells > 4 * budget else (_PATIENT, 1.1)
            stalled = self._trials > trials and self._history[-trials] < gain * best.cells
            if stalled or (self._trials > 4 and not best.complete):
                return
            self._trials += 1
            if self._trials <= 3 or self._trials % 2 or count > _MAX_ANNEALED or not best.complete:
                found = self._greedy(self._tastes(rng), _WIDEST, best.cells if best.complete else 2**_WIDEST)
                self._spent += greedy_effort
            else:
                left = min(effort, _SEARCH_SHARE * min(best.cells, budget)) - self._spent
                share = min(max(self._spent, 16 * greedy_effort), left, _LONGEST_ANNEALING)
                found = self._anneal(best.order, share, rng)
                self._spent += share
            if found.complete and (found.cells < best.cells or not best.complete):
                self._best = found

    def polished(self, order: Indices, effort: float) -> Indices:
        """A depth-first order that is at least as good as `order`."""
        if len(order) > _MAX_ANNEALED:
            return order
        start = np.searchsorted(self.variables, order)
        self._best = self._anneal(start, min(effort, _LONGEST_ANNEALING), np.random.default_rng(0))
        return self.depth_first_order()

    def block(self, bits: float, reluctance: NDArray[np.float64], rng: np.random.Generator) -> Indices:
        """An order for as many variables as tables of `bits` allow, leaving out the most reluctant."""
        tastes = self._tastes()
        tastes[1], tastes[3] = rng.random(len(self.variables)), reluctance[self.variables]
        work, done, _ = self._eliminate(tastes, bits, np.inf)
        return self.variables[work[0, :done]]

    def _tastes(self, rng: np.random.Generator | None = None) -> NDArray[np.float64]:
        """Plain minimum fill, or a random variation on it. Some variations sweep across the graph."""
        count = len(self.variables)
        tastes = np.ones((4, count))
        tastes[2], tastes[3] = 1e12 * self._late, np.diff(self._graph[0]) + 1e12 * self._late
        if rng is not None:
            tastes[0] += rng.random(count) * rng.random()
            tastes[1] = rng.random(count)
            if self._trials in (1, 3) or rng.random() < 0.2:
                pull = 1e4 if self._trials == 1 else 10 ** rng.uniform(0, 3)
                tastes[1] += pull * self._distances_from_an_end(rng)
        return tastes

    def _distances_from_an_end(self, rng: np.random.Generator) -> Indices:
        distances, queue = np.empty((2, len(self.variables)), np.intp)
        start = int(rng.integers(len(distances)))
        for _ in range(3):
            distances[:] = -1
            start = kernels.measure_distances(self._graph, start, distances, queue)
        return distances

    def _greedy(self, tastes: NDArray[np.float64], widest: float, give_up: float) -> Ordering:
        work, done, cells = self._eliminate(tastes, widest, give_up)
        complete = done == len(self.variables) and cells <= give_up
        return Ordering(work[0], work[1], cells if complete else max(cells, 2**widest), complete)

    def _eliminate(
        self, tastes: NDArray[np.float64], widest: float, give_up: float
    ) -> tuple[Indices, int, float]:
        count = len(self.variables)
        while True:
            work, pool = np.zeros((14, count), np.intp), np.empty(self._room, np.intp)
            done, cells = kernels.eliminate_greedily(
                self._graph,
                np.log2(self._sizes),
                tastes,
                float(widest),
                float(give_up),
                work,
                pool,
                np.zeros(count),
            )
            if done >= 0:
                return work, done, cells
            self._room *= 4

    def _anneal(self, start: Indices, effort: float, rng: np.random.Generator) -> Ordering:
        count = len(self.variables)
        sweeps = int(effort / (count * (14 + count / 100))) + 2
        sets, work = np.zeros((2, count + 1, count // 64 + 1), np.int64), np.full((5, count), -1)
        heats = np.linspace(rng.uniform(0.5, 1) * min(0.3 + sweeps / 2000, 1.2), 0.05, sweeps)
        cells = kernels.anneal(
            self._graph, self._sizes, self._late, start, heats, int(rng.integers(2**62)),
            sets, work, np.empty(count),
        )  # fmt: skip
        return Ordering(_children_first(work[0]), work[0], cells, True)


def _children_first(parents: Indices) -> Indices:
    children: list[list[int]] = [[] for _ in range(len(parents) + 1)]
    for child, parent in enumerate(parents.tolist()):
        children[parent].append(child)
    order, waiting = [], children[-1]
    while waiting:
        order.append(waiting.pop())
        waiting += children[order[-1]]
    return np.array(order[::-1], np.intp)
