"""Hands chunks to workers and saves what comes back, until every task has met its budget."""

import itertools
import time
from collections import Counter
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field

from .storage.resume_file import ResumeFile
from .tasks.task import Chunk
from .tasks.task_progress import TaskProgress
from .workers.protocol import Workers

_POLL_SECONDS = 0.2
_SAVE_SECONDS = 1.0
_CHUNK_SECONDS = 1.0
_MAX_CHUNKS_PER_SECOND = 50  # a large cluster gets longer chunks, or it would wait on its scheduler


@dataclass
class _Seat:
    """What one worker is doing."""

    account: TaskProgress | None = None
    running: dict[int, tuple[TaskProgress, Chunk]] = field(default_factory=dict)


class Coordinator:
    """A worker stays with one task until that has nothing to hand out, so it builds each decoder once."""

    def __init__(
        self, accounts: Sequence[TaskProgress], workers: Workers, resume_file: ResumeFile | None
    ) -> None:
        self._accounts = accounts
        self._workers = workers
        self._resume_file = resume_file
        self._seats: dict[Hashable, _Seat] = {}
        self._sharers: Counter[TaskProgress | None] = Counter()
        self._tickets = itertools.count()

    def run(self, report: Callable[[int], None]) -> None:
        """`report` is called often, with the number of workers."""
        next_save = time.monotonic()
        try:
            while not all(account.finished for account in self._accounts):
                capacities = self._workers.capacities()
                self._release_dead(capacities)
                self._hand_out(capacities)
                report(len(capacities))
                for worker, ticket, tally in self._workers.collect(_POLL_SECONDS):
                    account, chunk = self._seats[worker].running.pop(ticket)
                    account.receive(chunk, tally)
                if time.monotonic() >= next_save and self._save():
                    next_save = time.monotonic() + _SAVE_SECONDS
        finally:
            self._save()

    def _release_dead(self, living: Mapping[Hashable, int]) -> None:
        for worker in self._seats.keys() - living.keys():
            seat = self._seats.pop(worker)
            self._sharers[seat.account] -= 1
            for account, chunk in seat.running.values():
                account.lose(chunk)

    def _hand_out(self, capacities: Mapping[Hashable, int]) -> None:
        for worker in capacities.keys() - self._seats.keys():
            self._seats[worker] = _Seat()
        seconds = max(_CHUNK_SECONDS, len(capacities) / _MAX_CHUNKS_PER_SECOND)
        for worker, seat in self._seats.items():
            while len(seat.running) < capacities[worker]:
                account = self._account_for(seat)
                if account is None:
                    return
                ticket = next(self._tickets)
                chunk = account.issue(seconds, self._sharers[account] * capacities[worker])
                seat.running[ticket] = account, chunk
                self._workers.submit(worker, ticket, account.task, chunk)

    def _account_for(self, seat: _Seat) -> TaskProgress | None:
        """The worker's own task while that has work, then the one with the fewest workers."""
        if seat.account is None or not seat.account.has_work:
            open_accounts = (account for account in self._accounts if account.has_work)
            chosen = min(open_accounts, key=self._sharers.__getitem__, default=None)
            if chosen is None:
                return None
            self._sharers[seat.account] -= 1
            self._sharers[chosen] += 1
            seat.account = chosen
        return seat.account

    def _save(self) -> bool:
        """Write a row for each task that has advanced, and say whether any had."""
        # Taken before it is written: an interrupt or a full disk can drop a row but never repeat one.
        rows = [row for account in self._accounts if (row := account.take_unsaved()).shots]
        if rows and self._resume_file is not None:
            self._resume_file.append(rows)
        return bool(rows)
