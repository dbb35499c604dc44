"""Exact inference: bucket elimination, case by case over a cutset if that is needed to fit in memory."""

import math
from collections.abc import Iterator, Sequence
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from ..graph.buckets import BUCKET_OVERHEAD, Buckets, Report
from ..graph.cost_tables import Indices
from ..graph.segments import Costs, Segments
from ..graph.weights import costs_of
from ..graph.wired_graph import WiredGraph
from ..kernels.constants import FORBIDDEN, NEVER
from .elimination_order import OrderSearch
from .evidence import Impossible
from .options import ExactCost, InferenceOptions, Progress
from .problem import Answer, Scopes
from .reduction import Reduced, reduce

_CASES_AT_ONCE = 64

# Tables of more bytes than this fall out of the cache, which is worth this much extra work to avoid.
_CACHE_BYTES, _WORTH_A_CUT = 1 << 25, 1.15

# Below this many cells, and so many more for each variable, shrinking a model takes longer than solving it.
_SHARED_CELLS, _SHARED_CELLS_A_VARIABLE = 1 << 18, 256

_shared: WeakKeyDictionary[WiredGraph, "Elimination | None"] = WeakKeyDictionary()


class TooLarge(Exception):
    """Says what exact inference would take."""

    def __init__(self, cost: ExactCost, options: InferenceOptions, hedge: str = "") -> None:
        self.cost = cost
        if cost.cells > options.budget:
            need = f"{hedge}{spelled(cost.cells)} cells; the budget is max_cells={options.budget:,}"
        else:
            need = f"{spelled(cost.memory)} bytes; the budget is max_memory={options.max_memory:,}"
        super().__init__(f"exact inference needs a junction tree of {need}")


def spelled(amount: float) -> str:
    return f"{round(amount):,}" if amount < 1e15 else f"10^{math.floor(math.log10(amount))}"


class Planner:
    """Searches for an elimination within the budget that also yields the joint of each of `scopes`."""

    def __init__(self, reduced: Reduced, scopes: Scopes = (), late: NDArray[np.bool_] | None = None) -> None:
        self.reduced, self.scopes, self.late = reduced, scopes, late
        self.tables = reduced.tables
        if scopes:
            self.tables = self.tables.with_blanks([[v for v in scope if reduced.free[v]] for scope in scopes])
        self.search = OrderSearch(self.tables, reduced.free, late)

    def buckets(self, order: Indices, limit: float = np.inf) -> Buckets:
        return Buckets(self.tables, order, limit=limit, blanks=len(self.scopes))

    def elimination(self, options: InferenceOptions) -> "Elimination":
        """Raises TooLarge."""
        self.search.improve(options.budget)
        best = self.search.best
        if not best.complete or best.cells > options.budget:
            raise TooLarge(
                ExactCost(best.cells, 4 * best.cells, 1), options, "" if best.complete else "at least "
            )
        search, free, cutset = self.search, self.reduced.free.copy(), list[int]()
        order = search.order if best.cells < _CACHE_BYTES // 8 else search.depth_first_order()
        while True:
            buckets = self.buckets(order)
            variable, growth = _next_cut(buckets, self.late, min(options.max_memory, _CACHE_BYTES))
            if growth > _WORTH_A_CUT:
                if 8 * buckets.pool_cells > options.max_memory and len(buckets):
                    buckets = buckets.with_checkpoints()
                elimination = Elimination(self.reduced, buckets, cutset, self.scopes)
                cost = elimination.cost
                if cost.memory <= options.max_memory and cost.cells <= options.budget:
                    return elimination
                if (
                    cost.cells > options.budget
                    or growth == np.inf
                    or self.tables.costs.nbytes > options.max_memory
                ):
                    raise TooLarge(cost, options, "at least " * (cost.memory > options.max_memory))
            cutset.append(variable)
            free[variable], order = False, order[order != variable]
            if growth > _WORTH_A_CUT and len(order):
                search = OrderSearch(self.tables, free, self.late)
                order = search.polished(order, cost.cells / 64)


class Elimination:
    """Solves any number of problems, or one if there is a cutset. `observed` has a row for each."""

    def __init__(
        self, reduced: Reduced, buckets: Buckets, cutset: Sequence[int] = (), scopes: Scopes = ()
    ) -> None:
        self.reduced, self.buckets, self.cutset, self.scopes = reduced, buckets, list(cutset), scopes
        cases = math.prod(buckets.tables.sizes[self.cutset].tolist())
        cells = cases * buckets.cells + (cases - 1) * BUCKET_OVERHEAD * len(buckets)
        self.cost = ExactCost(cells, 8.0 * buckets.pool_cells, cases)

    def marginals(
        self, observed: Costs, *, least: bool, progress: Progress | None = None
    ) -> list[Answer | None]:
        """With `least`, max-marginals. The answer is None where the evidence is impossible."""
        segments, (priors, left_over) = self.buckets.tables.segments, self.reduced.priors(observed)
        report, parts = self._report(progress, len(observed)), list[Costs]()
        combine = np.min if least else _add_weights
        for given, own_costs in self._cases(priors):
            swept = self.buckets.sweep(
                self._incoming(priors, given), given, least=least, down=True, report=report
            )
            found, blanks = (each if least else costs_of(each) for each in (swept.marginals, swept.blanks))
            beliefs = priors.repeat(len(given) // len(priors), axis=0)
            beliefs[:, self.buckets.states] = np.minimum(found, NEVER)
            for variable in self.cutset:
                own = beliefs[:, segments[variable]]
                own[:] = np.where(given[:, variable, None] == np.arange(own.shape[1]), 0, np.inf)
            totals = (swept.totals + own_costs)[:, None]
            part = np.hstack([totals, beliefs, blanks])
            if self.cutset:
                scales = segments.least(beliefs) if least else segments.normalised(beliefs)[1]
                part[:, 1 : 1 + segments.size] -= segments.spread(scales)
                part[:, 1:] += totals
                part = combine(np.vstack([*parts, part]), axis=0)[None]
            parts = [part]
        totals, beliefs = parts[0][:, 0] + left_over, parts[0][:, 1 : 1 + segments.size]
        blanks = parts[0][:, 1 + segments.size :]
        probabilities = self.reduced.all_states(segments.normalised(beliefs)[0])
        assignments = self.reduced.original(segments.likeliest(beliefs))
        return [
            Answer(
                method="exact",
                exact=True,
                assignment=assignments[row],
                probabilities=probabilities[row],
                joints=joints_of(self.reduced, self.scopes, blanks[row]),
                log_partition=0.0 - float(total),
            )
            if total < FORBIDDEN
            else None
            for row, total in enumerate(totals)
        ]

    def totals(self, observed: Costs, progress: Progress | None = None) -> Costs:
        """The cost of the total weight, for each problem or each case, which takes only the way up."""
        (priors, left_over), report = self.reduced.priors(observed), self._report(progress, len(observed))
        return left_over + np.concatenate(
            [
                own
                + self.buckets.sweep(self._incoming(priors, given), given, least=False, report=report).totals
                for given, own in self._cases(priors)
            ]
        )

    def log_partition(self, observed: Costs, progress: Progress | None = None) -> float:
        """Of one problem. Raises Impossible."""
        total = float(_add_weights(self.totals(observed[None], progress), axis=0))
        if total > FORBIDDEN:
            raise Impossible
        return 0.0 - total

    def best(
        self, observed: Costs, late: NDArray[np.bool_] | None = None, progress: Progress | None = None
    ) -> list[Answer | None]:
        """The heaviest assignment, or that of the `late` variables when the others are summed."""
        (priors, left_over), report = self.reduced.priors(observed), self._report(progress, len(observed))
        least, parts = True if late is None else late[self.buckets.variables], list[tuple[float, Indices]]()
        for given, own_costs in self._cases(priors):
            incoming, chances = self._incoming(priors, given), np.zeros((1, len(self.buckets)))
            swept = self.buckets.sweep(incoming, given, least=least, draws=chances, report=report)
            parts += zip(
                (swept.totals + own_costs + left_over).tolist(), swept.assignments[:, 0], strict=True
            )
            if self.cutset:
                parts = [min(parts, key=lambda part: part[0])]
        assignments = self.reduced.original(np.array([assignment for _, assignment in parts]))
        return [
            Answer(
                method="exact", exact=True, assignment=assignment, log_weight=None if late is None else -total
            )
            if total < FORBIDDEN
            else None
            for (total, _), assignment in zip(parts, assignments, strict=True)
        ]

    def samples(self, observed: Costs, count: int, rng: np.random.Generator) -> Indices:
        """Independent draws for one problem. Raises Impossible."""
        priors, shares = self.reduced.priors(observed[None])[0], np.array([count])
        if self.cutset:
            totals = self.totals(observed[None])
            shares = rng.multinomial(count, np.exp(_add_weights(totals, axis=0) - totals) * (1 - 1e-12))
        drawn = [np.zeros((0, len(self.reduced.free)), np.intp)]
        for case in np.flatnonzero(shares):
            given, chances = self._given(np.array([case])), rng.random((shares[case], len(self.buckets)))
            swept = self.buckets.sweep(self._incoming(priors, given), given, least=False, draws=chances)
            if swept.totals[0] > FORBIDDEN:
                raise Impossible
            drawn.append(swept.assignments[0])
        return self.reduced.original(rng.permutation(np.concatenate(drawn)))

    def _cases(self, priors: Costs) -> Iterator[tuple[Indices, Costs]]:
        """Some cases of the cutset at a time, or else all the problems: the given states, and their costs."""
        if not self.cutset:
            yield np.zeros((len(priors), len(self.reduced.free)), np.intp), np.zeros(len(priors))
            return
        firsts = self.buckets.tables.segments.starts[self.cutset]
        for first in range(0, self.cost.cases, _CASES_AT_ONCE):
            given = self._given(np.arange(first, min(first + _CASES_AT_ONCE, self.cost.cases)))
            yield given, priors[0, firsts + given[:, self.cutset]].sum(axis=1)

    def _given(self, cases: Indices) -> Indices:
        given = np.zeros((len(cases), len(self.reduced.free)), np.intp)
        for variable in self.cutset:
            cases, given[:, variable] = np.divmod(cases, self.buckets.tables.sizes[variable])
        return given

    def _incoming(self, priors: Costs, given: Indices) -> Costs:
        return priors.take(self.buckets.states, axis=1).repeat(len(given) // len(priors), axis=0)

    def _report(self, progress: Progress | None, problems: int) -> Report | None:
        if progress is None:
            return None
        done = 0.0

        def report(share: float) -> None:
            nonlocal done
            done += share / (problems * self.cost.cases)
            progress(round(done, 9), self.cost)

        progress(0.0, self.cost)
        return report


def joints_of(reduced: Reduced, scopes: Scopes, costs: Costs) -> list[NDArray[np.float64]]:
    """Normalised tables on all the states, from the costs of the blank tables' cells."""
    if not scopes:
        return []
    segments = Segments(np.array([math.prod(reduced.tables.sizes[list(scope)].tolist()) for scope in scopes]))
    cells = segments.normalised(costs)[0]
    return [reduced.original_table(scope, cells[segments[index]]) for index, scope in enumerate(scopes)]


def shared_elimination(graph: WiredGraph, options: InferenceOptions) -> Elimination | None:
    """One that serves any evidence, and is kept for later calls, if the graph is easy enough for that."""
    if graph not in _shared:
        _shared[graph] = None
        try:
            planner = Planner(reduce(graph.cost_tables, graph.prior_costs))
        except Impossible:
            return None
        if planner.search.fits_at_once(_SHARED_CELLS + _SHARED_CELLS_A_VARIABLE * len(graph.variables)):
            _shared[graph] = Elimination(planner.reduced, planner.buckets(planner.search.order))
    shared = _shared[graph]
    fits = shared and shared.cost.cells <= options.budget and shared.cost.memory <= options.max_memory
    return shared if fits else None


def _next_cut(buckets: Buckets, allowed: NDArray[np.bool_] | None, memory: float) -> tuple[int, float]:
    """The variable that saves the most memory for the work that it adds, and how many times that work grows.

    The growth is infinite if the buckets fit in `memory`, or if nothing would help.
    """
    if 8 * buckets.pool_cells <= memory or not len(buckets):
        return -1, np.inf
    sizes, cells, messages = buckets.tables.sizes, buckets.bucket_cells, buckets.message_cells
    (members, senders), saved = buckets.separators, (1 - 1 / sizes) * (True if allowed is None else allowed)
    within = np.bincount(members, cells[senders], len(sizes)) + np.bincount(
        buckets.variables, cells, len(sizes)
    )
    growth = sizes * (1 - saved * within / (buckets.cells + BUCKET_OVERHEAD * len(buckets)))
    shrinking = -np.log1p(-saved * np.bincount(members, messages[senders], len(sizes)) / buckets.pool_cells)
    variable = int(np.argmax(shrinking / np.log(growth + 1e-3)))
    return variable, growth[variable] if shrinking[variable] > 1e-3 else np.inf


def _add_weights(costs: Costs, axis: int) -> Costs:
    return -np.logaddexp.reduce(-costs, axis=axis)
