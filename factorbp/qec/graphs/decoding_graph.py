"""A decoding problem in the engine's terms."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from ...graph.factors.parity import add_columns
from ...graph.layout import Layout
from ...graph.structure import Structure
from ...kernels.compile import record_kernel
from ...kernels.constants import IMPOSSIBLE
from ...kernels.records import Record
from ...kernels.scans import list_nonzero
from .stage import Stage

_SQUEEZED_FROM, _SQUEEZED_TO = 40.0, 50.0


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

    @cached_property
    def single_log_odds(self) -> NDArray[np.float32]:
        """As the engine's hooks have them, so that elimination is compiled for one type."""
        return self.log_odds.astype(np.float32)

    def of(self, shots: Any) -> Self:
        return replace(self, **{field.name: getattr(self, field.name)[shots] for field in fields(self)})


class DecodingGraph(ABC):
    """Variables, the detectors and observables that each of their states flips, and graphs over them.

    Every graph's variables are a leading run of `layout`'s, so all of their solutions can be compared.
    """

    layout: Layout
    detectors: sp.csc_array
    observables: sp.csc_array
    weights: Weights
    provisional: NDArray[np.bool_] | None = None
    """`(columns,)`: those whose states nothing will rely on, so that doubt about them does not count."""
    committed: NDArray[np.uint8] | None = None
    """`(columns,)`: 1 for those whose states are final. A rival counts only if it differs in one of them."""

    @property
    def decisive_columns(self) -> int:
        """How many of the first columns can change an observable. The rest only inform those."""
        return self.layout.num_rows

    @abstractmethod
    def structure(self, stage: Stage) -> Structure: ...

    @abstractmethod
    def inputs(
        self, stage: Stage, syndromes: NDArray[np.bool_], shots: NDArray[np.intp], weights: Weights | None
    ) -> dict[int, NDArray[Any]]:
        """What the stage's groups need for these rows of `syndromes`. `weights` has only those rows."""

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

    def is_decisive(self) -> NDArray[np.bool_]:
        """`(detectors,)`: those that every solution explains."""
        return np.ones(self.detectors.shape[0], bool)

    def unexplained(self, assignments: NDArray[Any], syndromes: NDArray[np.bool_]) -> NDArray[np.bool_]:
        return add_columns(self.detectors, self.layout, assignments, syndromes.copy())

    def flipped_observables(self, assignments: NDArray[Any]) -> NDArray[np.bool_]:
        flips = np.zeros((len(assignments), self.observables.shape[0]), bool)
        return add_columns(self.observables, self.layout, assignments, flips)


class DetectorGroup:
    """The detectors that one group of parity factors stands for."""

    def __init__(self, detectors: NDArray[np.intp], among: int) -> None:
        self.detectors, self._factor_of = detectors, np.full(among, -1, np.int32)
        self._factor_of[detectors] = np.arange(len(detectors))

    def parities(self, syndromes: NDArray[np.bool_], shots: NDArray[np.intp]) -> NDArray[np.int8]:
        """The factors' inputs for these rows of `syndromes`: -1 where a detector fired."""
        job = Record(
            syndromes=syndromes.view(np.uint8),
            shots=shots,
            factor_of=self._factor_of,
            found=np.empty_like(self._factor_of),
            parities=np.zeros((len(shots), len(self.detectors)), np.int8),
        )
        _mark_fired(job)
        return job.parities


@record_kernel
def _mark_fired(job: Any) -> None:
    for row in range(len(job.shots)):
        for index in range(list_nonzero(job.syndromes[job.shots[row]], job.found)):
            if job.factor_of[job.found[index]] >= 0:
                job.parities[row][job.factor_of[job.found[index]]] = -1


def kernel_columns(matrix: Any) -> sp.csc_array:
    """A CSC copy with the one index type that the kernels are compiled for."""
    columns = sp.csc_array(matrix, copy=True)
    columns.indptr, columns.indices = columns.indptr.astype(np.int32), columns.indices.astype(np.int32)
    return columns


def engine_priors(log_odds: NDArray[np.float64]) -> NDArray[np.float64]:
    """Squeeze large finite log-odds under the cap on messages, so that evidence can overrule them."""
    large = (log_odds > _SQUEEZED_FROM) & (log_odds < IMPOSSIBLE / 2)
    if not large.any():
        return log_odds
    squeezed = _SQUEEZED_TO - (_SQUEEZED_TO - _SQUEEZED_FROM) * _SQUEEZED_FROM / np.maximum(log_odds, 1)
    return np.where(large, squeezed, log_odds)


def binary_log_odds(probabilities: NDArray[np.float64]) -> NDArray[np.float64]:
    with np.errstate(divide="ignore"):
        return np.minimum(np.log1p(-probabilities) - np.log(probabilities), IMPOSSIBLE)
