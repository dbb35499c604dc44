"""Models decoded on their one-basis symptoms."""

import copy
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.special import expit

from ...graph.factors.parity import Parity
from ...graph.factors.shared_causes import SharedCauses
from ...graph.kind import FactorKind
from ...graph.layout import Layout
from ...graph.structure import Structure
from .basis_split import Rewiring
from .decoding_graph import IMPOSSIBLE, Formulation, Weights, binary_log_odds, kernel_columns, sign_bits
from .detector_invariants import invariants
from .fault_graph import wired_checks
from .stage import Stage

# A symptom with no fault of its own still arises when shared faults cancel on the other side.
_LEAST_OWN_SHARE = 1e-3

# Rounds of proportional fitting that share the symptoms' beliefs among their faults.
_SHARING_ROUNDS = 30


class Rewired(Formulation):
    """The first side's symptoms, then the second's. Faults on both sides are shared causes.

    If the second side carries no observable, a solution need not satisfy its detectors: they only
    inform the first side. The same holds for the detectors marked in `fringe`.
    """

    def __init__(
        self,
        rewiring: Rewiring,
        probabilities: NDArray[np.float64],
        *,
        fringe: NDArray[np.bool_] | None = None,
    ) -> None:
        first, second = rewiring.sides
        self.boundary = first.checks.shape[1]
        count = self.boundary + second.checks.shape[1]
        self.layout = Layout(np.full(count, 2))
        self.first_detectors, self.second_detectors = first.detectors, second.detectors
        self._order = np.concatenate([first.detectors, second.detectors])
        self.detectors = kernel_columns(
            sp.block_diag([first.checks, second.checks], "csr")[np.argsort(self._order)]
        )
        self.observables = kernel_columns(sp.hstack([first.observables, second.observables]))
        self._binds_both = rewiring.binds_both
        self._structures: dict[tuple[bool, bool, int], Structure] = {}
        self._fringe = np.zeros(len(self._order), bool) if fringe is None else fringe

        ends = np.stack([first.symptom_of_fault, second.symptom_of_fault], axis=1).astype(np.intp)
        faults, sides = (ends >= 0).nonzero()
        ends[faults, sides] += sides * self.boundary
        self.symptoms = sp.csr_array(
            (np.ones(len(faults)), (faults, ends[faults, sides])), shape=(len(ends), count)
        )
        reach = np.diff(self.symptoms.indptr)
        self.own_faults, shared = np.flatnonzero(reach == 1), np.flatnonzero(reach == 2)
        self.shared_faults = shared[np.lexsort(ends[shared].T[::-1])]
        self._pairs = np.asfortranarray(ends[self.shared_faults])
        self._own_symptoms = self.symptoms[self.own_faults]
        self.weights = self.weigh(probabilities[None])

    def shared_causes(self) -> NDArray[np.intp]:
        return self._pairs

    def weigh(self, probabilities: NDArray[np.float64]) -> Weights:
        with np.errstate(divide="ignore"):
            log_biases = np.log1p(-2 * probabilities)
        marginal = -np.expm1(log_biases @ self.symptoms) / 2
        own = -np.expm1(log_biases[:, self.own_faults] @ self._own_symptoms) / 2
        shared = np.ascontiguousarray(probabilities[:, self.shared_faults])
        log_odds = np.ascontiguousarray(binary_log_odds(marginal))
        # Products of odds must stay within floating point, so nothing is quite impossible here.
        costs = np.minimum(binary_log_odds(np.maximum(own, _LEAST_OWN_SHARE * marginal)), 200.0, order="C")
        parameters = SharedCauses.parameters(costs, log_odds, binary_log_odds(shared))
        return Weights(log_odds, costs, shared / (1 - shared), parameters)

    def is_partial(self, stage: Stage) -> bool:
        return stage.graph == "observed" and len(self.second_detectors) > 0

    def _correlates(self, stage: Stage) -> bool:
        return stage.graph == "correlated" and len(self.second_detectors) > 0

    def _binds_second(self, stage: Stage) -> bool:
        return self._binds_both or stage.explain_all

    def _detectors_of(self, stage: Stage) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Those that only inform the stage's beliefs, and those that its solutions must explain."""
        required = self._order if self._binds_second(stage) else self.first_detectors
        binding = required[~self._fringe[required]]
        unrequired = self._order[len(required) :] if self._correlates(stage) else required[:0]
        return np.append(unrequired, required[self._fringe[required]]), binding

    def structure(self, stage: Stage) -> Structure:
        key = (self._correlates(stage), self._binds_second(stage), stage.correlate_every)
        if key not in self._structures:
            self._structures[key] = self._wire(stage)
        return self._structures[key]

    def _wire(self, stage: Stage) -> Structure:
        both = self._correlates(stage) or self._binds_second(stage)
        layout = self.layout if both else Layout(np.full(self.boundary, 2))
        count, (informing, binding) = layout.num_variables, self._detectors_of(stage)
        groups: list[FactorKind] = []
        if len(informing):
            groups.append(wired_checks(Parity, self.detectors[informing][:, :count], layout))
        advisory = range(len(groups))
        if self._correlates(stage):
            causes = copy.copy(self._causes)
            causes._period = stage.correlate_every
            groups.append(causes)
        groups.append(wired_checks(Parity, self.detectors[binding][:, :count], layout))
        return Structure(layout, self.weights.log_odds[0, :count], groups, advisory=advisory)

    @cached_property
    def _causes(self) -> SharedCauses:
        count = self.layout.num_variables
        causes = SharedCauses(count, self.boundary, self._pairs, self.weights.cause_parameters[0])
        return causes._wired(np.arange(count), self.layout)

    def inputs(
        self, stage: Stage, syndromes: NDArray[np.bool_], weights: Weights | None
    ) -> dict[int, NDArray[Any]]:
        informing, binding = self._detectors_of(stage)
        arrays: list[Any] = [sign_bits(syndromes[:, informing])] if len(informing) else []
        if self._correlates(stage):
            arrays.append(None if weights is None else weights.cause_parameters)
        arrays.append(sign_bits(syndromes[:, binding]))
        return {group: array for group, array in enumerate(arrays) if array is not None}

    @cached_property
    def _invariants(self) -> sp.csr_array:
        return self._invariants_given(self.weights.log_odds[0])

    def _invariants_given(self, log_odds: NDArray[np.float64]) -> sp.csr_array:
        return invariants(self.detectors[:, np.flatnonzero(log_odds < IMPOSSIBLE)])

    def satisfiable(self, syndromes: NDArray[np.bool_], weights: Weights | None) -> NDArray[np.bool_]:
        if weights is None:
            return ~(self._invariants @ syndromes.T % 2).any(axis=0)
        usual = self.weights.log_odds[0] < IMPOSSIBLE
        verdicts = np.empty(len(syndromes), bool)
        for shot, log_odds in enumerate(weights.log_odds):
            same = np.array_equal(log_odds < IMPOSSIBLE, usual)
            verdicts[shot] = not (
                (self._invariants if same else self._invariants_given(log_odds)) @ syndromes[shot] % 2
            ).any()
        return verdicts

    def beliefs(
        self, log_odds: NDArray[np.float64], probabilities: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        """Share each symptom's belief among its faults, by proportional fitting from their priors."""
        wanted = expit(-log_odds)
        shares = np.array(np.broadcast_to(probabilities, (len(wanted), self.symptoms.shape[0])))
        for turn in range(2 * _SHARING_ROUNDS):
            side = slice(self.boundary) if turn % 2 else slice(self.boundary, None)
            symptoms = self.symptoms[:, side]
            ratios = (wanted[:, side] + 1e-100) / (shares @ symptoms + 1e-100)
            shares *= np.exp(np.log(ratios) @ symptoms.T)
        return np.minimum(shares, 1)
