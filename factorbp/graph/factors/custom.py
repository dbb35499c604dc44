"""Kinds of factor that a user writes in numpy."""

from abc import abstractmethod
from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...limits import refuse_above
from ..factor import Factor
from ..kind import Sweep
from ..segments import Costs
from ..weights import MAX_CELLS, checked_weights, costs_of
from .table import Table
from .tabulated import every_state


class CustomFactor(Factor):
    """Subclass this and define `values`. One object holds a factor for each of `scopes`.

    The scopes have one length, and agree place by place in their variables' numbers of states. The
    values are put in a table unless you also define `messages`, which lets a scope be of any length.

    Example:
        >>> class Rising(CustomFactor):
        ...     def values(self, factors, states):
        ...         return states[:, 0] < states[:, 1]
        >>> graph = FactorGraph()
        >>> graph.add_variables(["a", "b", "c"], states=3)
        >>> _ = graph.add_factor(Rising([["a", "b"], ["b", "c"]]))
        >>> infer(graph, task="satisfy").assignment
        {'a': 0, 'b': 1, 'c': 2}
    """

    def __init__(self, scopes: Iterable[Iterable[Hashable]]) -> None:
        self._arity = self._set_scopes(scopes)

    @abstractmethod
    def values(self, factors: NDArray[np.intp], states: NDArray[np.intp]) -> ArrayLike:
        """`(rows,)`: the value of the factor on `scopes[factors[row]]` at the states `states[row]`."""

    def messages(self, factors: NDArray[np.intp], incoming: NDArray[np.float64], maximize: bool) -> ArrayLike:
        """Turn the weights that variables send, `(rows, variables, states)`, into those sent back.

        A state's weight is the sum, or if `maximize` the largest, over the other variables' states of the
        factor's value times their incoming weights. Each message may have any scale. The last axis is
        padded with zeros to the largest number of states.
        """
        raise NotImplementedError(f"{type(self).__name__} does not define messages")

    def _check_states(self, states: NDArray[np.intp]) -> None:
        by_factor = states.reshape(len(self), self._arity)
        for factor in (by_factor != by_factor[:1]).any(axis=1).nonzero()[0][:1]:
            raise ValueError(
                f"the scopes of one {type(self).__name__} must agree in their numbers of states, but "
                f"{self._scope_names(0)} has {by_factor[0]} and "
                f"{self._scope_names(factor)} has {by_factor[factor]}"
            )

    def _merge_key(self, variables: NDArray[np.uint32], states: NDArray[np.intp]) -> Hashable:
        return object()

    def _merged(
        self, parts: Sequence[Self], variables: NDArray[np.uint32], states: NDArray[np.intp]
    ) -> Factor:
        if type(self).messages is not CustomFactor.messages and self._arity:
            return super()._merged(parts, variables, states)
        scopes = variables.reshape(len(self), self._arity)
        shape = states[scopes[0]]
        cells = self._checked_table(0, shape).size * len(self)
        refuse_above(cells, MAX_CELLS, f"cells in the tables of {type(self).__name__}, which has no messages")
        return Table.many(scopes, [self._checked_table(factor, shape) for factor in range(len(self))])

    def _prepare(self) -> None:
        states = self._layout.states[self._variables[: self._arity]]
        self._real = np.arange(states.max()) < states[:, None]
        self._heaviest = 16 * self._real.size

    def _table(self, factor: int, shape: tuple[int, ...]) -> NDArray[np.float64]:
        states = every_state(shape)
        return self._checked_values(np.full(len(states), factor), states).reshape(shape)

    def _costs(self, assignments: NDArray[np.integer]) -> Costs:
        states = assignments[:, self._variables].reshape(-1, self._arity).astype(np.intp)
        values = self._checked_values(np.tile(np.arange(len(self)), len(assignments)), states)
        return costs_of(values).reshape(len(assignments), len(self))

    def _update(self, sweep: Sweep, order: NDArray[np.uint32]) -> None:
        sent, later = sweep.messages[0], self._real[:, 1:]
        places, steps = later.nonzero()
        for blocks, factors in self._side_by_side(sweep.blocks, order, in_turn=sweep.source is sweep.target):
            wiring = self._wiring[factors[:, None] * self._arity + places] + steps[:, None]
            # These index `(blocks, lanes, factors, rows)`.
            block, lane = blocks[:, None, None, None], np.arange(len(sweep.lanes))[:, None, None]
            of_belief, of_message = (block, wiring[..., 0], lane), (block, wiring[..., 1], lane)
            old = sent[of_message]
            costs = np.tile(np.where(self._real, 0, np.inf), (*old.shape[:3], 1, 1))
            costs[..., 1:][..., later] = sweep.source[of_belief] - old
            incoming = np.exp(costs.min(axis=-1, keepdims=True) - costs)
            weights = self._checked_messages(factors, incoming, sweep.min_sum)
            largest = weights.max(axis=-1, keepdims=True)
            costs = np.minimum(costs_of(weights / np.where(largest > 0, largest, 1)) * sweep.scale, sweep.cap)
            change = ((costs[..., 1:] - costs[..., :1])[..., later] - old) * (1 - sweep.damping)
            sent[of_message] += change
            np.add.at(sweep.target, of_belief, change)

    def _total_costs(self, incoming: Costs) -> Costs:
        """By the chain rule, the total is one configuration's weight over its probability."""
        factors, weights = (
            np.arange(len(self)),
            self._padded_weights(incoming.reshape(len(incoming), len(self), -1)),
        )
        states, chances = self._choose_in_turn(factors, weights, maximize=False)
        values = self._checked_values(np.tile(factors, len(incoming)), states.reshape(-1, self._arity))
        chosen = np.take_along_axis(weights, states[..., None], axis=-1)[..., 0]
        costs = costs_of(chosen) - costs_of(np.where(chances > 0, chances, 1))
        return costs.sum(axis=-1) + costs_of(values).reshape(len(incoming), len(self))

    def _complete(
        self,
        incoming: Costs,
        order: NDArray[np.uint32],
        assignments: NDArray[np.intp],
        fixed: NDArray[np.bool_],
    ) -> None:
        by_factor, scopes = (
            incoming.reshape(len(incoming), len(self), -1),
            self._variables.reshape(len(self), -1),
        )
        for problems, factors in self._side_by_side(np.arange(len(incoming)), order, in_turn=True):
            index = problems[:, None, None], scopes[factors]
            pinned = assignments[index][..., None] == np.arange(self._real.shape[1])
            free = self._padded_weights(by_factor[problems[:, None], factors])
            states, chances = self._choose_in_turn(
                factors, np.where(fixed[index][..., None], pinned, free), maximize=True
            )
            possible = chances.all(axis=-1, keepdims=True)
            assignments[index] = np.where(possible, states, assignments[index])
            fixed[index] |= possible

    def _choose_in_turn(
        self, factors: NDArray[np.intp], incoming: NDArray[np.float64], *, maximize: bool
    ) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
        """Each variable's likeliest state given those before it, and its chance: 0 if none is possible."""
        incoming = incoming.copy()
        states, chances = np.zeros(incoming.shape[:-1], np.intp), np.zeros(incoming.shape[:-1])
        for place in range(self._arity):
            beliefs = (
                self._checked_messages(factors, incoming, maximize)[..., place, :] * incoming[..., place, :]
            )
            totals = beliefs.sum(axis=-1)
            states[..., place] = beliefs.argmax(axis=-1)
            chances[..., place] = beliefs.max(axis=-1) / np.where(totals > 0, totals, 1)
            incoming[..., place, :] = states[..., place, None] == np.arange(incoming.shape[-1])
        return states, chances

    def _side_by_side(
        self, blocks: NDArray[np.intp], order: NDArray[np.uint32], *, in_turn: bool
    ) -> Iterator[tuple[NDArray[np.intp], NDArray[np.intp]]]:
        for some, factors in self._portions(blocks, order):
            waves, bounds = self._waves(factors, in_turn=in_turn)
            for first, last in pairwise(bounds):
                yield some, waves[first:last].astype(np.intp)

    def _padded_weights(self, costs: Costs) -> NDArray[np.float64]:
        weights = np.zeros((*costs.shape[:-1], *self._real.shape))
        weights[..., self._real] = np.exp(-costs)
        return weights

    def _checked_values(self, factors: NDArray[np.intp], states: NDArray[np.intp]) -> NDArray[np.float64]:
        return self._checked(self.values(factors, states.copy()), factors.shape, "values")

    def _checked_messages(
        self, factors: NDArray[np.intp], incoming: NDArray[np.float64], maximize: bool
    ) -> NDArray[np.float64]:
        """`incoming` is `(..., factors, variables, states)`."""
        rows = incoming.reshape(-1, *self._real.shape).copy()
        outgoing = self.messages(np.tile(factors, len(rows) // len(factors)), rows, maximize)
        return self._checked(outgoing, rows.shape, "messages").reshape(incoming.shape) * self._real

    def _checked(self, returned: ArrayLike, shape: tuple[int, ...], method: str) -> NDArray[np.float64]:
        what = f"what {type(self).__name__}.{method} returns"
        weights = checked_weights(returned, what)
        if weights.shape != shape:
            raise ValueError(f"{what} must have the shape {shape}; got {weights.shape}")
        return weights
