"""From a solution in one-basis symptoms to faults that explain the whole syndrome."""

from functools import cached_property
from threading import Event

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from ...hooks.osd.hook import OSD
from ...kernels.sparse_columns import modulo_two
from ..graphs.correlated_graph import Rewired
from ..graphs.decoding_graph import Weights
from ..graphs.fault_graph import WholeFaults
from ..graphs.stage import Stage
from .cascade import Cascade

_COMPLETION = (
    Stage(
        rule="min-sum", schedule="shuffled", scale="auto", max_iterations=6, hooks=[OSD(order=1, reach=200)]
    ),
)


class Lifting:
    """Finds faults that flip the same observables as the symptoms, wherever such faults exist."""

    def __init__(self, rewired: Rewired, probabilities: NDArray[np.float64], seed: int) -> None:
        self.rewired, self.probabilities, self.seed = rewired, probabilities, seed

    def corrections(
        self,
        symptoms: NDArray[np.uint8],
        syndromes: NDArray[np.bool_],
        solved: NDArray[np.bool_],
        probabilities: NDArray[np.float64] | None,
        weights: Weights | None,
        cancelled: Event | None,
    ) -> tuple[NDArray[np.uint8], NDArray[np.bool_]]:
        """Returns the faults, and whether they explain each syndrome."""
        rewired, shots = self.rewired, len(symptoms)
        symptoms = symptoms.copy()
        unfinished = (solved & rewired.unexplained(symptoms, syndromes).any(axis=1)).nonzero()[0]
        if len(unfinished):
            given = rewired.weights if weights is None else weights.of(unfinished)
            symptoms[unfinished, rewired.boundary :] = self._second_side(
                symptoms[unfinished], syndromes[unfinished], given, cancelled
            )
        faults = np.zeros((shots, len(self.probabilities)), np.uint8)
        exact = np.count_nonzero(rewired.unexplained(symptoms, syndromes), axis=1) == 0
        for shot in range(shots):
            priors = self.probabilities if probabilities is None else probabilities[shot]
            costs = rewired.weights.costs[0] if weights is None else weights.costs[shot]
            exact[shot] &= self._pair_up(symptoms[shot] > 0, priors, costs, faults[shot])

        # Some symptom has no fault of its own. Solve on the faults: within the chosen class, then anywhere.
        for with_class in (True, False):
            left = (solved & ~exact).nonzero()[0]
            if not len(left):
                break
            cascade = self._within_class if with_class else self._anywhere
            targets = syndromes[left]
            if with_class:
                targets = np.hstack([targets, rewired.flipped_observables(symptoms[left])])
            own = None if probabilities is None else cascade.formulation.weigh(probabilities[left])
            ballot = cascade.decode(targets, own, cancelled=cancelled)
            faults[left], exact[left] = ballot.assignments, ballot.solved
        return faults, exact

    def _second_side(
        self,
        symptoms: NDArray[np.uint8],
        syndromes: NDArray[np.bool_],
        weights: Weights,
        cancelled: Event | None,
    ) -> NDArray[np.uint8]:
        """Decode the side that only informed the answer, with the first side's symptoms taken as known."""
        rewired, pairs = self.rewired, self.rewired.shared_causes()
        shots, causes = symptoms[:, pairs[:, 0]].nonzero()
        rows = shots if len(weights.costs) > 1 else 0
        odds = np.exp(-np.broadcast_to(weights.costs, symptoms.shape))
        np.add.at(
            odds, (shots, pairs[causes, 1]), weights.cause_odds[rows, causes] / odds[shots, pairs[causes, 0]]
        )
        log_odds = np.maximum(-np.log(odds), weights.log_odds - 100)[:, rewired.boundary :]
        conditioned = Weights.independent(np.ascontiguousarray(log_odds))
        return self._second.decode(
            syndromes[:, rewired.second_detectors], conditioned, cancelled=cancelled
        ).assignments

    def _pair_up(
        self,
        present: NDArray[np.bool_],
        priors: NDArray[np.float64],
        costs: NDArray[np.float64],
        faults: NDArray[np.uint8],
    ) -> bool:
        """Cover the symptoms greedily by shared faults, then their own. Returns whether all are covered."""
        rewired, pairs = self.rewired, self.rewired.shared_causes()
        possible = present[pairs[:, 0]].nonzero()[0]
        possible = possible[present[pairs[possible, 1]]]
        gains = priors[rewired.shared_faults[possible]] * np.exp(costs[pairs[possible]].sum(axis=1))
        for cause in possible[np.argsort(-gains, kind="stable")[: np.count_nonzero(gains > 1)]]:
            if present[pairs[cause]].all():
                present[pairs[cause]] = False
                faults[rewired.shared_faults[cause]] = 1
        fitting = rewired.own_faults[present[self._own_symptom]]
        fitting = fitting[np.argsort(-priors[fitting], kind="stable")[: np.count_nonzero(priors[fitting])]]
        covered, likeliest = np.unique(
            rewired.symptoms.indices[rewired.symptoms.indptr[fitting]], return_index=True
        )
        faults[fitting[likeliest]] = 1
        return len(covered) == np.count_nonzero(present)

    @cached_property
    def _own_symptom(self) -> NDArray[np.integer]:
        symptoms = self.rewired.symptoms
        return symptoms.indices[symptoms.indptr[self.rewired.own_faults]]

    @cached_property
    def _second(self) -> Cascade:
        rewired = self.rewired
        checks = rewired.detectors[rewired.second_detectors][:, rewired.boundary :]
        return self._cascade(checks, np.full(checks.shape[1], 0.5))

    @cached_property
    def _within_class(self) -> Cascade:
        return self._on_faults(sp.vstack([self.rewired.detectors, self.rewired.observables]))

    @cached_property
    def _anywhere(self) -> Cascade:
        return self._on_faults(self.rewired.detectors)

    def _on_faults(self, checks: sp.sparray) -> Cascade:
        return self._cascade(
            modulo_two((checks @ self.rewired.symptoms.T).astype(np.int32)), self.probabilities
        )

    def _cascade(self, checks: sp.sparray, probabilities: NDArray[np.float64]) -> Cascade:
        whole = WholeFaults(checks, sp.csr_array((0, checks.shape[1])), probabilities)
        return Cascade(whole, _COMPLETION, seed=self.seed, distance=1)
