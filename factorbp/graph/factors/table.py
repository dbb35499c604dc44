"""Factors given as dense arrays."""

import math
from collections.abc import Hashable, Iterable, Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..cost_tables import TableList
from ..factor import refuse_large_factor
from ..weights import checked_weights
from .tabulated import Digits, Tabulated, grid_digits

_FIRST = np.zeros(1, np.intp)


class DenseTable(Tabulated):
    """Factors with a cell for every configuration. A form is the shape of a table."""

    def _set_tables(self, values: NDArray[np.float64], arity: int, *, shared: bool, log: bool) -> None:
        if log not in (False, True):
            raise TypeError(f"log must be True or False; got {log!r:.60}")
        shape, self._log = values.shape if shared else values.shape[1:], bool(log)
        if len(shape) != arity:
            raise ValueError(f"a table needs an axis for each of its {arity} variables; got shape {shape}")
        refuse_large_factor(math.prod(shape), arity, "a table")
        self._values, self._forms = values.ravel(), [shape]
        self._form_of = _FIRST if len(self._starts) == 2 else np.zeros(len(self), np.intp)
        self._first_cells = self._form_of if shared else np.arange(len(self)) * math.prod(shape)

    def _check_states(self, states: NDArray[np.intp]) -> None:
        (shape,) = self._forms
        if len(states) == len(shape) and tuple(states.tolist()) == shape:
            return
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

    def _list_tables(self, tables: TableList) -> None:
        tables.add(np.diff(self._starts), self._variables, self._first_cells, self._listing[0])

    def _spread(self, factor: int, shape: tuple[int, ...]) -> NDArray[np.float64]:
        first = self._first_cells[factor]
        return self._values[first : first + math.prod(shape)].reshape(shape).copy()


class Table(DenseTable):
    """A factor with the value `values[i, j, ...]` when its variables have the states `i, j, ...`.

    Args:
        variables: the names in its scope.
        values: an axis for each variable. They are finite and not negative, and need not add up to 1.
            A zero forbids a configuration.
        log: whether `values` are log-potentials: natural logarithms of the weights, with -inf for a zero.
            The weights themselves may then be too large or small for a float.

    Example:
        >>> graph = FactorGraph()
        >>> graph.add_variables(["a", "b"])
        >>> _ = graph.add_factor(Table(["a", "b"], [[1, 0], [1, 2]]))
        >>> infer(graph).marginals["a"].round(2).tolist()
        [0.25, 0.75]
        >>> _ = graph.add_factor(Table(["b"], [0, 5000], log=True))
        >>> round(infer(graph).log_partition, 2)
        5000.69
    """

    def __init__(self, variables: Iterable[Hashable], values: ArrayLike, *, log: bool = False) -> None:
        self._set_scope(variables)
        checked = checked_weights(values, _TableOf(self._names), log=log)
        self._set_tables(checked, len(self._names), shared=True, log=log)

    @classmethod
    def many(cls, scopes: Iterable[Iterable[Hashable]], tables: ArrayLike, *, log: bool = False) -> Self:
        """The factors `Table(scopes[i], tables[i], log=log)`, all of one shape.

        Example:
            >>> graph = FactorGraph()
            >>> graph.add_variables(3)
            >>> graph.add_factor(Table.many([[0, 1], [1, 2]], np.ones((2, 2, 2))))
            range(0, 2)
        """
        factors = cls.__new__(cls)
        values = checked_weights(tables, "the tables", log=log)
        arity = factors._set_scopes(scopes)
        if values.shape[:1] != (len(factors),):
            raise ValueError(f"expected a table for each of {len(factors)} scopes; got shape {values.shape}")
        factors._set_tables(values, arity if len(factors) else values.ndim - 1, shared=False, log=log)
        return factors


class _TableOf(tuple[Hashable, ...]):
    """Names a table in an error message, and costs nothing to format until there is one."""

    def __str__(self) -> str:
        return f"the table of {list(self)!r:.80}"
