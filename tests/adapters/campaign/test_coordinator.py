"""The coordinator against workers that finish out of order and die, chosen by a seed."""

import itertools
import math
import random

import pytest
import sinter
from campaign_support import PLAIN, counts, repetition_circuit

from factorbp.adapters import simulate
from factorbp.adapters.campaign.coordinator import Coordinator
from factorbp.adapters.campaign.report.status import fraction_done
from factorbp.adapters.campaign.storage.resume_file import ResumeFile
from factorbp.adapters.campaign.tasks.sweep import sweep
from factorbp.adapters.campaign.tasks.task import Chunk, Runner, Tally
from factorbp.adapters.campaign.tasks.task_progress import Budget, TaskProgress

CIRCUITS = [repetition_circuit(0.05), repetition_circuit(0.2)]


class UnrulyWorkers:
    def __init__(self, seed, *, deaths=0, interrupt_after=math.inf):
        self.random = random.Random(seed)
        self.names = itertools.count()
        self.held = {next(self.names): [] for _ in range(5)}
        self.deaths, self.chunks_left = deaths, interrupt_after
        self.runners, self.history = {}, {}

    def capacities(self):
        if self.deaths and self.random.random() < 0.5:
            self.deaths -= 1
            del self.held[self.random.choice(list(self.held))]
            self.held[next(self.names)] = []
        return dict.fromkeys(self.held, 2)

    def submit(self, worker, ticket, task, chunk):
        self.held[worker].append((ticket, task, chunk))
        self.history.setdefault(worker, []).append(id(task))

    def collect(self, timeout):
        self.chunks_left -= 1
        if self.chunks_left < 0:
            raise KeyboardInterrupt
        worker = self.random.choice([worker for worker, chunks in self.held.items() if chunks])
        ticket, task, chunk = self.held[worker].pop(self.random.randrange(len(self.held[worker])))
        if id(task) not in self.runners:
            self.runners[id(task)] = Runner(task)
        return [(worker, ticket, self.runners[id(task)].count(chunk))]


def coordinate(workers, budget, file=None):
    stored = file.totals if file else {}
    accounts = [TaskProgress(task, budget, 0, stored) for task in sweep(CIRCUITS, (), (), None, PLAIN)]
    Coordinator(accounts, workers, file).run(lambda workers: None)
    assert fraction_done(accounts) == pytest.approx(1)
    return [account.total for account in accounts]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("errors", [None, 700])
def test_counts_do_not_depend_on_order_deaths_or_interruptions(tmp_path, seed, errors):
    expected = simulate(circuits=CIRCUITS, decoders=PLAIN, max_shots=15_000, max_errors=errors, processes=1)
    budget, path = Budget(15_000, errors or math.inf), tmp_path / "stats.csv"
    with ResumeFile(path) as file, pytest.raises(KeyboardInterrupt):
        coordinate(UnrulyWorkers(seed, interrupt_after=9), budget, file)
    with ResumeFile(path) as file:
        assert counts(coordinate(UnrulyWorkers(seed, deaths=2), budget, file)) == counts(expected)
    stored = {total.strong_id: total for total in sinter.read_stats_from_csv_files(path)}
    assert counts(stored[total.strong_id] for total in expected) == counts(expected)


def test_a_worker_never_returns_to_a_task():
    workers = UnrulyWorkers(0)
    coordinate(workers, Budget(math.inf, 300))
    for tasks in workers.history.values():
        assert len(list(itertools.groupby(tasks))) == len(set(tasks))


def test_chunks_grow_to_about_a_second_and_a_deadly_one_ends_the_run():
    (task,) = sweep(CIRCUITS[0], (), (), None, PLAIN)
    account = TaskProgress(task, Budget(10**9, math.inf), 0, {})
    first = account.issue(1.0, 1)
    assert first == Chunk(0, 0, 1024)
    account.receive(first, Tally(Runner(task).count(first).counts, seconds=0.125))
    second = account.issue(1.0, 1)
    assert second == Chunk(0, 1024, 9 * 1024)
    for _ in range(2):
        account.lose(second)
        assert account.issue(1.0, 1) == second
    with pytest.raises(ChildProcessError, match="3 workers died"):
        account.lose(second)
