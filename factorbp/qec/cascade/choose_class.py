"""The choice among solutions: the best of each logical class, then the likeliest class as a whole."""

from typing import Any

import numpy as np

from ...kernels.compile import kernel, subroutine
from .cycle_components import Wiring, class_key, compare, improve, log_multiplicity, new_work

MAX_CLASSES = 8

# A class this many nats behind the best is not worth improving further.
HOPELESS = 25.0


@subroutine
def _copy(target: Any, source: Any) -> None:
    for index in range(len(target)):
        target[index] = source[index]


@kernel
def choose_solution(
    wiring: Wiring,
    costs: Any,
    odds: Any,
    candidates: Any,
    unexplained_by_first: Any,
    polish: bool,
    chosen: Any,
    agreeing: Any,
) -> float:
    """Write the best solution of the likeliest class into `chosen`.

    Returns that class's lead over the next in nats, infinite if there is no other, and marks its
    candidates in `agreeing`. Candidates of a single class are improved only if `polish` is set.
    """
    count, size = candidates.shape
    work, first = new_work(wiring, costs, odds, candidates, len(unexplained_by_first)), candidates[0]
    _copy(chosen, first)

    keys, unanimous = np.empty(count, np.uint64), True
    for candidate in range(count):
        donor = candidates[candidate]
        keys[candidate] = class_key(work, first, donor)
        unanimous &= keys[candidate] == 0
    if unanimous and not polish:
        agreeing[:] = True
        return np.inf

    relative = np.empty(count)
    for candidate in range(count):
        relative[candidate] = compare(work, chosen, unexplained_by_first, candidates[candidate], -np.inf)
    best, unexplained = (
        np.empty((MAX_CLASSES, size), np.uint8),
        np.empty((MAX_CLASSES, len(work.claimant)), np.bool_),
    )
    class_keys, behind, classes = np.empty(MAX_CLASSES, np.uint64), np.zeros(MAX_CLASSES), 0
    while classes < MAX_CLASSES:
        lightest = 0
        for candidate in range(count):
            lightest = candidate if relative[candidate] < relative[lightest] else lightest
        if relative[lightest] == np.inf:
            break
        for candidate in range(count):
            relative[candidate] = np.inf if keys[candidate] == keys[lightest] else relative[candidate]
        class_keys[classes] = keys[lightest]
        solution, residue = best[classes], unexplained[classes]
        _copy(solution, first)
        _copy(residue, unexplained_by_first)
        compare(work, solution, residue, candidates[lightest], np.inf)
        if classes:
            improve(work, solution, residue, best[0])
            behind[classes] = compare(work, best[0], unexplained[0], solution, -np.inf)
        for candidate in range(count if behind[classes] < HOPELESS else 0):
            improve(work, solution, residue, candidates[candidate])
        classes += 1

    winner, lowest, runner_up = 0, np.inf, np.inf
    for one in range(classes):
        for other in range(classes if behind[one] < HOPELESS else 0):
            improve(work, best[one], unexplained[one], best[other])
        cost = compare(work, best[0], unexplained[0], best[one], -np.inf)
        if classes > 1 and behind[one] < HOPELESS:
            cost -= log_multiplicity(work, best[one], unexplained[one], candidates)
        if cost < lowest:
            winner, lowest, runner_up = one, cost, lowest
        else:
            runner_up = min(runner_up, cost)
    _copy(chosen, best[winner])
    for candidate in range(count):
        agreeing[candidate] = keys[candidate] == class_keys[winner]
    return runner_up - lowest
