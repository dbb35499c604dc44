"""What a FactorGraph and inference ask of a kind of factor, beyond what the engine does."""

import copy
import math
from abc import abstractmethod
from collections.abc import Hashable, Iterable, Iterator, Sequence
from functools import cache, cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ..kernels.waves import sort_into_waves
from ..limits import refuse_above
from .arithmetic import Arithmetic
from .cost_tables import TableList
from .kind import FactorKind
from .segments import Costs, Segments, starts_of
from .variables import Variables, listed_names
from .weights import costs_of

# Steps of an inner loop in one call of a kernel, so that Ctrl-C is heard within a second.
_STEPS_A_CALL = 1 << 23

# Cells times variables of one factor: about a second's work, which a kernel cannot break off.
MAX_FACTOR_STEPS = 1 << 26


class Factor(FactorKind):
    """Factors with known values.

    An edge has a row of messages for each state of its variable after the first. `incoming` is
    `(problems, states of every edge)`: the costs that the variables send to the factors.
    """

    _heaviest: int
    """The most steps that one factor's update takes."""

    _exact_messages = True
    """Whether an update gives the true sums, so that two sweeps solve a graph without loops."""

    @abstractmethod
    def _check_states(self, states: NDArray[np.intp]) -> None:
        """Raise ValueError unless the factors fit these numbers of states, one for each edge."""

    @abstractmethod
    def _table(self, factor: int, shape: tuple[int, ...]) -> NDArray[np.float64]:
        """One factor's value at every configuration. This must work before wiring too."""

    @abstractmethod
    def _total_costs(self, incoming: Costs) -> Costs:
        """`(problems, factors)`: the cost of the sum over configurations of value times incoming weights."""

    @abstractmethod
    def _complete(
        self,
        incoming: Costs,
        order: NDArray[np.uint32],
        assignments: NDArray[np.intp],
        fixed: NDArray[np.bool_],
    ) -> None:
        """Let each factor in turn fix its free variables at the best states, given those already `fixed`."""

    def _checked_table(self, factor: int, states: NDArray[np.intp]) -> NDArray[np.float64]:
        shape = tuple(states.tolist())
        refuse_large_factor(math.prod(shape), len(shape), f"the table of a {type(self).__name__} factor")
        return self._table(factor, shape)

    def _check_labels(self, variables: Variables, numbers: NDArray[np.uint32]) -> None:
        """Raise ValueError if the labels of these variables' states would make the factors misleading."""

    def _list_tables(self, tables: TableList) -> None:
        """Add tables whose product is that of the wired factors, summed over any hidden variables."""
        scopes = np.split(self._variables, self._starts[1:-1])
        tables.expect(sum(math.prod(self._layout.states[scope].tolist()) for scope in scopes))
        for factor, scope in enumerate(scopes):
            tables.add_shared(scope[None], self._table_costs(factor, self._layout.states[scope]))

    def _table_costs(self, factor: int, states: NDArray[np.intp]) -> Costs:
        return costs_of(self._checked_table(factor, states))

    def _hard_part(self) -> "Factor | None":
        """Wired factors that are zero where these are and 1 elsewhere, or None if no zero is known."""
        return None

    def _merge_key(self, variables: NDArray[np.uint32], states: NDArray[np.intp]) -> Hashable:
        """Factors of one class with equal keys are swept as one group. The arguments are `_merged`'s."""
        return None

    def _absorb(self, parts: Sequence[Self]) -> None:
        """Take the parameters of all `parts`, end to end."""

    def _merged(
        self, parts: Sequence[Self], variables: NDArray[np.uint32], states: NDArray[np.intp]
    ) -> "Factor":
        """One group for `parts`, the first of which is this one. `states` has an entry for every variable."""
        merged = copy.copy(self)
        merged._names = variables
        if len(parts) > 1:
            lengths = np.concatenate([part._starts[1:] - part._starts[:-1] for part in parts])
            merged._starts = starts_of(lengths).astype(np.uint32)
            merged._absorb(parts)
        return merged

    def _set_scope(self, variables: Iterable[Hashable]) -> None:
        self._names = listed_names(variables)
        self._starts = _one_scope(len(self._names))

    def _set_scopes(self, scopes: Iterable[Iterable[Hashable]], arity: int | None = None) -> int:
        """Take many scopes of one length, and return that length."""
        if isinstance(scopes, np.ndarray) and scopes.ndim == 2 and scopes.dtype.kind in "iu":
            self._names, count, lengths = scopes.flatten(), len(scopes), {scopes.shape[1]}
        else:
            listed = [listed_names(scope) for scope in scopes]
            self._names = [name for scope in listed for name in scope]
            count, lengths = len(listed), {len(scope) for scope in listed}
        arity = max(lengths, default=0) if arity is None else arity
        if lengths - {arity}:
            raise ValueError(
                f"each scope of this {type(self).__name__} must list {arity} variables; "
                f"got one of {min(lengths - {arity})}"
            )
        self._starts = np.arange(count + 1, dtype=np.uint32) * np.uint32(arity)
        return arity

    def _scope_names(self, factor: int) -> list[Hashable]:
        names = self._names[self._starts[factor] : self._starts[factor + 1]]
        return names.tolist() if isinstance(names, np.ndarray) else list(names)

    @cached_property
    def _edges(self) -> Segments:
        return Segments(self._layout.states[self._variables])

    @cached_property
    def _wiring(self) -> NDArray[np.uint32]:
        """`(edges + 1, 2)`: the first row of each edge's variable, and the first row of its message."""
        wiring = np.zeros((len(self._variables) + 1, 2), np.uint32)
        wiring[:-1, 0] = self._layout.offsets[self._variables]
        wiring[:, 1] = self._edges.starts - np.arange(len(wiring))
        return wiring

    @cached_property
    def _most_states(self) -> int:
        """The most states that the variables of one factor have between them."""
        return int(np.diff(self._edges.starts[self._starts]).max(initial=1))

    def _message_shapes(self, arithmetic: Arithmetic) -> list[tuple[int, type]]:
        return [(int(self._wiring[-1, 1]), arithmetic.dtype)]

    def _message_starts(self) -> NDArray[np.uint32]:
        return self._wiring[self._starts, 1]

    def _message_rows(self, messages: NDArray[np.float64]) -> NDArray[np.float64]:
        """Spell out `(problems, stored rows)`, for a kind that stores its messages more tightly."""
        return messages

    def _costs(self, assignments: NDArray[np.integer]) -> Costs:
        """`(problems, factors)`: the cost of each factor's value at the assignment."""
        incoming = np.full((len(assignments), self._edges.size), np.inf)
        np.put_along_axis(incoming, self._edges.starts[:-1] + assignments[:, self._variables], 0, axis=1)
        return self._total_costs(incoming)

    def _frustrated(self, assignments: NDArray[np.integer], inputs: Any) -> NDArray[np.bool_]:
        return np.isinf(self._costs(assignments))

    def _waves(
        self, order: NDArray[np.uint32], *, in_turn: bool
    ) -> tuple[NDArray[np.uint32], NDArray[np.intp]]:
        """`order` sorted into waves that may each be updated at once, and the limits of the waves."""
        if not in_turn:
            return order, np.array([0, len(order)], np.intp)
        waves, bounds = np.empty_like(order), np.zeros(len(order) + 2, np.intp)
        return waves, bounds[: sort_into_waves(order, self._starts, self._variables, waves, bounds) + 1]

    def _portions(
        self, blocks: NDArray[np.intp], order: NDArray[np.uint32]
    ) -> Iterator[tuple[NDArray[np.intp], NDArray[np.uint32]]]:
        """Cut the work on some blocks or problems into short calls."""
        updates = max(_STEPS_A_CALL // max(self._heaviest, 1), 1)
        for first_block in range(0, len(blocks), updates):
            some = blocks[first_block : first_block + updates]
            step = updates // len(some)
            for first in range(0, len(order), step):
                yield some, order[first : first + step]


@cache
def _one_scope(arity: int) -> NDArray[np.uint32]:
    """Shared, since a graph may be given a million factors one by one."""
    return np.array([0, arity], np.uint32)


def refuse_large_factor(cells: int, arity: int, what: str) -> None:
    if cells * arity > MAX_FACTOR_STEPS:
        refuse_above(cells, MAX_FACTOR_STEPS // arity, f"cells in {what} over {arity} variables")
