"""A decoding problem in the engine's terms."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from ...graph.layout import Layout
from ...graph.structure import Structure
from ...kernels.parity import add_parities
from ..cascade.cycle_components import Wiring
from .stage import Stage

# The cost, in nats, that stands for probability zero outside the engine.
IMPOSSIBLE = 1e4


@dataclass(frozen=True)
class Weights:
    """Priors in each of the forms that are needed. Arrays have a row for each shot, or one for all.

    Attributes:
        log_odds: the prior of each row of the graph.
        costs: what a row costs when no shared cause explains it.
        cause_odds: the odds of each shared cause.
        cause_parameters: the inputs of the shared causes' factor.
    """

    log_odds: NDArray[np.float64]
    costs: NDArray[np.float64]
    cause_odds: NDArray[np.float64]
    cause_parameters: NDArray[np.int16]

    @classmethod
    def independent(cls, log_odds: NDArray[np.float64]) -> Self:
        return cls(log_odds, log_odds, np.zeros((len(log_odds), 0)), np.zeros((len(log_odds), 0), np.int16))

    def of(self, shots: Any) -> Self:
        return replace(self, **{field.name: getattr(self, field.name)[shots] for field in fields(self)})


class Formulation(ABC):
    """Variables, the detectors and observables that each of their states flips, and graphs over them.

    Every graph's variables are a leading run of `layout`'s, so all of their solutions can be compared.
    """

    layout: Layout
    detectors: sp.csc_array
    observables: sp.csc_array
    weights: Weights

    @abstractmethod
    def structure(self, stage: Stage) -> Structure: ...

    @abstractmethod
    def inputs(
        self, stage: Stage, syndromes: NDArray[np.bool_], weights: Weights | None
    ) -> dict[int, NDArray[Any]]:
        """What the groups of `structure(stage)` need for these shots."""

    @abstractmethod
    def weigh(self, probabilities: NDArray[np.float64]) -> Weights:
        """`probabilities` is the model's own array with a leading axis of shots."""

    @abstractmethod
    def beliefs(
        self, log_odds: NDArray[np.float64], probabilities: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        """Beliefs about the model's own variables, from `(shots, rows)` and those variables' priors."""

    def is_partial(self, stage: Stage) -> bool:
        """Whether the stage's graph leaves out correlations or detectors."""
        return False

    def shared_causes(self) -> NDArray[np.intp]:
        """`(causes, 2)`: the variables that each one flips."""
        return np.zeros((0, 2), np.intp)

    def satisfiable(self, syndromes: NDArray[np.bool_], weights: Weights | None) -> NDArray[np.bool_]:
        """False for shots that have no explanation, if a solution on the graphs would not show that."""
        return np.ones(len(syndromes), bool)

    def unexplained(self, assignments: NDArray[Any], syndromes: NDArray[np.bool_]) -> NDArray[np.bool_]:
        return self._add_columns(self.detectors, assignments, syndromes.copy())

    def flipped_observables(self, assignments: NDArray[Any]) -> NDArray[np.bool_]:
        flips = np.zeros((len(assignments), self.observables.shape[0]), bool)
        return self._add_columns(self.observables, assignments, flips)

    def _add_columns(
        self, matrix: sp.csc_array, assignments: NDArray[Any], bits: NDArray[Any]
    ) -> NDArray[Any]:
        add_parities(assignments, self.layout.offsets, matrix.indptr, matrix.indices, bits)
        return bits

    @cached_property
    def wiring(self) -> Wiring:
        # Classes are told apart by the XOR of a random 64-bit key for each flipped observable.
        keys = np.random.default_rng(0).integers(2**64, size=self.observables.shape[0], dtype=np.uint64)
        running = np.bitwise_xor.accumulate(np.append(np.uint64(0), keys[self.observables.indices]))
        ends = self.shared_causes().ravel()
        by_variable = np.argsort(ends, kind="stable")
        degrees = np.bincount(ends, minlength=self.layout.num_variables)
        return Wiring(
            offsets=self.layout.offsets,
            detector_starts=self.detectors.indptr,
            detectors=self.detectors.indices,
            logical_keys=running[self.observables.indptr[1:]] ^ running[self.observables.indptr[:-1]],
            cause_starts=np.concatenate([[0], np.cumsum(degrees)]).astype(np.int32),
            causes=(by_variable // 2).astype(np.int32),
            partners=ends[by_variable ^ 1].astype(np.int32),
        )


def kernel_columns(matrix: Any) -> sp.csc_array:
    """A CSC copy with the one index type that the kernels are compiled for."""
    columns = sp.csc_array(matrix, copy=True)
    columns.indptr, columns.indices = columns.indptr.astype(np.int32), columns.indices.astype(np.int32)
    return columns


def sign_bits(syndromes: NDArray[np.bool_]) -> NDArray[np.int8]:
    return -syndromes.view(np.int8)


def binary_log_odds(probabilities: NDArray[np.float64]) -> NDArray[np.float64]:
    with np.errstate(divide="ignore"):
        return np.minimum(np.log1p(-probabilities) - np.log(probabilities), IMPOSSIBLE)
