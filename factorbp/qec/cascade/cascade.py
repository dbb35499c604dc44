"""Runs stages from cheap to thorough, each on what the one before left in doubt."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from dataclasses import dataclass
from threading import Event
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...engine.findings import Findings
from ...kernels.constants import IMPOSSIBLE
from ...kernels.records import Bytes, Int64s
from ..graphs.decoding_graph import DecodingGraph, WeightChanges, engine_priors
from ..graphs.stage import Stage
from .answers import Decoded, Store, enlarge_if_full, spread_answers
from .completion import explain_the_rest
from .engine_stage import EngineStage, enter_findings, write_syndromes
from .plan import StagePlan, plans_of
from .region_stage import RegionStage, run_stage
from .shots import set_changes
from .stopping import shots_that_stop
from .tables import tables_of
from .workspace import Workspace


@dataclass(frozen=True, kw_only=True)
class Request:
    """What a caller wants beyond the observables. `complete` assignments explain the informing basis too."""

    assignments: bool = False
    complete: bool = False
    beliefs: bool = False
    risks: bool = False
    cancelled: Event | None = None


class Cascade:
    """Threads may share it."""

    def __init__(self, graph: DecodingGraph, stages: Sequence[Stage], *, seed: int) -> None:
        self.graph, self.tables = graph, tables_of(graph)
        self.plans = plans_of(graph, stages, seed, self.tables.places.rarity)
        self._informs = graph.decisive_columns < graph.layout.num_rows
        self._idle = [self._new_workspace()]

    def decode(
        self,
        events: Bytes,
        changes: WeightChanges | None,
        request: Request,
        read: Callable[[Store], None] | None = None,
    ) -> Decoded:
        """`events` is packed as stim packs it. `changes` has each shot's own priors.

        `read` is shown the answers' columns, which is far cheaper than asking for assignments.
        """
        try:
            work = self._idle.pop()
        except IndexError:
            work = self._new_workspace()
        shots, answers = len(events), work.answers
        if shots > len(work.everyone) or request.risks != work.keeps_risks:
            work.make_room(shots, keep_risks=request.risks)
        work.shots.events = events
        if changes is not None or work.has_changes:
            set_changes(work.shots, changes)
            work.has_changes = changes is not None
        beliefs = self._priors(shots, changes) if request.beliefs else None
        self._run_stages(work, shots, changes, request, beliefs)
        if self._informs and (request.complete or (changes is not None and self._may_be_impossible(changes))):
            self._finish(explain_the_rest, work.completion, shots, request)
        decoded = Decoded(
            solved=answers.solved[:shots].astype(bool),
            flips=answers.flips[:shots].astype(bool),
            iterations=answers.iterations[:shots].copy(),
            confidence=answers.confidence[:shots].copy(),
            risks=answers.risks[:shots].copy() if request.risks else None,
            beliefs=beliefs,
        )
        if request.assignments:
            decoded.assignments = work.spreading.assignments = np.zeros(
                (shots, self.graph.layout.num_variables), np.uint8
            )
            spread_answers(work.spreading)
        if read is not None:
            read(answers.store)
        self._idle.append(work)
        return decoded

    def _new_workspace(self) -> Workspace:
        work = Workspace(self.tables, len(self.plans))
        work.jobs = [
            work.region_stage(plan) if plan.is_compiled else work.engine_stage(plan) for plan in self.plans
        ]
        return work

    def _run_stages(
        self, work: Workspace, count: int, changes: WeightChanges | None, request: Request, beliefs: Any
    ) -> None:
        pending = work.everyone
        for number, plan in enumerate(self.plans):
            job, is_last = work.jobs[number], number == len(self.plans) - 1
            if isinstance(job, RegionStage):
                if number:
                    job.pending = pending
                self._finish(run_stage, job, count, request)
                if not job.undone and beliefs is None and plan.stage.stop is None:
                    return
            else:
                self._run_engine(plan, job, pending[:count], changes, request, beliefs)
            pending = pending[:count]
            if is_last or plan.stage.stop is None:
                stops = (work.answers.done[pending] > 0) | is_last
            else:
                stops = shots_that_stop(plan.stage, work.answers, pending, self.tables.places.rarity)
                work.answers.done[pending] = stops
            if beliefs is not None and (plan.is_compiled or self.graph.is_partial(plan.stage)):
                self._fill_beliefs(number, work.shots.events, pending[stops], changes, request, beliefs)
            pending = pending[~stops]
            if not (count := len(pending)):
                return

    def _finish(self, kernel: Callable[..., int], job: Any, count: int, request: Request) -> None:
        """Call a kernel that returns early now and then, until it has done `count` shots."""
        done = 0
        while (done := kernel(job, done, count)) < count:
            if request.cancelled is not None and request.cancelled.is_set():
                raise CancelledError
            enlarge_if_full(job.answers.store, self.graph.layout.num_rows)

    def _may_be_impossible(self, changes: WeightChanges) -> bool:
        """Whether the basis that only informs may have no explanation under some shot's own priors."""
        return bool(
            self.tables.surroundings.invariant_names.any() or (changes.log_odds.values >= IMPOSSIBLE).any()
        )

    def _priors(self, shots: int, changes: WeightChanges | None) -> NDArray[np.float64]:
        common = self.graph.weights.log_odds
        return np.tile(common, (shots, 1)) if changes is None else changes.log_odds.applied_to(common[0])

    def _run_engine(
        self,
        plan: StagePlan,
        job: EngineStage,
        shots: Int64s,
        changes: WeightChanges | None,
        request: Request,
        beliefs: Any,
    ) -> None:
        answers, hard, stepped = job.answers, job.hard, plan.stage.region is not None
        if plan.is_first:
            answers.store.used = answers.solved[shots] = answers.iterations[shots] = answers.store.bounds[
                shots
            ] = 0
        hard.both_bases, hard.doubtful_above, hard.combiner.solution.joint = (
            plan.both_bases,
            plan.doubtful_above,
            plan.joint,
        )
        job.pending, job.syndromes = shots, np.zeros((len(shots), self.graph.detectors.shape[0]), np.uint8)
        write_syndromes(job)
        for part, findings in self._propagate(plan, job.syndromes, shots, changes, request, beliefs):
            answers.iterations[shots[part]] += findings.iterations
            job.pending, job.log, job.next_entry, job.columns = shots[part], findings.log, 0, findings.columns
            job.beliefs.rows = 1 if stepped else plan.stage.members
            if stepped and findings.beliefs is not None:
                findings.log_odds = plan.engine.arithmetic.decode(findings.beliefs).astype(np.float32)
            job.beliefs.log_odds = findings.log_odds
            self._finish(enter_findings, job, len(job.pending), request)
        if stepped or any(hook.exhaustive for hook in plan.stage.hooks):
            answers.done[shots] |= answers.solved[shots] == 0

    def _fill_beliefs(
        self,
        number: int,
        events: Bytes,
        shots: Int64s,
        changes: WeightChanges | None,
        request: Request,
        beliefs: Any,
    ) -> None:
        """The answers stand, but their stage has no beliefs about the faults that it left out."""
        own = self.plans[number]
        plan = next((later for later in self.plans[number:] if not self.graph.is_partial(later.stage)), own)
        if plan is not own or own.is_compiled:
            syndromes = np.unpackbits(
                events[shots], axis=1, count=self.graph.detectors.shape[0], bitorder="little"
            )
            for _ in self._propagate(plan, syndromes, shots, changes, request, beliefs):
                pass

    def _propagate(
        self,
        plan: StagePlan,
        syndromes: Bytes,
        shots: Int64s,
        changes: WeightChanges | None,
        request: Request,
        beliefs: Any,
    ) -> Iterator[tuple[slice, Findings]]:
        """Run a stage's engine a chunk at a time, and enter the beliefs if they are wanted."""
        engine, rows = plan.engine, plan.engine.structure.layout.num_rows
        own = None if changes is None else changes.of(shots).applied_to(self.graph.weights)
        chunks = engine.run(
            len(shots),
            inputs=self.graph.inputs(plan.stage, syndromes, own),
            priors=None if own is None else engine_priors(own.log_odds[:, :rows]),
            keep_beliefs=request.beliefs or engine.settings.region is not None,
            cancelled=request.cancelled,
        )
        for part, findings in chunks:
            if beliefs is not None and findings.beliefs is not None:
                beliefs[shots[part], :rows] = engine.arithmetic.decode(findings.beliefs)
            yield part, findings
