"""Runs decoders on the same shots of a circuit, taking turns so that all meet the same machine."""

import time
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import stim
from peers import Predict

import factorbp as fbp

_BLOCK_SHOTS = 1 << 14
_SINTER_BATCH = 1024


@dataclass
class Entrant:
    predict: Predict
    allowed_seconds: float
    most_errors: float = float("inf")
    errors: int = 0
    shots: int = 0
    seconds: float = 0.0
    batch: int = 1

    def progress(self, max_shots: int) -> float:
        return max(
            self.seconds / self.allowed_seconds, self.shots / max_shots, self.errors / self.most_errors
        )

    @property
    def milliseconds(self) -> float:
        return 1e3 * self.seconds / self.shots


def race(circuit: stim.Circuit, entrants: Mapping[str, Entrant], *, max_shots: int, seed: int) -> None:
    """Batches double up to sinter's largest, while they take under a second. Times are CPU times."""
    sampler = circuit.compile_detector_sampler(seed=seed)
    blocks = [sampler.sample(_BLOCK_SHOTS, separate_observables=True, bit_packed=True)]
    for entrant in entrants.values():
        entrant.predict(blocks[0][0][:1])
    while running := [entrant for entrant in entrants.values() if entrant.progress(max_shots) < 1]:
        entrant = min(running, key=lambda each: each.progress(max_shots))
        block, first = divmod(entrant.shots, _BLOCK_SHOTS)
        if block == len(blocks):
            blocks.append(sampler.sample(_BLOCK_SHOTS, separate_observables=True, bit_packed=True))
        size = min(entrant.batch, max_shots - entrant.shots)
        events, flips = (array[first : first + size] for array in blocks[block])
        start = time.process_time()
        predictions = entrant.predict(events)
        took = time.process_time() - start
        entrant.errors += int((predictions != flips).any(axis=1).sum())
        entrant.shots += len(events)
        entrant.seconds += took
        if took < 1:
            entrant.batch = min(2 * entrant.batch, _SINTER_BATCH)


def timed(decoder: fbp.Decoder, events: np.ndarray, flips: np.ndarray) -> tuple[int, float]:
    """The failures, and the CPU time per shot in milliseconds."""
    decoder.decode_batch(events[:16])
    start = time.process_time()
    failures = int((decoder.decode_batch(events).observables != flips).any(axis=1).sum())
    return failures, 1e3 * (time.process_time() - start) / len(events)
