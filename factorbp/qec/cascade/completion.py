"""Explains the basis that only informs, once the answer in the other is known."""

import numpy as np

from ...kernels.compile import record_kernel, subroutine
from ...kernels.records import Record, Singles, part
from ...kernels.regions.state import Priors
from ...kernels.steps import Bound, run
from ..classes.solution import list_set
from ..graphs.stage import Stage
from .answers import Answers, has_room
from .hard_parts import HardPart, enter_answer, put_away
from .region_solver import RegionSolver
from .region_stage import UPDATES_A_CALL

COMPLETION = Stage(rule="min-sum", scale="soft", graph="observed", region=0.8, members=16, max_iterations=3)


class Completion(Record):
    """`zeros` has one for each column."""

    answers: Answers
    solver: RegionSolver
    reopen: Bound
    solve: Bound
    zeros: Singles


@subroutine
def _condition(hard: HardPart, common: Priors, undo: bool) -> None:
    """Make likelier each column that shares a cause with one of the answer's."""
    graph, priors = hard.combiner.solution.columns.graph, hard.shots.priors
    for index in range(hard.num_settled):
        column = hard.store.columns[hard.settled[index]]
        for entry in range(graph.cause_starts[column], graph.cause_starts[column + 1]):
            partner, shared = graph.partners[entry], priors.cause_costs[graph.causes[entry]]
            if (
                partner >= hard.combiner.solution.columns.decisive
                and priors.cause_odds[graph.causes[entry]] > 1e-30
            ):
                given = min(priors.log_odds[partner], max(shared - priors.log_odds[column], np.float32(0)))
                priors.log_odds[partner] = common.log_odds[partner] if undo else given
                priors.outside_beliefs[partner] = priors.log_odds[partner] + priors.quiet_totals[partner]


@record_kernel
def explain_the_rest(job: Completion, first: int, last: int) -> int:
    """Add to each answer what explains the events that it leaves, or mark the shot as unexplained.

    It returns where it stopped, as `run_stage` does.
    """
    answers, hard, found, updates = job.answers, job.solver.hard, job.solver.difference, 0
    hard.both_bases, hard.doubtful_above, hard.combiner.solution.joint = 1, np.inf, 0
    for shot in range(first, last):
        if updates > UPDATES_A_CALL or not has_room(answers.store, shot, len(job.zeros)):
            return shot
        if not answers.solved[shot]:
            continue
        run(job.reopen, shot, 1)
        if hard.combiner.residual.count:
            _condition(hard, hard.shots.common, False)
            if not run(job.solve, 0, 0):
                answers.solved[shot], answers.confidence[shot], answers.done[shot] = 0, 0.0, 1
            _condition(hard, hard.shots.common, True)
            added = part(found, 0, list_set(hard.combiner.solution, found))
            enter_answer(hard, answers, shot, added, job.zeros, job.zeros)
            updates += job.solver.region.iteration * job.solver.region.variables.size
        put_away(hard, shot)
    return last
