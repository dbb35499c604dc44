"""Factors given as short lists of what is allowed."""

from collections.abc import Hashable, Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..factor import refuse_large_factor
from ..weights import checked_weights
from .tabulated import Digits, Tabulated


class Configurations(Tabulated):
    """A factor that is zero except at a list of configurations.

    Args:
        variables: the names in its scope.
        allowed: (configurations, variables), the index of a state for each variable.
        weights: (configurations,), the factor's values there; by default all 1.

    Example:
        >>> graph = FactorGraph()
        >>> graph.add_variables(["a", "b"], states=3)
        >>> _ = graph.add_factor(Configurations(["a", "b"], [[0, 2], [1, 1]], weights=[1, 3]))
        >>> infer(graph).marginals["b"].round(2).tolist()
        [0.0, 0.75, 0.25]
    """

    _log = False

    def __init__(
        self, variables: Iterable[Hashable], allowed: ArrayLike, *, weights: ArrayLike | None = None
    ) -> None:
        self._set_scope(variables)
        listed, arity = np.asarray(allowed), len(self._names)
        if listed.ndim != 2 or listed.shape[1] != arity or not listed.size or listed.dtype.kind not in "biu":
            raise ValueError(
                f"allowed must be one or more rows of {arity} whole numbers, a state for each variable; "
                f"got {listed.dtype} values of shape {listed.shape}"
            )
        refuse_large_factor(len(listed), arity, "a list of configurations")
        listed = listed.astype(np.intp)
        distinct, counts = np.unique(listed, axis=0, return_counts=True)
        if len(distinct) < len(listed):
            raise ValueError(
                f"the configuration {distinct[counts.argmax()].tolist()} is listed more than once"
            )
        self._values = np.ones(len(listed)) if weights is None else checked_weights(weights, "the weights")
        if self._values.shape != (len(listed),):
            raise ValueError(
                f"expected a weight for each of {len(listed)} configurations; got shape {self._values.shape}"
            )
        self._forms = [listed]
        self._first_cells = self._form_of = np.zeros(1, np.intp)

    def _check_states(self, states: NDArray[np.intp]) -> None:
        (listed,) = self._forms
        for row, place in np.argwhere((listed < 0) | (listed >= states))[:1]:
            raise ValueError(
                f"a configuration gives {self._names[place]!r} the state {listed[row, place]}, "
                f"but its states are 0 to {states[place] - 1}"
            )

    def _digits(self, form: NDArray[np.intp]) -> Digits:
        return np.zeros_like(form[:1]), form

    def _has_zeros(self) -> bool:
        return True

    def _spread(self, factor: int, shape: tuple[int, ...]) -> NDArray[np.float64]:
        listed, first = self._forms[self._form_of[factor]], self._first_cells[factor]
        table = np.zeros(shape)
        table[tuple(listed.T)] = self._values[first : first + len(listed)]
        return table
