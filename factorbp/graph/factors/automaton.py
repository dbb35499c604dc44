"""What parity, OR, AND and exactly-one have in common: one bit of memory is enough to check them."""

from abc import abstractmethod
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from ...kernels import automaton as kernels
from ..cost_tables import TableList
from ..factor import Factor
from ..kind import Sweep
from ..segments import Costs, ranges
from ..weights import costs_of

REJECT = -1

# Larger tables become chains, except in a graph so small that its hidden bits would outnumber its variables.
_MAX_CELLS = 1 << 8
_MAX_CELLS_IN_SMALL_GRAPH, _SMALL_GRAPH = 1 << 20, 32


class Automaton(Factor):
    """The bit starts at 0, and reading a variable's `state` takes it to `_moves[rule][bit][state]`."""

    _states: ClassVar[int] = 2
    _moves: ClassVar[list[list[list[int]]]]

    def _rules(self) -> NDArray[Any]:
        """Each edge's index into `_moves`."""
        return np.zeros(self._starts[-1], np.int8)

    @abstractmethod
    def _accepted(self) -> NDArray[Any]:
        """The bit at which each factor must end."""

    @cached_property
    def _machine(self) -> tuple[NDArray[np.int8], ...]:
        return tuple(np.array(part, np.int8) for part in (self._moves, self._rules(), self._accepted()))

    def _check_states(self, states: NDArray[np.intp]) -> None:
        if (states != self._states).any():
            edge = int(np.argmax(states != self._states))
            name = self._names[edge]
            raise ValueError(
                f"{type(self).__name__} needs variables with {self._states} states, "
                f"but {int(name) if isinstance(name, np.integer) else name!r} has {states[edge]}"
            )

    def _prepare(self) -> None:
        self._check_states(self._layout.states[self._variables])
        self._widest = int(np.diff(self._starts).max(initial=1))
        self._heaviest = 16 * self._widest

    def _update(self, sweep: Sweep, order: NDArray[np.uint32]) -> None:
        for blocks, factors in self._portions(sweep.blocks, order):
            kernels.update(
                sweep.source, sweep.target, sweep.messages[0], blocks, sweep.lanes, factors,
                self._starts, self._wiring, self._machine, self._most_states,
                sweep.min_sum, (sweep.scale, sweep.damping, float(sweep.cap)),
            )  # fmt: skip

    def _total_costs(self, incoming: Costs) -> Costs:
        totals = np.empty((len(incoming), len(self)))
        for portion in self._portions(np.arange(len(incoming)), np.arange(len(self), dtype=np.uint32)):
            kernels.total_costs(incoming, *portion, self._starts, self._wiring, self._machine, totals)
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
                incoming, *portion, self._starts, self._wiring, self._machine, self._most_states,
                self._variables, assignments, fixed,
            )  # fmt: skip

    def _list_tables(self, tables: TableList) -> None:
        """A long factor becomes a chain of small tables, with the bit between them as a hidden variable."""
        moves, rules, accepted = self._machine
        starts, arities = self._starts.astype(np.intp), np.diff(self._starts).astype(np.intp)
        most = _MAX_CELLS_IN_SMALL_GRAPH if self._layout.num_variables <= _SMALL_GRAPH else _MAX_CELLS
        long = arities * np.log2(self._states) > np.log2(most)
        for arity in np.unique(arities[~long]).tolist():
            factors = np.flatnonzero(arities == arity)
            edges = starts[factors, None] + np.arange(arity)
            keys = np.column_stack([rules[edges], accepted[factors]]) @ (len(moves) + 1) ** np.arange(
                arity + 1
            )
            for key in np.unique(keys):
                costs = costs_of(self._table(factors[keys == key][0], ()))
                tables.add_shared(self._variables[edges[keys == key]], costs)

        edges, lengths = ranges(starts[:-1][long], arities[long]), arities[long]
        before = tables.add_hidden(len(edges) + len(lengths)) + np.arange(len(edges))
        before += np.arange(len(lengths)).repeat(lengths)
        links = np.column_stack([before, self._variables[edges], before + 1])
        for rule, move in enumerate(moves):
            tables.add_shared(links[rules[edges] == rule], costs_of(1.0 * (move[..., None] == np.arange(2))))
        ends = lengths.cumsum()
        for bit, costs in enumerate(costs_of(np.eye(2))):
            tables.add_shared(links[ends - 1, 2:][accepted[long] == bit], costs)
        tables.add_shared(links[ends - lengths, :1], costs_of(np.eye(2)[0]))

    def _hard_part(self) -> Self:
        return self

    def _table(self, factor: int, shape: tuple[int, ...]) -> NDArray[np.float64]:
        # Merging copies a kind, so `_machine` must not be cached before that.
        moves, bits = np.array(self._moves, np.int8), np.zeros((), np.int8)
        for rule in self._rules()[self._starts[factor] : self._starts[factor + 1]]:
            bits = np.where(bits[..., None] == REJECT, REJECT, moves[rule][bits])
        return np.asarray(bits == self._accepted()[factor], np.float64)
