"""Models decoded as they are given: one variable for each fault or qubit, one factor for each check."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from ...graph.arithmetic import relative_log_odds
from ...graph.factors.parity import Parity
from ...graph.factors.pauli_parity import PauliParity
from ...graph.layout import Layout
from ...graph.structure import Structure
from ...kernels.constants import IMPOSSIBLE
from .decoding_graph import (
    DecodingGraph,
    DetectorGroup,
    Weights,
    binary_log_odds,
    engine_priors,
    kernel_columns,
)
from .stage import Stage

_LEAST_IDENTITY = 1e-40


class FaultGraph(DecodingGraph):
    _kind: type[Parity] = Parity

    def __init__(self, checks: Any, observables: Any, probabilities: NDArray[np.float64]) -> None:
        self.layout = Layout(np.full(checks.shape[1], self._kind._states))
        self.weights = self.weigh(probabilities[None])
        factors = wired_checks(self._kind, checks, self.layout)
        self.detectors = kernel_columns(factors._linear_system())
        self.observables = kernel_columns(wired_checks(self._kind, observables, self.layout)._linear_system())
        self._structure = Structure(self.layout, engine_priors(self.weights.log_odds[0]), [factors])
        self._group = DetectorGroup(np.arange(checks.shape[0]), checks.shape[0])

    def structure(self, stage: Stage) -> Structure:
        return self._structure

    def inputs(
        self, stage: Stage, syndromes: NDArray[np.bool_], shots: NDArray[np.intp], weights: Weights | None
    ) -> dict[int, NDArray[Any]]:
        return {0: self._group.parities(syndromes, shots)}

    def weigh(self, probabilities: NDArray[np.float64]) -> Weights:
        return Weights.independent(binary_log_odds(probabilities))

    def beliefs(
        self, log_odds: NDArray[np.float64], probabilities: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        return expit(-log_odds)


class QubitGraph(FaultGraph):
    _kind = PauliParity

    def weigh(self, probabilities: NDArray[np.float64]) -> Weights:
        # Rows are measured against I. Were it quite impossible, they would all clip to one value.
        floor = np.array([_LEAST_IDENTITY, 0, 0, 0])
        log_odds = relative_log_odds(np.maximum(probabilities, floor), IMPOSSIBLE)
        return Weights.independent(log_odds.reshape(len(probabilities), self.layout.num_rows))

    def beliefs(
        self, log_odds: NDArray[np.float64], probabilities: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        return self.layout.probabilities(log_odds)


def wired_checks(kind: type[Parity], matrix: Any, layout: Layout) -> Parity:
    factors = kind.from_matrix(matrix)
    return factors._wired(np.asarray(factors._names), layout)
