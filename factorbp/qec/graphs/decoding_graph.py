"""A decoding problem in the engine's terms."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from ...graph.factors.shared_causes import SharedCauses
from ...graph.layout import Layout
from ...graph.structure import Structure
from ...kernels.constants import IMPOSSIBLE
from ...kernels.records import Bytes
from ...kernels.regions.sweeps import SQUEEZED_FROM, SQUEEZED_TO
from ..models.changes import Changes
from .stage import Stage


@dataclass(frozen=True)
class Weights:
    """Priors, as log-odds. Arrays have a row for each shot, or one for all.

    Attributes:
        log_odds: the prior of each row of the graph.
        costs: what a row costs when no shared cause explains it.
        cause_costs: the log-odds against each shared cause.
    """

    log_odds: NDArray[np.float64]
    costs: NDArray[np.float64]
    cause_costs: NDArray[np.float64]

    @classmethod
    def independent(cls, log_odds: NDArray[np.float64]) -> Self:
        return cls(log_odds, log_odds, np.zeros((len(log_odds), 0)))

    @cached_property
    def cause_parameters(self) -> NDArray[np.int16]:
        """The inputs of the shared causes' factor."""
        return SharedCauses.parameters(self.costs, self.log_odds, self.cause_costs)


class WeightChanges(NamedTuple):
    """Where each shot's `Weights` differ from the graph's. The first two have the same places."""

    log_odds: Changes
    costs: Changes
    cause_costs: Changes

    @classmethod
    def independent(cls, log_odds: Changes) -> Self:
        return cls(log_odds, log_odds, Changes.none(log_odds.shots))

    def of(self, shots: NDArray[np.intp]) -> Self:
        return type(self)(*(changes.of(shots) for changes in self))

    def applied_to(self, usual: Weights) -> Weights:
        rows = usual.log_odds, usual.costs, usual.cause_costs
        return Weights(*(changes.applied_to(row[0]) for changes, row in zip(self, rows, strict=True)))


class DecodingGraph(ABC):
    """Variables, the detectors and observables that each of their states flips, and graphs over them.

    Every graph's variables are a leading run of `layout`'s, so all of their solutions can be compared.
    """

    layout: Layout
    detectors: sp.csc_array
    observables: sp.csc_array
    weights: Weights
    usual_log_odds: NDArray[np.float64]
    """`(columns,)`: averaged over shots. Where heralds set priors, `weights` are those of a quiet shot."""
    boundary: int
    """How many columns lie in the first basis."""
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
    def inputs(self, stage: Stage, syndromes: Bytes, weights: Weights | None) -> dict[int, NDArray[Any]]:
        """What the stage's groups need for these shots, which have a byte for each detector."""

    @abstractmethod
    def reweigh(self, probabilities: Changes) -> WeightChanges:
        """From each shot's changes to the probabilities of the model's faults."""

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

    def invariants(self) -> sp.csc_array:
        """`(sets, detectors)`: a shot that is odd on one has no explanation, which no stage would notice."""
        return sp.csc_array((0, self.detectors.shape[0]), dtype=np.uint8)

    def is_decisive(self) -> NDArray[np.bool_]:
        """`(detectors,)`: those that every solution explains."""
        return np.ones(self.detectors.shape[0], bool)


def kernel_columns(matrix: Any) -> sp.csc_array:
    """A CSC copy with the one index type that the kernels are compiled for."""
    columns = sp.csc_array(matrix, copy=True)
    columns.indptr, columns.indices = columns.indptr.astype(np.int32), columns.indices.astype(np.int32)
    return columns


def engine_priors(log_odds: NDArray[np.float64]) -> NDArray[np.float64]:
    """Squeeze large finite log-odds under the cap on messages, so that evidence can overrule them."""
    large = (log_odds > SQUEEZED_FROM) & (log_odds < IMPOSSIBLE / 2)
    if not large.any():
        return log_odds
    squeezed = SQUEEZED_TO - (SQUEEZED_TO - SQUEEZED_FROM) * SQUEEZED_FROM / np.maximum(log_odds, 1)
    return np.where(large, squeezed, log_odds)


def binary_log_odds(probabilities: NDArray[np.float64]) -> NDArray[np.float64]:
    with np.errstate(divide="ignore"):
        return np.minimum(np.log1p(-probabilities) - np.log(probabilities), IMPOSSIBLE)
