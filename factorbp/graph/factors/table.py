"""Factors given as dense arrays."""

import math
from collections.abc import Hashable, Iterable, Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..model_kind import refuse_large_factor
from ..weights import checked_weights
from .cell_list import Digits, Listed, grid_digits


class Dense(Listed):
    """Factors with a cell for every configuration. A form is the shape of a table."""

    def _set_tables(self, weights: NDArray[np.float64], arity: int, *, shared: bool) -> None:
        shape = weights.shape if shared else weights.shape[1:]
        if len(shape) != arity:
            raise ValueError(f"a table needs an axis for each of its {arity} variables; got shape {shape}")
        refuse_large_factor(math.prod(shape), arity, "a table")
        self._weights, self._forms, self._form_of = weights.ravel(), [shape], np.zeros(len(self), np.intp)
        self._first_cells = self._form_of if shared else np.arange(len(self)) * math.prod(shape)

    def _check_states(self, states: NDArray[np.intp]) -> None:
        (shape,) = self._forms
        wrong = states.reshape(len(self), len(shape)) != shape
        if wrong.any():
            factor = int(wrong.any(axis=1).argmax())
            expected = tuple(states.reshape(wrong.shape)[factor].tolist())
            raise ValueError(
                f"the table of {self._scope_names(factor)} must have the shape {expected}, "
                f"an axis for the states of each variable; got {shape}"
            )

    def _absorb(self, parts: Sequence[Self]) -> None:
        super()._absorb(parts)
        distinct: dict[tuple[int, ...], int] = {}
        renumbered = np.array([distinct.setdefault(shape, len(distinct)) for shape in self._forms])
        self._forms, self._form_of = list(distinct), renumbered[self._form_of]

    def _digits(self, form: tuple[int, ...]) -> Digits:
        return grid_digits(form, np.eye(len(form), dtype=np.intp))

    def _table(self, factor: int, shape: tuple[int, ...]) -> NDArray[np.float64]:
        first = self._first_cells[factor]
        return self._weights[first : first + math.prod(shape)].reshape(shape).copy()


class Table(Dense):
    """A factor with the value `values[i, j, ...]` when its variables have the states `i, j, ...`.

    Values are finite and not negative, and need not add up to 1. A zero forbids a configuration.
    """

    def __init__(self, variables: Iterable[Hashable], values: ArrayLike) -> None:
        self._set_scope(variables)
        self._set_tables(
            checked_weights(values, f"the table of {self._names!r:.80}"), len(self._names), shared=True
        )

    @classmethod
    def many(cls, scopes: Iterable[Iterable[Hashable]], tables: ArrayLike) -> Self:
        """The factors `Table(scopes[i], tables[i])`, all of one shape."""
        factors = cls.__new__(cls)
        weights = checked_weights(tables, "the tables")
        arity = factors._set_scopes(scopes)
        if weights.shape[:1] != (len(factors),):
            raise ValueError(f"expected a table for each of {len(factors)} scopes; got shape {weights.shape}")
        factors._set_tables(weights, arity if len(factors) else weights.ndim - 1, shared=False)
        return factors
