"""Parity factors on binary variables."""

from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike, NDArray

from ...kernels import parity as kernels
from ...kernels.constants import NEVER
from ...kernels.lanes import lane_array
from ...kernels.records import Record, Shareable
from ...kernels.steps import Step
from ..arithmetic import Arithmetic
from ..kind import Sweep
from .automaton import Automaton


class Parity(Automaton):
    """Requires an even number of the binary `variables` to be 1, or an odd number if `odd`."""

    _supports_fixed_point = True
    _moves: ClassVar = [[[0, 1], [1, 0]]]

    def __init__(self, variables: Iterable[Hashable], *, odd: bool = False) -> None:
        if odd not in (0, 1):
            raise ValueError(f"odd must be True or False; got {odd!r}")
        self._set_scope(variables)
        self._odd = np.array([odd], bool)

    @classmethod
    def from_matrix(
        cls, matrix: Any, *, variables: Sequence[Hashable] | None = None, odd: ArrayLike = False
    ) -> Self:
        """One factor for each row of a dense or sparse matrix.

        Column `j` is the variable `variables[j]`, by default the one named `j`. `odd` is one value, or
        one for each row.
        """
        rows = sp.csr_array(matrix, copy=True)
        rows.sum_duplicates()
        rows.eliminate_zeros()
        if rows.ndim != 2 or not np.isin(rows.data, range(1, cls._states)).all():
            raise ValueError(f"{cls.__name__} needs a matrix whose entries are 0 to {cls._states - 1}")
        if variables is not None and len(variables) != rows.shape[1]:
            raise ValueError(
                f"the matrix has {rows.shape[1]} columns, but {len(variables)} variables are named"
            )
        if np.shape(odd) not in ((), rows.shape[:1]) or not np.isin(odd, (0, 1)).all():
            raise ValueError(f"odd must be 0 or 1, once or for each of the {rows.shape[0]} rows; got {odd!r}")
        factors = cls.__new__(cls)
        factors._names = rows.indices if variables is None else [variables[j] for j in rows.indices]
        factors._starts = rows.indptr.astype(np.uint32)
        factors._odd = np.broadcast_to(odd, rows.shape[:1]).astype(bool)
        factors._take_entries(rows.data)
        return factors

    def _take_entries(self, entries: NDArray[Any]) -> None:
        """A binary matrix says nothing beyond where its entries are."""

    def _absorb(self, parts: Sequence[Self]) -> None:
        self._odd = np.concatenate([part._odd for part in parts])

    def _accepted(self) -> NDArray[np.bool_]:
        return self._odd

    def _prepare(self) -> None:
        super()._prepare()
        self._flips, self._pauli = self._edge_rows(self._layout.offsets[self._variables].astype(np.uint32))

    def _edge_rows(
        self, first_rows: NDArray[np.uint32]
    ) -> tuple[NDArray[np.uint32], NDArray[np.uint32] | None]:
        return first_rows, None

    def _message_shapes(self, arithmetic: Arithmetic) -> list[tuple[int, type]]:
        return [(len(self._variables), arithmetic.dtype)]

    def _message_starts(self) -> NDArray[np.uint32]:
        return self._starts

    def _default_inputs(self) -> NDArray[np.int8]:
        return -self._odd.astype(np.int8)

    def _bind(self, sweep: Sweep, orders: NDArray[np.uint32]) -> Record:
        whole_numbers = sweep.source.dtype == np.int16
        return Record(
            source=sweep.source,
            target=sweep.target,
            messages=sweep.messages[0],
            parities=Shareable(sweep.inputs, len(sweep.lanes)),
            scratch=lane_array(3, self._widest, len(sweep.lanes), sweep.source.dtype),
            orders=orders,
            starts=self._starts,
            flips=self._flips,
            pauli=self._pauli,
            in_place=sweep.source is sweep.target and not sweep.damping,
            scale=sweep.scale,
            shrinkage=(1 - sweep.scale) * (2**15 if whole_numbers else 1),
            ceiling=2.0**14 - 1 if whole_numbers else NEVER,
            # exp(-reach) is lost in rounding beside 1, and its square is far from underflow.
            reach=300.0 if sweep.source.dtype == np.float64 else 30.0,
            damping=sweep.damping or None,
            cap=float(sweep.cap),
        )

    def _update_step(self, sweep: Sweep, orders: NDArray[np.uint32]) -> Step:
        return Step(kernels.min_sum if sweep.min_sum else kernels.sum_product, self._bind(sweep, orders))

    def _update(self, sweep: Sweep, order: NDArray[np.uint32]) -> None:
        self._update_step(sweep, np.ascontiguousarray(order)[None]).run(sweep.blocks)

    def _satisfaction_step(self, sweep: Sweep) -> Step:
        return Step(kernels.satisfied_lanes, self._bind(sweep, np.zeros((1, 0), np.uint32)))

    def _frustrated(self, assignments: NDArray[np.integer], inputs: Any) -> NDArray[np.bool_]:
        broken = np.empty((len(assignments), len(self)), bool)
        broken[:] = inputs
        batch = Record(
            assignments=np.ascontiguousarray(assignments, self._layout.assignment_dtype),
            parities=broken.view(np.uint8),
            offsets=self._layout.offsets,
            starts=self._columns.indptr,
            factors=self._columns.indices,
            found=np.empty(self._layout.num_variables, np.int32),
        )
        kernels.add_parities(batch)
        return broken

    def _linear_system(self) -> sp.csc_array:
        return self._columns

    @cached_property
    def _columns(self) -> sp.csc_array:
        factors, rows = np.repeat(np.arange(len(self)), np.diff(self._starts)), self._flips
        if self._pauli is not None:
            factors, rows = np.tile(factors, 2), np.concatenate([rows, self._pauli[0::2]])
        entries = (np.ones(len(rows), np.uint8), (factors.astype(np.int32), rows.astype(np.int32)))
        return sp.csc_array(entries, shape=(len(self), self._layout.num_rows))
