"""A sweep with its budget, its resume file and its workers."""

import math
import os
import warnings
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing
from typing import Any

import numpy as np
import sinter

from factorbp.qec.decoders.threads import usable_cores
from factorbp.validation import require_count

from ..progress import progress_bar
from .coordinator import Coordinator
from .report.status import fraction_done, summary
from .storage.resume_file import ResumeFile
from .tasks.task import BLOCK_SHOTS, Task
from .tasks.task_progress import Budget, TaskProgress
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
        self._accounts: list[TaskProgress] = []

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
                TaskProgress(task, self._budget, self._seed, stored) for task in self._tasks
            ]
            _announce_new_tasks(accounts, stored, save_resume_filepath)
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
    is_whole_float = isinstance(value, float | np.floating) and float(value).is_integer()
    return require_count(name, int(value) if is_whole_float else value, least)


def _announce_new_tasks(
    accounts: Sequence[TaskProgress], stored: Mapping[str, sinter.TaskStats], path: Any
) -> None:
    """Say so when a task begins afresh although the file has rows that look like its own."""
    ours = {account.total.strong_id for account in accounts}
    others = [total for total in stored.values() if total.strong_id not in ours]
    for account in accounts:
        task = account.task
        names = task.decoder_name, task.metadata
        shots = sum(total.shots for total in others if (total.decoder, total.json_metadata) == names)
        if shots and not account.total.shots:
            strength = f" at p = {task.metadata['p']}" if "p" in task.metadata else ""
            warnings.warn(
                f"{task}{strength} begins a new task: the {shots:,} shots of that name in {os.fspath(path)} "
                "came from another version of the decoder, or from other settings or another circuit or "
                "code. They stay in the file, and are not added to the new ones",
                stacklevel=4,
            )
