"""A run on a region, an iteration at a time, so that hooks can steer it.

Hooks see the whole graph. So around each iteration the region's rows are copied from the state and back, and
whatever a hook does to priors, memory or messages has the effect that it has in any other run.
"""

import threading
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from ..graph.factors.parity import Parity
from ..graph.factors.shared_causes import SharedCauses
from ..graph.segments import ranges
from ..graph.structure import Structure
from ..kernels.compile import record_kernel
from ..kernels.constants import IMPOSSIBLE
from ..kernels.records import Int32s, Record
from ..kernels.regions.growth import admit, grow, join, start
from ..kernels.regions.state import Region
from ..kernels.regions.sweeps import iterate
from .message_rule import MessageRule
from .regions import LANES, new_adjacency, new_outside, new_priors, new_region, new_rule, typical_cost
from .schedules import Schedule
from .state import State


class _Turn(Record):
    """`fired` lists the odd checks, and `likely` the columns that are likelier set than not."""

    region: Region
    fired: Int32s
    likely: Int32s


class _Copies(NamedTuple):
    """An array of the region's, and the rows of an array of the state's that its own `rows` stand for."""

    local: NDArray[Any]
    rows: Any
    whole: NDArray[Any]
    places: NDArray[np.integer]


@record_kernel
def _admit(turn: _Turn, first: int) -> None:
    if first:
        start(turn.region, turn.fired)
    for index in range(len(turn.likely)):
        join(turn.region, np.int64(turn.likely[index]))
    admit(turn.region)


@record_kernel
def _advance(turn: _Turn, grows: int) -> None:
    if grows:
        grow(turn.region)
    else:
        iterate(turn.region)


class RegionSchedule(Schedule):
    """Its chunks hold one problem."""

    remembers = True

    def __init__(
        self, structure: Structure, seed: int, budget: int, rule: MessageRule, margin: float
    ) -> None:
        super().__init__(structure, seed, budget)
        groups, self.width = structure.groups, max(structure.layout.max_states - 1, 1)
        self.parities = [index for index, group in enumerate(groups) if isinstance(group, Parity)]
        self.causes = next(
            (index for index, group in enumerate(groups) if isinstance(group, SharedCauses)), None
        )
        if len(self.parities) + (self.causes is not None) < len(groups):
            raise TypeError("a region needs a graph of parity factors")
        causes: Any = None if self.causes is None else groups[self.causes]
        matrix = sp.vstack([groups[index]._linear_system() for index in self.parities], format="csc")
        self.graph = new_adjacency(matrix, np.zeros((0, 2), np.intp) if causes is None else causes._pairs)
        self.outside = new_outside(self.graph, structure.priors, self.width)
        self.rule = new_rule(
            rule,
            margin=margin * typical_cost(structure.priors),
            members=LANES,
            spread=0.0,
            correlate_every=0 if causes is None else causes._period,
            seed=seed,
        )
        # The region numbers edges by variable, and the state by group and factor.
        self.edge_bounds = np.cumsum([0, *(len(groups[index]._variables) for index in self.parities)])
        self.edge_order = np.argsort(
            np.concatenate([groups[index]._variables for index in self.parities]), kind="stable"
        )
        self._by_thread = threading.local()

    def iterate(self, state: State, iteration: int) -> None:
        if iteration == 1:
            self._take_up(state)
        turn, live = self._by_thread.turn, state.runners.live_slots()
        priors = turn.region.priors
        # A prior that a hook has lowered makes its variable join sooner.
        lowest = self._in_nats(state, state.gather(state.priors, live).min(axis=0))
        priors.quiet_totals[:] = self._by_thread.quiet_totals + np.minimum(lowest - priors.log_odds, 0)
        priors.outside_beliefs[:] = priors.log_odds + priors.quiet_totals
        turn.likely = np.flatnonzero(lowest < 0).astype(np.int32)
        _admit(turn, iteration == 1)
        for block in state.blocks:
            turn.region.iteration = iteration - 1
            self._run_block(state, int(block), turn)
            _advance(turn, True)

    def _in_nats(self, state: State, stored: NDArray[Any]) -> NDArray[np.float64]:
        return np.where(stored >= 0.9 * state.arithmetic.hard, IMPOSSIBLE, state.arithmetic.decode(stored))

    def _take_up(self, state: State) -> None:
        first = state.runners.live_slots()[:1]
        log_odds = self._in_nats(state, state.gather(state.original, first)[0])
        own, shared = log_odds, np.zeros(0)
        if self.causes is not None:
            causes: Any = self.structure.groups[self.causes]
            own, shared = causes.costs(np.ravel(state.inputs_of(self.causes, first)))
        priors = new_priors(self.graph, self.outside, log_odds, own, shared)
        if not hasattr(self._by_thread, "turn"):
            nothing = np.zeros(0, np.int32)
            region = new_region(self.graph, self.outside, priors, self.rule)
            self._by_thread.turn = _Turn(region=region, fired=nothing, likely=nothing)
        turn, self._by_thread.quiet_totals = self._by_thread.turn, priors.quiet_totals.copy()
        turn.region.priors = priors
        odd = np.concatenate([np.ravel(state.inputs_of(group, first)) for group in self.parities])
        turn.fired = np.flatnonzero(odd).astype(np.int32)

    def _run_block(self, state: State, block: int, turn: _Turn) -> None:
        region, outside = turn.region, self.outside
        variables, size = region.variables, region.variables.size
        columns, rows = variables.columns[:size], slice(size)
        owners = columns[:: self.width] // self.width
        edges = ranges(outside.edge_starts[owners], np.diff(outside.edge_starts)[owners])
        copies = [_Copies(variables.beliefs[0], rows, state.beliefs[block], columns)]
        if self.causes is not None:
            copies.append(
                _Copies(variables.shifts[0], rows, state.sweeps[self.causes].messages[0][block], columns)
            )
        places = self.edge_order[edges]
        for group, low, high in zip(self.parities, self.edge_bounds, self.edge_bounds[1:], strict=False):
            own = np.flatnonzero((low <= places) & (places < high))
            copies.append(
                _Copies(region.edges.held[0], own, state.sweeps[group].messages[0][block], places[own] - low)
            )
        for local, given in ((variables.priors, state.priors), (variables.strengths, state.strengths)):
            if given is not None:
                local[0, rows] = given[columns, None] if given.ndim == 1 else given[block, columns]

        # In the state, zero means that nothing has been sent. In the region, a quiet message does.
        quiet = state.arithmetic.encode(outside.quiet[outside.edge_checks[edges], None])
        for copy in copies:
            copy.local[copy.rows] = copy.whole[copy.places]
        region.edges.held[0, : len(edges)] += quiet
        _advance(turn, False)
        region.edges.held[0, : len(edges)] -= quiet
        for copy in copies:
            copy.whole[copy.places] = copy.local[copy.rows]
