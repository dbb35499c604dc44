"""Runs stages from cheap to thorough, each on the shots that the one before left in doubt."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from threading import Event

import numpy as np
from numpy.typing import NDArray

from ...engine.engine import Engine
from ...engine.run import Findings
from ...hooks.osd.hook import OSD
from ..graphs.decoding_graph import Formulation, Weights
from ..graphs.stage import Stage
from .answers import Ballot
from .confidence import Confidence

_POOL_BYTES = 256 << 20

# Below this distance, one sweep too often meets the syndrome with a chain on the wrong side of the code.
_LEAST_DISTANCE_FOR_ONE_SWEEP = 6


class Cascade:
    def __init__(
        self, formulation: Formulation, stages: Sequence[Stage], *, seed: int, distance: int
    ) -> None:
        self.formulation, self.scale = formulation, Confidence(distance)
        seeds = np.random.SeedSequence(seed).generate_state(len(stages)).tolist()
        self._earliest = 2 if len(stages) > 1 and distance < _LEAST_DISTANCE_FOR_ONE_SWEEP else 1
        useful = [*map(self._useful_part, stages[:-1]), stages[-1]]
        self.engines = [
            (stage, Engine(formulation.structure(stage), stage, seed=own_seed, earliest=self._earliest))
            for stage, own_seed in zip(useful, seeds, strict=True)
            if stage is not None
        ]
        pool_bytes = formulation.layout.num_variables * sum(stage.solutions for stage in stages)
        self._pooled_shots = max(_POOL_BYTES // max(pool_bytes, 1), 1)

    def _useful_part(self, stage: Stage) -> Stage | None:
        """A lone run without hooks is cut off once it is too late for its solution to be accepted."""
        if stage.members > 1 or stage.hooks:
            return stage
        iterations = np.arange(1.0, min(stage.max_iterations, 10_000) + 1)
        confidence = self.scale.of_convergence(iterations, partial=self.formulation.is_partial(stage))
        accepted = int(np.count_nonzero(confidence >= stage.accept))
        if accepted == len(iterations):
            return stage
        return replace(stage, max_iterations=accepted) if accepted >= self._earliest else None

    def decode(
        self,
        syndromes: NDArray[np.bool_],
        weights: Weights | None = None,
        *,
        polish: bool = False,
        keep_beliefs: bool = False,
        cancelled: Event | None = None,
    ) -> Ballot:
        """`weights` replaces the model's priors shot by shot."""
        formulation, pending = self.formulation, np.arange(len(syndromes))
        ballot = Ballot(formulation, self.scale, syndromes, weights, polish=polish, keep_beliefs=keep_beliefs)
        waiting = [(0, pending)] if len(pending) else []
        while waiting:
            step, shots = waiting.pop()
            unsure = self._run_stage(step, ballot, shots, syndromes, weights, cancelled)
            if len(unsure) and step + 1 < len(self.engines):
                # Pools of solutions are large, so a group goes through to the end before the next starts.
                group = self._pooled_shots if self.engines[step + 1][0].solutions > 1 else len(unsure)
                waiting += [
                    (step + 1, unsure[first : first + group]) for first in range(0, len(unsure), group)
                ]
        ballot.solved &= formulation.satisfiable(syndromes, weights)
        ballot.confidence = self.scale.after_effort(ballot.confidence, ballot.iterations) * ballot.solved
        return ballot

    def _run_stage(
        self,
        step: int,
        ballot: Ballot,
        shots: NDArray[np.intp],
        syndromes: NDArray[np.bool_],
        weights: Weights | None,
        cancelled: Event | None,
    ) -> NDArray[np.intp]:
        """Returns the shots that a further stage might help."""
        stage = self.engines[step][0]
        partial = self.formulation.is_partial(stage)
        accept = -np.inf if step == len(self.engines) - 1 else stage.accept
        done = np.zeros(len(shots), bool)
        for part, findings in self._propagate(step, ballot, shots, syndromes, weights, cancelled):
            ballot.count(findings, shots[part], partial=partial)
            done[part] = ballot.settle(shots[part], accept)
        if ballot.log_odds is not None and partial and (full := self._next_full_stage(step)) is not None:
            # The answers stand, but a stage that ignored some detectors has no beliefs about their faults.
            for _ in self._propagate(full, ballot, shots[done], syndromes, weights, cancelled):
                pass
        if any(isinstance(hook, OSD) for hook in stage.hooks):
            # What elimination cannot explain, nothing can.
            done |= ~ballot.solved[shots]
        return shots[~done]

    def _next_full_stage(self, step: int) -> int | None:
        later = enumerate(self.engines[step:], step)
        return next((index for index, (stage, _) in later if not self.formulation.is_partial(stage)), None)

    def _propagate(
        self,
        step: int,
        ballot: Ballot,
        shots: NDArray[np.intp],
        syndromes: NDArray[np.bool_],
        weights: Weights | None,
        cancelled: Event | None,
    ) -> Iterator[tuple[slice, Findings]]:
        """Run a stage's engine a chunk at a time, and enter the beliefs if the ballot keeps them."""
        stage, engine = self.engines[step]
        own, rows = None if weights is None else weights.of(shots), engine.structure.layout.num_rows
        chunks = engine.run(
            len(shots),
            inputs=self.formulation.inputs(stage, syndromes[shots], own),
            priors=None if own is None else own.log_odds[:, :rows],
            keep_beliefs=ballot.log_odds is not None,
            cancelled=cancelled,
        )
        for part, findings in chunks:
            if ballot.log_odds is not None and findings.beliefs is not None:
                ballot.log_odds[shots[part], :rows] = engine.arithmetic.decode(findings.beliefs)
            yield part, findings
