"""One compiled call that takes shots through a stage on regions, from detection events to answers."""

from ...kernels.compile import record_kernel
from ...kernels.records import Int64s, Record
from ...kernels.steps import Bound, run
from .answers import Answers, has_room, start_afresh
from .hard_parts import put_away
from .hints import Hints, take_hints
from .region_solver import RegionSolver

# A call returns after about this many updates of a variable, so that Ctrl-C is heard.
UPDATES_A_CALL = 1 << 21


class RegionStage(Record):
    """`pending` lists the shots. If `fresh`, they have no answers yet. `undone` counts those that go on."""

    answers: Answers
    solver: RegionSolver
    hints: Hints
    takes_hints: int
    reopen: Bound
    solve: Bound
    judge: Bound
    pending: Int64s
    fresh: int
    both_bases: int
    joint: int
    doubtful_above: float
    undone: int


@record_kernel
def run_stage(stage: RegionStage, first: int, last: int) -> int:
    """Work on `pending[first:last]`, and return how far it got before the store or its time ran out."""
    answers, hard, region, updates = stage.answers, stage.solver.hard, stage.solver.region, 0
    hard.both_bases, hard.doubtful_above, hard.combiner.solution.joint = (
        stage.both_bases,
        stage.doubtful_above,
        stage.joint,
    )
    if not first:
        stage.undone = 0
        answers.store.used *= 1 - stage.fresh
    for index in range(first, last):
        shot = stage.pending[index]
        if stage.fresh:
            start_afresh(answers, shot)
        if updates > UPDATES_A_CALL or not has_room(answers.store, shot, len(region.variables.columns)):
            return index
        run(stage.reopen, shot, answers.solved[shot])
        if stage.takes_hints:
            take_hints(stage.hints, shot)
        solved = run(stage.solve, 0, 0)
        run(stage.judge, shot, solved)
        put_away(hard, shot)
        answers.iterations[shot] += region.iteration
        # What elimination cannot explain, nothing can.
        answers.done[shot] |= not solved
        stage.undone += not answers.done[shot]
        updates += (region.iteration + 1) * (region.variables.size + 16)
    return last
