"""One experiment with one decoder, and the work a worker does on it.

An experiment and a seed define an endless numbered sequence of shots, drawn in blocks that each
have a seed of their own. A chunk is a range of that sequence, so how the work is cut up and who
does it changes no shot.
"""

import copy
import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from factorbp.qec.decoders.decoder import Decoder
from factorbp.qec.graphs.stage import Stage

from .experiments import DISCARDED, Experiment, Shots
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

    def strong_id(self) -> str:
        # sinter insists that rows with one id have one name and one metadata.
        names = [self.metadata, self.decoder_name]
        settings = [self.stages, self.decoder_seed, self.discard_below]
        return ID_PREFIX + fingerprint([self.experiment.identity, names, settings])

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
        outcomes, confidence = self._task.experiment.judge(self._decoder, self._sample(chunk))
        if self._task.discard_below is not None:
            outcomes[confidence < self._task.discard_below] = DISCARDED
        blocks = np.arange(chunk.start, chunk.stop) // BLOCK_SHOTS - chunk.start // BLOCK_SHOTS
        counts = np.bincount(4 * blocks + outcomes, minlength=4 * (blocks[-1] + 1)).reshape(-1, 4)
        return Tally(counts, time.perf_counter() - began)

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
