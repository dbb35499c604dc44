"""One experiment with one decoder, and the work a worker does on it.

An experiment and a seed define an endless numbered sequence of shots, drawn in blocks that each
have a seed of their own. A chunk is a range of that sequence, so how the work is cut up and who
does it changes no shot.
"""

import copy
import time
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from factorbp.qec.decoders.decoder import Decoder
from factorbp.qec.graphs.stage import Stage

from .counting import Counting, confidence_counts, mistake_counts
from .decoder_version import CONFIDENCE_VERSION, decoder_version
from .experiments import DETECTED, DISCARDED, UNDETECTED, CircuitExperiment, Experiment, Shots, Verdicts
from .identity import fingerprint
from .names import experiment_name
from .shot_ranges import ID_PREFIX

BLOCK_SHOTS = 1024  # part of the resume format: stored positions refer to these blocks
_WARM_UP_SHOTS = 16


@dataclass(frozen=True)
class Task:
    experiment: Experiment
    metadata: dict[str, Any]
    decoder_name: str
    stages: tuple[Stage, ...]
    decoder_seed: int
    discard_below: float | None
    counting: Counting = field(default_factory=Counting)

    def decoder_identity(self) -> list[Any]:
        """What decides the decoder's answers, for `fingerprint`. A version of 1 leaves no trace in it."""
        versions = {"decoder": decoder_version(self.stages)}
        if self.discard_below is not None or self.counting.count_confidence:
            versions["confidence"] = CONFIDENCE_VERSION
        changed = [(part, version) for part, version in versions.items() if version != 1]
        return [self.stages, self.decoder_seed, self.discard_below, *changed]

    def strong_id(self) -> str:
        # sinter insists that rows with one id have one name and one metadata.
        names = [self.metadata, self.decoder_name]
        counting = sorted(self.counting.in_force().items())
        return ID_PREFIX + fingerprint([self.experiment.identity, names, self.decoder_identity(), *counting])

    def __str__(self) -> str:
        return f"{experiment_name(self.metadata)} with {self.decoder_name}"


@dataclass(frozen=True)
class Chunk:
    """Shots `start` to `stop`, the latter excluded, of the sequence that `seed` names."""

    seed: int
    start: int
    stop: int


@dataclass(frozen=True)
class Tally:
    counts: np.ndarray
    """(blocks, 4): for each block that the chunk touches, its shots by outcome."""
    seconds: float
    custom_counts: tuple[Counter[str], ...] = ()
    """For each block, the further counts that the task asks for; or empty, if it asks for none."""


class Runner:
    """A task with its decoder built."""

    def __init__(self, task: Task) -> None:
        self._task = task
        try:
            # The copy keeps a hook that writes to itself from changing the caller's settings.
            stages = copy.deepcopy(task.stages)
            self._decoder = Decoder(task.experiment.model(), stages, seed=task.decoder_seed, threads=1)
        except ValueError as error:
            raise ValueError(f"{task}: {error}") from error
        self.count(Chunk(0, 0, _WARM_UP_SHOTS))  # so that loading kernels is not timed as decoding

    def count(self, chunk: Chunk) -> Tally:
        began = time.perf_counter()
        shots = self._sample(chunk)
        blocks = np.arange(chunk.start, chunk.stop) // BLOCK_SHOTS - chunk.start // BLOCK_SHOTS
        decoded = self._passes_postselection(shots)
        verdicts = self._judge({name: rows[decoded] for name, rows in shots.items()})
        outcomes = np.full(len(blocks), DISCARDED)
        outcomes[decoded] = verdicts.outcomes
        counts = np.bincount(4 * blocks + outcomes, minlength=4 * (blocks[-1] + 1)).reshape(-1, 4)
        custom_counts = tuple(
            self._count_events(shots, blocks == block)
            + self._count_verdicts(verdicts, blocks[decoded] == block)
            for block in range(len(counts) if self._task.counting.in_force() else 0)
        )
        return Tally(counts, time.perf_counter() - began, custom_counts)

    def _passes_postselection(self, shots: Shots) -> np.ndarray | slice:
        """An index of the shots in which no postselected detector fired."""
        if not self._task.counting.postselected_detectors:
            return slice(None)
        events = shots["detectors"]
        watched = np.zeros(8 * events.shape[1], bool)
        watched[list(self._task.counting.postselected_detectors)] = True
        return np.count_nonzero(events & np.packbits(watched, bitorder="little"), axis=1) == 0

    def _judge(self, shots: Shots) -> Verdicts:
        task = self._task
        verdicts = task.experiment.judge(self._decoder, shots)
        if task.discard_below is not None:
            verdicts.outcomes[verdicts.confidence < task.discard_below] = DISCARDED
        if verdicts.mistakes is not None:
            watched = list(task.counting.postselected_observables)
            verdicts.outcomes[verdicts.mistakes[:, watched].any(axis=1)] = DISCARDED
        return verdicts

    def _count_events(self, shots: Shots, in_block: np.ndarray) -> Counter[str]:
        """As in sinter, these counts include the shots that are then discarded."""
        experiment = self._task.experiment
        if not (self._task.counting.count_detection_events and isinstance(experiment, CircuitExperiment)):
            return Counter()
        events = shots["detectors"][in_block]
        return Counter(
            detection_events=int(np.bitwise_count(events).sum()),
            detectors_checked=experiment.num_detectors * len(events),
        )

    def _count_verdicts(self, verdicts: Verdicts, in_block: np.ndarray) -> Counter[str]:
        kept = in_block & (verdicts.outcomes != DISCARDED)
        failed = in_block & ((verdicts.outcomes == DETECTED) | (verdicts.outcomes == UNDETECTED))
        counts: Counter[str] = Counter()
        if self._task.counting.count_confidence:
            counts.update(confidence_counts(verdicts.confidence[kept], "confidence"))
            counts.update(confidence_counts(verdicts.confidence[failed], "confidence_errors"))
        if self._task.counting.count_observable_error_combos and verdicts.mistakes is not None:
            counts.update(mistake_counts(verdicts.mistakes[failed]))
        return counts

    def _sample(self, chunk: Chunk) -> Shots:
        experiment = self._task.experiment
        first, offset = divmod(chunk.start, BLOCK_SHOTS)
        blocks = [
            experiment.sample(
                BLOCK_SHOTS, int(fingerprint([experiment.identity, chunk.seed, block])[:16], 16)
            )
            for block in range(first, -(-chunk.stop // BLOCK_SHOTS))
        ]
        wanted = slice(offset, offset + chunk.stop - chunk.start)
        return {name: np.concatenate([block[name] for block in blocks])[wanted] for name in blocks[0]}
