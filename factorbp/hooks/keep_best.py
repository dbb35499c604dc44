"""Remembering the heaviest assignment that a run passes through."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ..engine.hook import Hook
from ..engine.problems import Problems

Weigh = Callable[[NDArray[np.intp], NDArray[np.integer]], NDArray[np.float64]]


class KeepBest(Hook):
    """Max-product on loops may visit a good assignment and leave it again.

    `weigh(rows, assignments)` gives the log weights of assignments to those problems. Like `Trace`, this
    stores what it sees, so it serves one chunk of problems at a time.
    """

    # Weighing costs about as much as an iteration.
    every = 8

    def __init__(self, weigh: Weigh, problems: int, variables: int) -> None:
        self._weigh = weigh
        self.log_weights = np.full(problems, -np.inf)
        self.assignments = np.zeros((problems, variables), np.intp)

    def start(self, problems: Problems) -> None:
        problems.notes("row")[:] = np.arange(len(problems))

    def step(self, problems: Problems) -> None:
        self.offer(problems.notes("row"), problems.assignment)

    def offer(self, rows: NDArray[np.intp], assignments: NDArray[np.integer]) -> None:
        """Of equals, the later is kept."""
        log_weights = self._weigh(rows, assignments)
        better = log_weights >= self.log_weights[rows]
        self.log_weights[rows[better]], self.assignments[rows[better]] = (
            log_weights[better],
            assignments[better],
        )
