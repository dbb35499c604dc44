"""From a solution in one-basis symptoms to faults that explain the whole syndrome."""

from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from ...hooks.osd.hook import OSD
from ...kernels.compile import record_kernel
from ...kernels.records import Record
from ...kernels.scans import list_nonzero
from ...kernels.sparse_columns import modulo_two
from ..graphs.correlated_graph import CorrelatedGraph
from ..graphs.decoding_graph import Weights
from ..graphs.fault_graph import FaultGraph
from ..graphs.light_logicals import Logical
from ..graphs.stage import Stage
from .cascade import Cascade, Request
from .workspace import graph_tables

_COMPLETION = (
    Stage(
        rule="min-sum", schedule="shuffled", scale="auto", max_iterations=3, hooks=[OSD(order=1, reach=64)]
    ),
)


@record_kernel
def _condition(job: Any) -> None:
    """Lower the second side's `log_odds` by the causes that it shares with the first side's symptoms."""
    graph = job.graph
    for shot in range(len(job.symptoms)):
        costs, odds = job.costs[shot % len(job.costs)], job.cause_odds[shot % len(job.cause_odds)]
        log_odds = job.log_odds[shot]
        for index in range(list_nonzero(job.symptoms[shot], job.found)):
            symptom = job.found[index]
            for entry in range(graph.cause_starts[symptom], graph.cause_starts[symptom + 1]):
                partner = graph.partners[entry] - graph.decisive_columns
                if partner >= 0:
                    extra = odds[graph.causes[entry]] * np.exp(min(costs[symptom], 100.0))
                    log_odds[partner] -= np.log1p(extra * np.exp(min(log_odds[partner], 100.0)))


@record_kernel
def _pair_up(job: Any) -> None:
    """Cover the symptoms greedily by shared faults, then their own. `covered` says whether all were."""
    graph, found = job.graph, job.found
    for shot in range(len(job.symptoms)):
        costs, odds = job.costs[shot % len(job.costs)], job.cause_odds[shot % len(job.cause_odds)]
        present, faults = job.symptoms[shot], job.faults[shot]
        priors, count, pairs = job.priors[shot % len(job.priors)], list_nonzero(present, found), 0
        for index in range(count):
            for entry in range(graph.cause_starts[found[index]], graph.cause_starts[found[index] + 1]):
                partner, cause = graph.partners[entry], graph.causes[entry]
                if partner > found[index] and present[partner]:
                    gain, place = np.log(odds[cause]) + costs[found[index]] + costs[partner], pairs
                    while gain > 0 and place and job.gains[place - 1] < gain:
                        job.gains[place], job.causes[place] = job.gains[place - 1], job.causes[place - 1]
                        place -= 1
                    job.gains[place], job.causes[place], pairs = gain, cause, pairs + (gain > 0)
        for index in range(pairs):
            ends = job.ends[job.causes[index]]
            if present[ends[0]] and present[ends[1]]:
                present[ends[0]], present[ends[1]], faults[job.shared_faults[job.causes[index]]] = 0, 0, 1
        for index in range(count):
            best = -1
            for entry in range(job.own_starts[found[index]], job.own_starts[found[index] + 1]):
                if priors[job.own_faults[entry]] > (priors[best] if best >= 0 else 0.0):
                    best = job.own_faults[entry]
            if present[found[index]] and best >= 0:
                faults[best] = 1
            elif present[found[index]]:
                job.covered[shot] = 0


class FaultFinder:
    """Finds faults that flip the same observables as the symptoms, wherever such faults exist."""

    def __init__(self, graph: CorrelatedGraph, probabilities: NDArray[np.float64], seed: int) -> None:
        self.graph, self.tables, self.probabilities, self.seed = (
            graph,
            graph_tables(graph),
            probabilities,
            seed,
        )
        own = sp.csc_array(graph.symptoms[graph.own_faults])
        self._own_starts, self._own_faults = own.indptr.astype(np.intp), graph.own_faults[own.indices]
        self._ends = np.ascontiguousarray(graph.shared_causes())

    def corrections(
        self,
        symptoms: NDArray[np.uint8],
        syndromes: NDArray[np.bool_],
        solved: NDArray[np.bool_],
        probabilities: NDArray[np.float64] | None,
        weights: Weights | None,
        request: Request,
    ) -> tuple[NDArray[np.uint8], NDArray[np.bool_]]:
        """Returns the faults, and whether they explain each syndrome. It changes `symptoms`."""
        graph, given = self.graph, weights or self.graph.weights
        request = Request(assignments=True, cancelled=request.cancelled)
        exact = np.logical_not(graph.unexplained(symptoms, syndromes).any(axis=1))
        if len(unfinished := (solved & ~exact).nonzero()[0]):
            symptoms[unfinished, graph.boundary :], exact[unfinished] = self._second_side(
                symptoms[unfinished],
                syndromes[unfinished],
                weights.of(unfinished) if weights else given,
                request,
            )
        job = self._job(
            symptoms.copy(),
            given,
            priors=self.probabilities[None] if probabilities is None else probabilities,
            faults=np.zeros((len(symptoms), len(self.probabilities)), np.uint8),
            covered=exact.view(np.uint8),
            gains=np.empty(len(self._ends) + 1),
            causes=np.empty(len(self._ends) + 1, np.int32),
            ends=self._ends,
            shared_faults=graph.shared_faults,
            own_starts=self._own_starts,
            own_faults=self._own_faults,
        )
        _pair_up(job)

        # Some symptom has no fault of its own. Solve on the faults: within the chosen class, then anywhere.
        for with_class in (True, False):
            if not len(left := (solved & ~exact).nonzero()[0]):
                break
            cascade, targets = self._within_class if with_class else self._anywhere, syndromes[left]
            if with_class:
                targets = np.hstack([targets, graph.flipped_observables(symptoms[left])])
            own = None if probabilities is None else cascade.graph.weigh(probabilities[left])
            decoded = cascade.decode(targets, own, request)
            job.faults[left], exact[left] = decoded.assignments, decoded.solved
        return job.faults, exact

    def _job(self, symptoms: NDArray[np.uint8], weights: Weights, **fields: Any) -> Record:
        found = np.empty(symptoms.shape[1], np.int32)
        fields |= {"costs": weights.costs, "cause_odds": weights.cause_odds}
        return Record(graph=self.tables, symptoms=symptoms, found=found, **fields)

    def _second_side(
        self, symptoms: NDArray[np.uint8], syndromes: NDArray[np.bool_], weights: Weights, request: Request
    ) -> tuple[Any, NDArray[np.bool_]]:
        """Decode the side that only informed the answer, with the first side's symptoms taken as known."""
        log_odds = np.zeros((len(symptoms), 1)) + weights.costs[:, self.graph.boundary :]
        _condition(self._job(symptoms, weights, log_odds=log_odds))
        decoded = self._second.decode(
            syndromes[:, self.graph.second_detectors], Weights.independent(log_odds), request
        )
        return decoded.assignments, decoded.solved

    @cached_property
    def _second(self) -> Cascade:
        checks = self.graph.detectors[self.graph.second_detectors][:, self.graph.boundary :]
        return self._cascade(checks, np.full(checks.shape[1], 0.5))

    @cached_property
    def _within_class(self) -> Cascade:
        return self._on_faults(sp.vstack([self.graph.detectors, self.graph.observables]))

    @cached_property
    def _anywhere(self) -> Cascade:
        return self._on_faults(self.graph.detectors)

    def _on_faults(self, checks: sp.sparray) -> Cascade:
        return self._cascade(
            modulo_two((checks @ self.graph.symptoms.T).astype(np.int32)), self.probabilities
        )

    def _cascade(self, checks: sp.sparray, probabilities: NDArray[np.float64]) -> Cascade:
        whole = FaultGraph(checks, sp.csr_array((0, checks.shape[1])), probabilities)
        return Cascade(whole, _COMPLETION, seed=self.seed, logical=Logical(0.0, 0))
