"""What parity, OR, AND and exactly-one have in common: one bit of memory is enough to check them."""

from abc import abstractmethod
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from ...kernels import automaton as kernels
from ..kind import Sweep
from ..model_kind import ModelKind
from ..segments import Costs

REJECT = -1


class Automaton(ModelKind):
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

    def _hard_part(self) -> Self:
        return self

    def _table(self, factor: int, shape: tuple[int, ...]) -> NDArray[np.float64]:
        # Merging copies a kind, so `_machine` must not be cached before that.
        moves, bits = np.array(self._moves, np.int8), np.zeros((), np.int8)
        for rule in self._rules()[self._starts[factor] : self._starts[factor + 1]]:
            bits = np.where(bits[..., None] == REJECT, REJECT, moves[rule][bits])
        return np.asarray(bits == self._accepted()[factor], np.float64)
