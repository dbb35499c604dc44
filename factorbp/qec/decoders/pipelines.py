"""Decodes one slice of a batch, for each kind of model."""

from collections.abc import Sequence
from functools import cached_property
from threading import Event
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...kernels.gf2 import parities
from ..cascade.answers import Ballot
from ..cascade.cascade import Cascade
from ..cascade.confidence import Confidence
from ..cascade.symptoms_to_faults import Lifting
from ..cascade.windows import Window
from ..graphs.basis_split import one_sided, rewire
from ..graphs.correlated_graph import Rewired
from ..graphs.decoding_graph import Weights
from ..graphs.fault_graph import WholeFaults, WholeQubits
from ..graphs.light_logicals import estimate_distance
from ..graphs.stage import Stage
from ..graphs.window_plan import plan_windows
from ..models.error_model import ErrorModel
from ..models.pauli_model import PauliModel
from .result import BatchResult

Bits = NDArray[np.bool_]
Priors = NDArray[np.float64] | None


class QubitSolver:
    def __init__(self, model: PauliModel, stages: Sequence[Stage], seed: int) -> None:
        self.probabilities = model.probabilities
        self.formulation = formulation = WholeQubits(
            model.code.checks, model.code.logicals, model.probabilities
        )
        self.cascade = Cascade(formulation, stages, seed=seed, distance=estimate_distance(formulation))
        self.first_cascade = self.cascade

    def solve(
        self, syndromes: Bits, priors: Priors, corrections: bool, beliefs: bool, cancelled: Event | None
    ) -> BatchResult:
        formulation = self.formulation
        given = self.probabilities if priors is None else priors
        weights = None if priors is None else formulation.weigh(given)
        ballot = self.cascade.decode(
            syndromes, weights, polish=corrections, keep_beliefs=beliefs, cancelled=cancelled
        )
        return BatchResult(
            observables=formulation.flipped_observables(ballot.assignments),
            converged=ballot.solved,
            iterations=ballot.iterations,
            confidence=ballot.confidence,
            corrections=ballot.assignments if corrections else None,
            beliefs=None if ballot.log_odds is None else formulation.beliefs(ballot.log_odds, given),
        )


class FaultSolver:
    """A fault likelier than not is assumed to have happened, and its absence is decoded as a fault."""

    def __init__(self, model: ErrorModel, stages: Sequence[Stage], seed: int) -> None:
        self.model, self.seed = model, seed
        self.unlikely = np.minimum(model.probabilities, 1 - model.probabilities)
        self.assumed = self._assume(model.probabilities[None])
        rewiring = None if stages[0].graph == "whole" else rewire(model)
        self.formulation = (
            WholeFaults(model.checks, model.observables, self.unlikely)
            if rewiring is None
            else Rewired(rewiring, self.unlikely)
        )
        self.stages, self.distance = stages, estimate_distance(self.formulation)
        self.windows: list[Window] = []
        if any(stage.windows for stage in stages) and (spans := plan_windows(self.formulation)):
            sides = rewiring or one_sided(model)
            self.windows = [
                Window(sides, self.unlikely, span, stages, seed=seed, distance=self.distance)
                for span in spans
            ]
        self.first_cascade = self.windows[0].cascade if self.windows else self.cascade

    @cached_property
    def cascade(self) -> Cascade:
        return Cascade(self.formulation, self.stages, seed=self.seed, distance=self.distance)

    def _assume(self, probabilities: NDArray[np.float64]) -> tuple[Bits, Bits, Bits]:
        faults = probabilities > 0.5
        return faults, parities(self.model.checks, faults), parities(self.model.observables, faults)

    @cached_property
    def _lifting(self) -> Lifting:
        assert isinstance(self.formulation, Rewired)
        return Lifting(self.formulation, self.unlikely, self.seed)

    def _decode(
        self,
        syndromes: Bits,
        priors: Priors,
        weights: Weights | None,
        polish: bool,
        beliefs: bool,
        cancelled: Event | None,
    ) -> Ballot:
        options: dict[str, Any] = {"polish": polish, "keep_beliefs": beliefs}
        if not self.windows:
            return self.cascade.decode(syndromes, weights, cancelled=cancelled, **options)
        ballot = Ballot(self.formulation, Confidence(self.distance), syndromes, weights, **options)
        ballot.solved[:], ballot.confidence[:] = self.formulation.satisfiable(syndromes, weights), np.inf
        left = syndromes.copy()
        for window in self.windows:
            window.advance(ballot, left, priors, polish=polish, cancelled=cancelled)
        # Where zero priors leave few explanations, what one window commits may leave the next with none.
        if len(lost := (~ballot.solved).nonzero()[0]):
            own = None if weights is None else weights.of(lost)
            ballot.adopt(lost, self.cascade.decode(syndromes[lost], own, cancelled=cancelled, **options))
        return ballot

    def solve(
        self, syndromes: Bits, priors: Priors, corrections: bool, beliefs: bool, cancelled: Event | None
    ) -> BatchResult:
        formulation = self.formulation
        assumed, fired, flipped = self.assumed if priors is None else self._assume(priors)
        unlikely = None if priors is None else np.minimum(priors, 1 - priors)
        weights = None if unlikely is None else formulation.weigh(unlikely)
        syndromes = syndromes ^ fired
        ballot = self._decode(syndromes, unlikely, weights, corrections, beliefs, cancelled)

        faults, converged = ballot.assignments, ballot.solved
        observables = formulation.flipped_observables(faults)
        if corrections and isinstance(formulation, Rewired):
            faults, converged = self._lifting.corrections(
                faults, syndromes, converged, unlikely, weights, cancelled
            )
            observables[converged] = parities(self.model.observables, faults[converged])
        marginals = None
        if ballot.log_odds is not None:
            marginals = formulation.beliefs(ballot.log_odds, self.unlikely if unlikely is None else unlikely)
            marginals = np.where(assumed, 1 - marginals, marginals)
        return BatchResult(
            observables=observables ^ flipped,
            converged=converged,
            iterations=ballot.iterations,
            confidence=np.where(converged, ballot.confidence, 0),
            corrections=faults ^ assumed if corrections else None,
            beliefs=marginals,
        )
