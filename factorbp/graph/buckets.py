"""Cost tables in the buckets of an elimination order: a junction tree, or with a limit a join graph."""

import copy
from collections.abc import Callable
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..kernels import buckets as kernels
from .cost_tables import CostTables, Indices
from .segments import Costs, Segments, ranges, starts_of

# Cells in one call of the kernel, so that Ctrl-C is heard and progress is shown.
_CELLS_A_CALL = 1 << 26

# Setting out on a bucket takes about as long as this many cells.
BUCKET_OVERHEAD = 128

_STAGE_COUNTS = (2, 3, 4, 5, 6, 8, 10, 12, 16, 24, 32, 64)

Report = Callable[[float], None]


class Swept(NamedTuple):
    """Each array has a row for each problem. Marginals are probabilities, or under `least` extra costs."""

    totals: Costs
    marginals: NDArray[np.float64]
    """Of each bucket's variable."""
    blanks: NDArray[np.float64]
    """The marginals of the blank tables, end to end."""
    assignments: Indices
    """`(problems, draws, variables)`."""
    pool: Costs
    """The tables and messages of the last problem, if it has not gone down."""


class Buckets:
    """Variables that `order` leaves out are held at given states.

    A bucket of more than `limit` cells is split into mini-buckets, each with its own copy of the variable.
    The last `blanks` tables are zero, and receive their marginals.
    """

    def __init__(self, tables: CostTables, order: Indices, *, limit: float = np.inf, blanks: int = 0) -> None:
        self.tables, self.order, self._first_blank = tables, order, len(tables) - blanks
        given, edges = len(tables), len(tables.variables)
        turns = np.full(len(tables.sizes), -1)
        turns[order] = np.arange(len(order))
        most = len(order) + (edges if limit < np.inf else 0)
        count, room = -1, 16 * len(order)
        while count < 0:
            starts, firsts = np.zeros((2, given + most + 1), np.intp)
            variables, strides = np.empty((2, edges + room), np.intp)
            starts[: given + 1], firsts[: given + 1] = tables.starts, tables.firsts
            variables[:edges], strides[:edges] = tables.variables, tables.strides
            eliminated, input_starts, slots, splits = np.zeros((4, most + 2), np.intp)
            inputs = np.empty(given + most, np.intp)
            count = kernels.fill_buckets(
                (tables.sizes, starts, variables, strides, firsts), given, order, turns, float(limit),
                (eliminated, input_starts, inputs, slots, splits),
                np.full((4, max(given + most, len(turns)) + 1), -1),
            )  # fmt: skip
            room *= 4
        starts, firsts = starts[: given + count + 1], firsts[: given + count + 1]
        self.variables = eliminated[:count]
        self.plan = (
            (tables.sizes, starts, variables[: starts[-1]], strides[: starts[-1]], firsts),
            (self.variables, input_starts[: count + 2], inputs[: given + count], slots, splits[:count]),
            np.diff(firsts) * (np.arange(given + count) >= self._first_blank),
        )
        self.edges = Segments(tables.sizes[self.variables])
        self.message_cells = np.diff(firsts[given:]).astype(float)
        self.bucket_cells = self.message_cells * self.edges.lengths
        self.cells = float(self.bucket_cells.sum())
        self.is_split = count > len(order)
        self._stages, self._redone = np.zeros(count, np.intp), np.zeros(count, bool)
        self._schedules: dict[tuple[int | None, bool], tuple[Indices, NDArray[np.float64]]] = {}

    def __len__(self) -> int:
        return len(self.variables)

    @property
    def separators(self) -> tuple[Indices, Indices]:
        """The variables of every message end to end, and the bucket that sends it."""
        _, starts, variables, _, _ = self.plan[0]
        given = len(self.tables)
        return variables[starts[given] :], np.arange(len(self)).repeat(np.diff(starts[given:]))

    @cached_property
    def states(self) -> Indices:
        """Where the states of each bucket's variable lie among those of all variables."""
        return ranges(self.tables.segments.starts[self.variables], self.edges.lengths)

    @cached_property
    def blank_cells(self) -> slice:
        return slice(self.tables.firsts[self._first_blank], self.tables.firsts[-1])

    @cached_property
    def pool_cells(self) -> int:
        """The tables, the messages, and room for the marginals of one bucket's inputs."""
        tables, (_, input_starts, inputs, _, _), spans = self.plan
        return int(tables[4][-1] + np.diff(starts_of(spans[inputs])[input_starts]).max())

    def with_checkpoints(self) -> Self:
        """A copy that needs less memory, and goes up twice. The order should be depth first.

        The buckets are cut into stages. Only the messages between stages are kept; the others share one
        stretch of the pool, and are worked out again just before their stage is gone down.
        """
        tables, (_, input_starts, inputs, _, _), spans = self.plan
        given, receivers = len(self.tables), np.empty(len(inputs), np.intp)
        receivers[inputs] = np.arange(len(self) + 1).repeat(np.diff(input_starts))
        sizes, options = spans[given:], []
        for count in _STAGE_COUNTS:
            stages = (sizes.cumsum() - sizes) // (sizes.sum() // count + 1)
            kept = np.append(stages, -1)[receivers[given:]] != stages
            stretch = int(np.bincount(stages, sizes * ~kept).max())
            options.append((stretch + int(sizes @ kept), stages, kept))
        cells, stages, kept = min(options, key=lambda option: option[0])
        of_kept, of_others = starts_of(sizes * kept), starts_of(sizes * ~kept)[:-1]
        within = of_others - of_others[np.searchsorted(stages, stages)]
        places = np.append(np.where(kept, of_kept[:-1], of_kept[-1] + within), cells)
        smaller = copy.copy(self)
        smaller.plan = (*tables[:4], np.append(tables[4][:given], tables[4][given] + places)), *self.plan[1:]
        smaller._stages, smaller._redone, smaller._schedules = stages, ~kept & (stages < stages[-1]), {}
        vars(smaller).pop("pool_cells", None)
        return smaller

    def sweep(
        self,
        incoming: Costs,
        given: Indices,
        *,
        least: bool | NDArray[np.bool_],
        down: bool = False,
        draws: NDArray[np.float64] | None = None,
        match: bool = False,
        report: Report | None = None,
    ) -> Swept:
        """Eliminate every variable, for each row of `incoming`: the costs of the buckets' variables' states.

        `given` is `(problems, variables)`, and 0 for those in the order. `least` says, for all buckets or
        for each, whether to take the least cost rather than sum the weights. `down` also finds marginals.
        Each row of `draws`, `(draws, buckets)` uniform numbers, reads off an assignment: the best states
        under `least`, and otherwise a sample. `match` moves costs between the copies of a variable, and so
        changes `incoming`. `report` is told of each share of a problem that is done.
        """
        count, blank = len(incoming), self.blank_cells
        modes = np.full(len(self) + 1, least is True)
        modes[:-1] = least
        chances = np.zeros((0, 0)) if draws is None else draws
        pool = np.empty(self.pool_cells)
        pool[: blank.stop] = self.tables.costs
        swept = Swept(
            np.zeros(count),
            np.empty_like(incoming),
            np.empty((count, blank.stop - blank.start)),
            np.repeat(given[:, None], len(chances), axis=1),
            pool,
        )
        arrays = (given, incoming, swept.marginals, swept.totals, swept.assignments)
        scratch = self._scratch()
        steps, work = self._schedule(
            kernels.DOWN if down else kernels.CHOOSE if len(chances) else None, match
        )
        together = max(int(_CELLS_A_CALL // work[-1]), 1) if blank.start == blank.stop else 1
        bounds = [0, len(steps)]
        if work[-1] > _CELLS_A_CALL:
            bounds[1:1] = (np.flatnonzero(np.diff(work[:-1] // _CELLS_A_CALL)) + 1).tolist()
        for problem in range(0, count, together):
            problems, pool[blank] = (problem, min(problem + together, count)), 0
            for first, last in pairwise(bounds):
                kernels.sweep(self.plan, modes, pool, scratch, problems, steps[first:last], arrays, chances)
                if report:
                    report((problems[1] - problem) * (work[last] - work[first]) / work[-1])
            swept.blanks[problem] = pool[blank]
        return swept

    def _schedule(self, back: int | None, match: bool) -> tuple[Indices, NDArray[np.float64]]:
        """The steps, with the action `back` on the way back, and the work that is done before each."""
        if (back, match) not in self._schedules:
            every, top = np.arange(len(self)), kernels.TURN if back == kernels.DOWN else kernels.TOTAL
            # Each part is an action, its buckets, and the stage and the turn by which they are sorted.
            parts: list[tuple[Any, ...]] = [(kernels.UP, every, 0, 3 * every + 2), (top, [0], 1, 0)]
            if match:
                firsts = np.flatnonzero(np.diff(self.variables, prepend=-1))
                copies = np.diff(firsts, append=len(self))
                split, first_copy = (copies > 1).repeat(copies), firsts.repeat(copies)
                parts.append((kernels.PEEK, every[split], 0, 3 * first_copy[split]))
                parts.append((kernels.MATCH, firsts[copies > 1], 0, 3 * firsts[copies > 1] + 1))
            if back is not None:
                stages = 2 + self._stages.max(initial=0) - self._stages
                parts.append((kernels.UP, every[self._redone], stages[self._redone], every[self._redone]))
                parts.append((back, every, stages, 2 * len(self) - every))
            rows = np.concatenate([_columns(part) for part in parts])
            steps = rows[np.lexsort((rows[:, 3], rows[:, 2])), :2]
            cells = np.append(self.bucket_cells, 0)[steps[:, 1]] * (steps[:, 0] <= kernels.PEEK)
            self._schedules[back, match] = steps, np.append(0, (cells + BUCKET_OVERHEAD).cumsum())
        return self._schedules[back, match]

    @cached_property
    def _scratch_sizes(self) -> tuple[int, ...]:
        (sizes, starts, variables, strides, _), (_, input_starts, _, _, splits), _ = self.plan
        inner = splits < starts[len(self.tables) + 1 :]
        lengths = np.ones(len(self), np.intp)
        lengths[inner] = strides[splits[inner]] * sizes[variables[splits[inner]]]
        inputs, vectors = np.diff(input_starts[:-1]), -(-lengths // kernels.WIDTH) * self.edges.lengths
        outer = splits - starts[len(self.tables) : -1]
        return tuple(int(each.max(initial=1)) for each in (vectors, inputs * lengths, inputs, outer))

    def _scratch(self) -> tuple[NDArray[np.generic], ...]:
        vectors, indices, inputs, outer = self._scratch_sizes
        blocks = np.zeros((3, vectors, kernels.WIDTH))
        return (
            blocks,
            blocks.reshape(3, -1),
            np.empty(indices, np.uint32),
            np.empty((5, inputs), np.intp),
            np.empty((inputs, outer), np.intp),
            np.zeros(len(self.tables.sizes), np.intp),
            np.empty(outer, np.intp),
        )


def _columns(values: tuple[Any, ...]) -> Indices:
    rows = np.empty((len(values[1]), len(values)), np.intp)
    for column, value in enumerate(values):
        rows[:, column] = value
    return rows


def largest_buckets(tables: CostTables, order: Indices, cells: float) -> Buckets:
    """About the largest mini-buckets that have at most `cells` in all, or else the smallest."""
    limit = max(cells / max(len(order), 1), 4)
    buckets = Buckets(tables, order, limit=limit)
    while buckets.cells > cells and limit > 4:
        buckets = Buckets(tables, order, limit=(limit := limit / 2))
    while buckets.is_split and (larger := Buckets(tables, order, limit=(limit := 2 * limit))).cells <= cells:
        buckets = larger
    return buckets
