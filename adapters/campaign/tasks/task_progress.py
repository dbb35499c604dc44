"""One task's books: which shots to hand out next, and what has been counted."""

import math
from collections import Counter
from dataclasses import dataclass

import sinter

from .experiments import DETECTED, DISCARDED, SUCCESS, UNDETECTED
from .shot_ranges import next_shot, range_counts
from .task import BLOCK_SHOTS, Chunk, Tally, Task

_MAX_CHUNK_BLOCKS = 256
_MAX_CHUNK_BYTES = 2**26
_MAX_LOSSES = 3


@dataclass(frozen=True)
class Budget:
    """A task ends on reaching either; an absent limit is infinite."""

    shots: float
    errors: float


class TaskProgress:
    """Counts chunks strictly in the order of their shots, however they arrive.

    That makes the stored shots an unbroken prefix of the seed's sequence, and makes the block at
    which an error budget is met independent of the workers.
    """

    def __init__(self, task: Task, budget: Budget, seed: int, stored: dict[str, sinter.TaskStats]) -> None:
        self.task = task
        self._budget = budget
        self._seed = seed
        self._empty = sinter.TaskStats(task.strong_id(), task.decoder_name, task.metadata)
        self.total = stored.get(self._empty.strong_id, self._empty)
        self._unsaved = self._empty
        self._counted_to = self._issued_to = next_shot(self.total, seed)
        self._limit = self._counted_to + budget.shots - self.total.shots
        self._errors_seen = self.total.errors
        self._early: dict[int, Tally] = {}
        self._lost: list[Chunk] = []
        self._losses: Counter[Chunk] = Counter()
        self._latest_seconds_per_shot = math.inf

    @property
    def finished(self) -> bool:
        return self.total.shots >= self._budget.shots or self.total.errors >= self._budget.errors

    @property
    def has_work(self) -> bool:
        wants_more = self._issued_to < self._limit and self._errors_seen < self._budget.errors
        return not self.finished and (wants_more or bool(self._lost))

    def shots_left(self) -> float:
        """An estimate. Until a first error is seen, it supposes that the next shot is one."""
        if self.finished:
            return 0
        shots_per_error = max(self.total.shots, BLOCK_SHOTS) / max(self.total.errors, 1)
        return min(
            self._budget.shots - self.total.shots, (self._budget.errors - self.total.errors) * shots_per_error
        )

    def issue(self, seconds: float, sharers: int) -> Chunk:
        """About `seconds` of work, or less so that `sharers` workers end the task together."""
        if self._lost:
            return self._lost.pop()
        start = self._issued_to
        shots = min(
            seconds / self._latest_seconds_per_shot,
            (self.shots_left() - (start - self._counted_to)) / sharers,
            _MAX_CHUNK_BYTES / self.task.experiment.bytes_per_shot,
            _MAX_CHUNK_BLOCKS * BLOCK_SHOTS,
        )
        stop = (start // BLOCK_SHOTS + max(1, math.ceil(shots / BLOCK_SHOTS))) * BLOCK_SHOTS
        self._issued_to = int(min(stop, self._limit))
        return Chunk(self._seed, start, self._issued_to)

    def lose(self, chunk: Chunk) -> None:
        """Queue again a chunk whose worker died."""
        self._losses[chunk] += 1
        if self._losses[chunk] >= _MAX_LOSSES and not self.finished:
            raise ChildProcessError(
                f"{_MAX_LOSSES} workers died on the same shots of {self.task}. They may lack memory; or, if "
                'this is a script, it must call simulate under `if __name__ == "__main__":`'
            )
        self._lost.append(chunk)

    def receive(self, chunk: Chunk, tally: Tally) -> None:
        self._latest_seconds_per_shot = max(tally.seconds, 1e-9) / (chunk.stop - chunk.start)
        self._errors_seen += int(tally.counts[:, [DETECTED, UNDETECTED]].sum())
        self._early[chunk.start] = tally
        while not self.finished and self._counted_to in self._early:
            self._count(self._early.pop(self._counted_to))

    def take_unsaved(self) -> sinter.TaskStats:
        """Everything counted since the last call, as one row."""
        unsaved, self._unsaved = self._unsaved, self._empty
        return unsaved

    def _count(self, tally: Tally) -> None:
        running_errors = self.total.errors + tally.counts[:, [DETECTED, UNDETECTED]].sum(axis=1).cumsum()
        needed_blocks = (running_errors < self._budget.errors).sum() + 1
        counts = tally.counts[:needed_blocks].sum(axis=0).tolist()
        shots = sum(counts)
        custom_counts = range_counts(self._seed, self._counted_to, self._counted_to + shots)
        for block_counts in tally.custom_counts[:needed_blocks]:
            custom_counts.update(block_counts)
        if self.task.experiment.tells_failures_apart:
            custom_counts.update(
                success=counts[SUCCESS], detected=counts[DETECTED], undetected=counts[UNDETECTED]
            )
        row = self._empty.with_edits(
            shots=shots,
            errors=counts[DETECTED] + counts[UNDETECTED],
            discards=counts[DISCARDED],
            seconds=tally.seconds * shots / int(tally.counts.sum()),
            custom_counts=custom_counts,
        )
        self._counted_to += shots
        self._unsaved += row
        self.total += row
