"""Runs stages from cheap to thorough, each on the shots that the one before left in doubt."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from threading import Event

import numpy as np
from numpy.typing import NDArray

from ...engine.engine import Engine
from ...engine.findings import Findings
from ...kernels.records import Record
from ...kernels.steps import Step
from ..graphs.decoding_graph import DecodingGraph, Weights, engine_priors
from ..graphs.light_logicals import Logical
from ..graphs.model_traits import traits_of
from ..graphs.stage import Stage
from .answers import Answers
from .choose_class import weigh_pool
from .confidence import SETTLED
from .verdict import judge
from .workspace import graph_tables, new_workspace

# One sweep depends too much on its order for its beliefs to show what is in doubt.
_EARLIEST_IN_A_CASCADE = 2


@dataclass(frozen=True, kw_only=True)
class Request:
    """What a caller wants beyond the observables. `polish` asks for a light solution within the class."""

    assignments: bool = False
    polish: bool = False
    beliefs: bool = False
    risks: bool = False
    cancelled: Event | None = None


class Cascade:
    """Threads may share it. `logical` is the model's lightest logical error, as far as that is known."""

    def __init__(self, graph: DecodingGraph, stages: Sequence[Stage], *, seed: int, logical: Logical) -> None:
        self.graph, self.stages, self.logical = graph, tuple(stages), logical
        self.traits = traits_of(graph, logical)
        if not any(stage.rivals for stage in stages):
            # Only a search for rivals can clear an unusual answer.
            self.traits = self.traits._replace(unusual_weight=np.inf)
        seeds = np.random.SeedSequence(seed).generate_state(len(stages)).tolist()
        earliest = _EARLIEST_IN_A_CASCADE if len(stages) > 1 else 1
        self.engines = [
            Engine(graph.structure(stage), stage, seed=own_seed, earliest=earliest)
            for stage, own_seed in zip(stages, seeds, strict=True)
        ]
        self._tables, self._idle = graph_tables(graph), list[Record]()
        self._weighs = len(stages) > 1 or any(
            stage.rivals or stage.members > 1 or stage.hooks for stage in stages
        )

    def decode(self, syndromes: NDArray[np.bool_], weights: Weights | None, request: Request) -> Answers:
        """`weights` replaces the model's priors shot by shot."""
        graph, given, syndromes = self.graph, weights or self.graph.weights, np.ascontiguousarray(syndromes)
        answers = Answers(
            graph, len(syndromes), weights, keep_beliefs=request.beliefs, keep_risks=request.risks
        )
        work = self._borrow()
        answers.bind(work)
        work.syndromes, work.polish = syndromes.view(np.uint8), request.polish
        work.priors, work.cause_odds = given.single_log_odds, given.cause_odds
        possible = graph.satisfiable(syndromes, weights)
        shots = np.arange(len(syndromes))
        for number, stage in enumerate(self.stages):
            if not len(shots):
                break
            self._prepare(work, number, given)
            for part, findings in self._propagate(number, answers, shots, syndromes, weights, request):
                self._enter(findings, shots[part], answers, work)
            done = (answers.signs[shots, SETTLED] > 0) | (number == len(self.stages) - 1)
            if (
                request.beliefs
                and graph.is_partial(stage)
                and (full := self._next_full_stage(number)) is not None
            ):
                # The answers stand, but this stage has no beliefs about the faults that it ignored.
                for _ in self._propagate(full, answers, shots[done], syndromes, weights, request):
                    pass
            if any(hook.exhaustive for hook in stage.hooks):
                done |= ~answers.solved[shots]
            shots = shots[~done]
        self._idle.append(work)
        answers.solved &= possible
        answers.confidence *= answers.solved
        if request.assignments:
            answers.assignments = graph.layout.assignments(answers.columns, *answers.bounds[:, :2].T)
        return answers

    def _prepare(self, work: Record, number: int, weights: Weights) -> None:
        stage, graph, last = self.stages[number], self.graph, number == len(self.stages) - 1
        work.is_last, work.members_a_shot, work.searches = last, stage.members, stage.rivals
        work.enough_unseen = enough = stage.accept + stage.accept_share * self.traits.rarity
        # What an earlier stage doubted is not accepted under a lower bar without a search.
        work.search_below = max(enough, work.search_below if number else 0.0)
        # The other basis may yet reverse a lead, and so a partial stage must rule out known rivals too.
        work.enough_lead = np.inf if last else enough if graph.is_partial(stage) else stage.accept
        work.joint = weights.cause_odds.size > 0 and self.engines[number].structure.layout is graph.layout
        work.costs = weights.costs if work.joint else weights.log_odds

    def _borrow(self) -> Record:
        with suppress(IndexError):
            return self._idle.pop()
        work = new_workspace(self.graph, self._tables, self.traits)
        if self._weighs:
            work.weigh_kernel, work.weigh_record = Step(weigh_pool, work).addresses
        return work

    def _enter(self, findings: Findings, shots: NDArray[np.intp], answers: Answers, work: Record) -> None:
        answers.iterations[shots] += findings.iterations
        work.shots, work.log, work.next_entry = shots, findings.log, 0
        work.found_columns, work.beliefs = findings.columns, findings.log_odds
        problem = 0
        while (problem := judge(work, problem)) < len(shots):
            answers.enlarge(work)

    def _next_full_stage(self, number: int) -> int | None:
        later = enumerate(self.stages[number:], number)
        return next((index for index, stage in later if not self.graph.is_partial(stage)), None)

    def _propagate(
        self,
        number: int,
        answers: Answers,
        shots: NDArray[np.intp],
        syndromes: NDArray[np.bool_],
        weights: Weights | None,
        request: Request,
    ) -> Iterator[tuple[slice, Findings]]:
        """Run a stage's engine a chunk at a time, and enter the beliefs if they are wanted."""
        stage, engine = self.stages[number], self.engines[number]
        own, rows = None if weights is None else weights.of(shots), engine.structure.layout.num_rows
        chunks = engine.run(
            len(shots),
            inputs=self.graph.inputs(stage, syndromes, shots, own),
            priors=None if own is None else engine_priors(own.log_odds[:, :rows]),
            keep_beliefs=request.beliefs,
            cancelled=request.cancelled,
        )
        for part, findings in chunks:
            if answers.beliefs is not None and findings.beliefs is not None:
                answers.beliefs[shots[part], :rows] = engine.arithmetic.decode(findings.beliefs)
            yield part, findings
