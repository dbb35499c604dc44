"""A sweep with its budget, its resume file and its workers."""

import math
import numbers
import os
from collections.abc import Sequence
from contextlib import ExitStack, closing
from typing import Any

import sinter

from factorbp.qec.decoders.threads import usable_cores

from ..progress import progress_bar
from .coordinator import Coordinator
from .report.status import fraction_done, summary
from .storage.resume_file import ResumeFile
from .tasks.task import BLOCK_SHOTS, Task
from .tasks.task_progress import Account, Budget
from .workers.dask_workers import DaskWorkers
from .workers.local_workers import LocalWorkers
from .workers.protocol import InProcess, Workers

DEFAULT_SHOTS = 10_000


class Campaign:
    """Its totals can be read after `run` has been interrupted, too."""

    def __init__(
        self, tasks: Sequence[Task], *, max_shots: int | None, max_errors: int | None, seed: int
    ) -> None:
        if max_shots is None and max_errors is None:
            max_shots = DEFAULT_SHOTS
        self._tasks = tasks
        self._budget = Budget(
            shots=math.inf if max_shots is None else _whole(max_shots, "max_shots", 1),
            errors=math.inf if max_errors is None else _whole(max_errors, "max_errors", 1),
        )
        self._seed = _whole(seed, "seed", 0)
        self._accounts: list[Account] = []

    def totals(self) -> list[sinter.TaskStats]:
        return [account.total for account in self._accounts]

    def run(
        self,
        *,
        processes: int | None,
        scheduler: str | None,
        save_resume_filepath: str | os.PathLike[str] | None,
        progress: bool,
    ) -> None:
        if processes is not None and scheduler is not None:
            raise ValueError(
                "both processes and a scheduler were given; a scheduler's own workers do the work"
            )
        processes = usable_cores() if processes is None else _whole(processes, "processes", 1)
        with ExitStack() as stack:
            file = (
                None
                if save_resume_filepath is None
                else stack.enter_context(ResumeFile(save_resume_filepath))
            )
            stored = file.totals if file else {}
            accounts = self._accounts = [
                Account(task, self._budget, self._seed, stored) for task in self._tasks
            ]
            if all(account.finished for account in accounts):
                return
            workers = stack.enter_context(closing(self._workers(processes, scheduler)))
            show = stack.enter_context(progress_bar("simulating", total=1, enabled=progress))
            Coordinator(accounts, workers, file).run(
                lambda count: show(fraction_done(accounts), summary(accounts, count))
            )

    def _workers(self, processes: int, scheduler: str | None) -> Workers:
        if scheduler is not None:
            return DaskWorkers(scheduler)
        if processes == 1:
            return InProcess()
        unfinished = sum(not account.finished for account in self._accounts)
        return LocalWorkers(math.ceil(min(processes, unfinished * (self._budget.shots / BLOCK_SHOTS + 1))))


def _whole(value: Any, name: str, least: int) -> int:
    """Floats such as 1e9 are welcome."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} is {value!r:.60}; expected a whole number")
    if not least <= float(value) < math.inf or value % 1:
        raise ValueError(f"{name} is {value}; expected a whole number of at least {least}")
    return value if isinstance(value, int) else int(float(value))
