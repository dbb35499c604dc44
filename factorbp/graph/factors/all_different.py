"""The constraint that no two variables share a state."""

from collections.abc import Hashable, Iterable
from itertools import combinations
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ...kernels.permanent import all_different
from ..cost_tables import TableList
from ..variables import Variables
from ..weights import costs_of
from .custom import CustomFactor

# Exact messages take 2^states steps. Past this many states, each pair of variables is weighed on its own.
MAX_EXACT_STATES = 12


class AllDifferent(CustomFactor):
    """Requires the `variables` to take different states. States are compared by their indices.

    Example:
        >>> graph = FactorGraph()
        >>> graph.add_variables(["a", "b", "c"], states=["red", "green", "blue"])
        >>> _ = graph.add_factor(AllDifferent(["a", "b", "c"]))
        >>> infer(graph, evidence={"a": "red", "c": "green"}, task="satisfy").assignment["b"]
        'blue'
    """

    def __init__(self, variables: Iterable[Hashable]) -> None:
        super().__init__([variables])

    def values(self, factors: NDArray[np.intp], states: NDArray[np.intp]) -> NDArray[np.bool_]:
        return np.asarray(np.diff(np.sort(states, axis=1), axis=1).all(axis=1))

    def messages(
        self, factors: NDArray[np.intp], incoming: NDArray[np.float64], maximize: bool
    ) -> NDArray[np.float64]:
        if not self._exact_messages:
            return _pair_by_pair(incoming, maximize)
        sizes = np.bitwise_count(np.arange(1 << incoming.shape[2])).astype(np.intp)
        outgoing = np.zeros_like(incoming)
        all_different(incoming, maximize, sizes, np.empty((2, len(sizes))), outgoing)
        return outgoing

    def _check_labels(self, variables: Variables, numbers: NDArray[np.uint32]) -> None:
        labelled = [number for number in numbers.tolist() if variables.labels[number]]
        longest = max(labelled, key=variables.sizes.__getitem__, default=0)
        for number in labelled:
            if variables.states(number) != variables.states(longest)[: variables.sizes[number]]:
                raise ValueError(
                    f"AllDifferent compares states by their indices, so {variables.names[number]!r} and "
                    f"{variables.names[longest]!r} must list the same labels in the same order; "
                    "give a state that a variable cannot take a prior of 0"
                )

    def _merge_key(self, variables: NDArray[np.uint32], states: NDArray[np.intp]) -> Hashable:
        return states[variables].tobytes() or object()

    def _prepare(self) -> None:
        super()._prepare()
        states = self._real.shape[1]
        self._exact_messages = states <= MAX_EXACT_STATES
        self._heaviest += states << min(states, MAX_EXACT_STATES)

    def _hard_part(self) -> Self | None:
        return self if self._exact_messages else None

    def _list_tables(self, tables: TableList) -> None:
        scopes, sizes = self._variables.reshape(len(self), -1), self._real.sum(axis=1)
        for one, other in combinations(range(self._arity), 2):
            tables.add_shared(scopes[:, [one, other]], costs_of(1 - np.eye(sizes[one], sizes[other])))


def _pair_by_pair(incoming: NDArray[np.float64], maximize: bool) -> NDArray[np.float64]:
    """The product over the other variables of the share of their weight that avoids the state."""
    if maximize:
        second, best = np.split(np.partition(incoming, -2, axis=2)[..., -2:], 2, axis=2)
        elsewhere = np.where(incoming == best, second, best)
    else:
        best = incoming.sum(axis=2, keepdims=True)
        elsewhere = np.zeros_like(incoming)
        elsewhere[..., 1:] += incoming[..., :-1].cumsum(axis=2)
        elsewhere[..., :-1] += incoming[..., :0:-1].cumsum(axis=2)[..., ::-1]
    elsewhere /= np.where(best > 0, best, 1)
    outgoing = np.ones_like(incoming)
    outgoing[:, 1:] *= elsewhere[:, :-1].cumprod(axis=1)
    outgoing[:, :-1] *= elsewhere[:, :0:-1].cumprod(axis=1)[:, ::-1]
    return outgoing
