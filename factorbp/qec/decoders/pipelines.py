"""A slice of shots goes down to a cascade on a graph, and its answers come back in the model's own terms."""

from collections.abc import Sequence
from functools import cached_property
from typing import Protocol

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from ...graph.factors.parity import add_columns
from ...graph.layout import Layout
from ...kernels.gf2 import parities
from ..cascade.answers import Decoded
from ..cascade.cascade import Cascade, Request
from ..cascade.symptoms_to_faults import FaultFinder
from ..cascade.windows import plan_windows
from ..graphs.basis_split import BasisSplit, one_sided, split_along, split_bases
from ..graphs.correlated_graph import CorrelatedGraph
from ..graphs.decoding_graph import DecodingGraph, Weights, kernel_columns
from ..graphs.fault_graph import FaultGraph, QubitGraph
from ..graphs.light_logicals import lightest_logical, supposed_logical
from ..graphs.stage import Stage
from ..models.error_model import ErrorModel
from ..models.heralds import Heralds, find_heralds
from ..models.pauli_model import PauliModel
from .warm_up import warm_up

Bits = NDArray[np.bool_]
Priors = NDArray[np.float64] | None


class Pipeline(Protocol):
    """In what `solve` returns, `assignments` and `beliefs` are about the model's own faults or qubits."""

    def solve(self, syndromes: Bits, priors: Priors, request: Request) -> Decoded: ...


def pipeline_for(model: ErrorModel | PauliModel, stages: Sequence[Stage], seed: int) -> Pipeline:
    if len(stages) > 1 and all(stage.rule == "min-sum" for stage in stages):
        warm_up(qubits=isinstance(model, PauliModel))
    if isinstance(model, PauliModel):
        return QubitPipeline(model, stages, seed)
    heralds = None if stages[0].graph == "whole" else find_heralds(model)
    return FaultPipeline(model, stages, seed) if heralds is None else HeraldedPipeline(heralds, stages, seed)


def _cascade_on(graph: DecodingGraph, stages: Sequence[Stage], seed: int) -> Cascade:
    logical = lightest_logical(graph) or supposed_logical(graph)
    return Cascade(graph, stages, seed=seed, logical=logical)


class QubitPipeline:
    def __init__(self, model: PauliModel, stages: Sequence[Stage], seed: int) -> None:
        self.probabilities = model.probabilities
        self.graph = QubitGraph(model.code.checks, model.code.logicals, model.probabilities)
        self.cascade = _cascade_on(self.graph, stages, seed)

    def solve(self, syndromes: Bits, priors: Priors, request: Request) -> Decoded:
        decoded = self.cascade.decode(
            syndromes, None if priors is None else self.graph.weigh(priors), request
        )
        if decoded.beliefs is not None:
            decoded.beliefs = self.graph.beliefs(decoded.beliefs, self.probabilities)
        return decoded


class HeraldedPipeline:
    """Heralds of erasure are not explained. They set each shot's priors."""

    def __init__(self, heralds: Heralds, stages: Sequence[Stage], seed: int) -> None:
        self.heralds, self.reduced = heralds, FaultPipeline(heralds.model, stages, seed)

    def solve(self, syndromes: Bits, priors: Priors, request: Request) -> Decoded:
        heralds = self.heralds
        decoded = self.reduced.solve(
            syndromes[:, heralds.detectors], heralds.priors(syndromes, priors), request
        )
        if decoded.assignments is not None:
            decoded.assignments = heralds.corrections(decoded.assignments, syndromes, priors)
        if decoded.beliefs is not None:
            decoded.beliefs = heralds.beliefs(decoded.beliefs, syndromes, priors)
        return decoded


class FaultPipeline:
    """A fault likelier than not is assumed to have happened, and its absence is decoded as a fault.

    A long model is decoded in windows, and its whole graph is built only if a request needs it.
    """

    def __init__(self, model: ErrorModel, stages: Sequence[Stage], seed: int) -> None:
        self.model, self.stages, self.seed = model, stages, seed
        likely = model.probabilities.max(initial=0) > 0.5
        self.unlikely = (
            np.minimum(model.probabilities, 1 - model.probabilities) if likely else model.probabilities
        )
        self.assumed = self._assume(model.probabilities[None])
        self.invisible = np.flatnonzero(
            (np.diff(model.checks.indptr) == 0) & (np.diff(model.observables.indptr) > 0)
        )
        long = any(stage.windows for stage in stages)
        self.windows = plan_windows(model, self.unlikely, stages, seed) if long else None
        if self.windows is None:
            _ = self.cascade

    @cached_property
    def basis_split(self) -> BasisSplit | None:
        if self.windows is None:
            return None if self.stages[0].graph == "whole" else split_bases(self.model)
        return None if self.windows.bases is None else split_along(self.model, self.windows.bases)

    @cached_property
    def graph(self) -> DecodingGraph:
        if self.basis_split is None:
            return FaultGraph(self.model.checks, self.model.observables, self.unlikely)
        return CorrelatedGraph(self.basis_split, self.unlikely)

    @cached_property
    def cascade(self) -> Cascade:
        return _cascade_on(self.graph, self.stages, self.seed)

    @cached_property
    def _fault_finder(self) -> FaultFinder:
        assert isinstance(self.graph, CorrelatedGraph)
        return FaultFinder(self.graph, self.unlikely, self.seed)

    def _assume(self, probabilities: NDArray[np.float64]) -> tuple[Bits, Bits, Bits] | None:
        faults = probabilities > 0.5
        if not faults.any():
            return None
        return faults, parities(self.model.checks, faults), parities(self.model.observables, faults)

    def _decode(self, syndromes: Bits, priors: Priors, weights: Weights | None, request: Request) -> Decoded:
        if self.windows is None:
            return self.cascade.decode(syndromes, weights, request)

        def whole() -> tuple[BasisSplit, NDArray[np.float64]]:
            return self.basis_split or one_sided(self.model), (weights or self.graph.weights).log_odds

        decoded = self.windows.decode(syndromes, priors, request, whole)
        # Where zero priors leave few explanations, what one window commits may leave the next with none.
        if len(lost := (~decoded.solved).nonzero()[0]):
            own = None if weights is None else weights.of(lost)
            decoded.adopt(lost, self.cascade.decode(syndromes[lost], own, request))
        return decoded

    def solve(self, syndromes: Bits, priors: Priors, request: Request) -> Decoded:
        assumed = self.assumed if priors is None else self._assume(priors)
        unlikely = priors if priors is None or assumed is None else np.minimum(priors, 1 - priors)
        weights = None if unlikely is None else self.graph.weigh(unlikely)
        syndromes = syndromes if assumed is None else syndromes ^ assumed[1]
        decoded = self._decode(syndromes, unlikely, weights, request)

        if decoded.assignments is not None and isinstance(self.graph, CorrelatedGraph):
            decoded.assignments, exact = self._fault_finder.corrections(
                decoded.assignments, syndromes, decoded.solved, unlikely, weights, request
            )
            flips = add_columns(
                self._observables, self._fault_layout, decoded.assignments, decoded.flips & False
            )
            decoded.solved, decoded.flips[exact] = exact, flips[exact]
            decoded.confidence *= exact
        given = self.unlikely if unlikely is None else unlikely
        if decoded.beliefs is not None:
            decoded.beliefs = self.graph.beliefs(decoded.beliefs, given)
        if len(self.invisible):
            _doubt_invisible_faults(
                decoded, self.model.observables[:, self.invisible], given[..., self.invisible]
            )
        if assumed is not None:
            decoded.flips ^= assumed[2]
            if decoded.assignments is not None:
                decoded.assignments ^= assumed[0]
            if decoded.beliefs is not None:
                decoded.beliefs = np.where(assumed[0], 1 - decoded.beliefs, decoded.beliefs)
        return decoded

    @cached_property
    def _observables(self) -> sp.csc_array:
        return kernel_columns(self.model.observables)

    @cached_property
    def _fault_layout(self) -> Layout:
        return Layout(np.full(self.model.num_faults, 2))


def _doubt_invisible_faults(
    decoded: Decoded, observables: sp.csc_array, probabilities: NDArray[np.float64]
) -> None:
    """Faults that flip observables and no detector limit the confidence of every shot."""
    odds = probabilities / (1 - probabilities)
    chance_of_none = np.log1p(odds).sum(axis=-1) + np.log1p(np.exp(-decoded.confidence))
    decoded.confidence = np.maximum(-np.log(np.expm1(chance_of_none)), 0)
    if decoded.risks is not None:
        decoded.risks = (1 + decoded.risks) * np.exp(np.log1p(odds) @ observables.T) - 1
