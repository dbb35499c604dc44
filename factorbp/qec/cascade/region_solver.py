"""Solves the open part of a shot on a region, and combines what the members find."""

import numpy as np

from ...engine.regions import LANES
from ...kernels.compile import inlined, record_kernel, subroutine
from ...kernels.lane_math import sum_of_lanes
from ...kernels.lanes import load_entry, real, trailing_zeros
from ...kernels.records import Int32s, Int64s, Record, part
from ...kernels.regions.growth import admit, grow, join, start
from ...kernels.regions.state import Region
from ...kernels.regions.sweeps import iterate, jitter
from ...kernels.scans import count_bits
from ...kernels.steps import Bound, run
from ..classes.cycles import combine
from ..classes.elimination import MEND, SOLVE_AFRESH
from ..classes.solution import is_set, list_set
from ..confidence.clusters import DOUBT, Beliefs
from .hard_parts import HardPart
from .shots import altered_columns

# The members' priors differ by up to this share, and are drawn anew after so many iterations.
SPREAD, _JITTER_EVERY = 0.3, 2

# A column that a shot's own priors make cheaper than this, in nats, is in the region from the start.
_ERASED = 1.0

_EVERY_MEMBER = (1 << LANES) - 1


class RegionBeliefs(Record):
    region: Region
    beliefs: Beliefs


class RegionSolver(Record):
    """`likely` lists the columns that are likelier set than not in every shot.

    `eliminations` members in all have their beliefs turned into solutions. The last three fields are scratch.
    """

    region: Region
    hard: HardPart
    read: Bound
    eliminate: Bound
    likely: Int32s
    max_iterations: int
    solutions: int
    eliminations: int
    mixed: Int32s
    difference: Int32s
    names: Int64s


@record_kernel
def read_region(job: RegionBeliefs, member: int, everywhere: int) -> int:
    """A step that scores the region's columns, or all, by one member's beliefs or with -1 by their mean.

    Returns how many are in doubt.
    """
    region, beliefs, scores, count = job.region, job.beliefs, job.beliefs.scores, 0
    variables, to_nats = region.variables, np.float32(1 / region.rule.unit)
    for column in range(len(scores) * everywhere):
        scores[column] = region.priors.outside_beliefs[column]
    for row in range(variables.size):
        if member < 0:
            score = sum_of_lanes(real(variables.beliefs[0][row])) * (to_nats / np.float32(LANES))
        else:
            score = sum_of_lanes(real(load_entry(variables.beliefs[0], row, member % LANES))) * to_nats
        scores[variables.columns[row]], beliefs.doubtful[count] = score, variables.columns[row]
        count += score < DOUBT
    return count


@inlined
def _differing(solver: RegionSolver, row: int) -> int:
    """The members that differ from the solution in this row."""
    variables = solver.region.variables
    held = is_set(solver.hard.combiner.solution, variables.columns[row])
    return variables.set_in[row] ^ (_EVERY_MEMBER * held)


@subroutine
def _combine_members(solver: RegionSolver) -> None:
    combiner, variables, mixed, difference = (
        solver.hard.combiner,
        solver.region.variables,
        solver.mixed,
        solver.difference,
    )
    count = 0
    for row in range(variables.size):
        difference[count] = variables.columns[row]
        count += _differing(solver, row) & 1
    if count:
        combine(combiner, part(difference, 0, count))
    rows = members = 0
    for row in range(variables.size):
        differing = _differing(solver, row)
        mixed[rows], rows, members = row, rows + (differing != 0), members | differing
    members &= (1 << solver.region.rule.members) - 2
    tried = 0
    while members:
        member, members, count, name = trailing_zeros(members), members & (members - 1), 0, 0
        for index in range(rows):
            difference[count] = variables.columns[mixed[index]]
            count += _differing(solver, mixed[index]) >> member & 1
        for index in range(count):
            name ^= combiner.solution.columns.names[difference[index]]
        for index in range(tried):
            count *= solver.names[index] != name
        if count:
            solver.names[tried], tried = name, tried + 1
            combine(combiner, part(difference, 0, count))


@subroutine
def _join_all(region: Region, columns: Int32s, below: float, before: int) -> None:
    for index in range(len(columns)):
        if region.priors.log_odds[columns[index]] < below and columns[index] < before:
            join(region, np.int64(columns[index]))


@subroutine
def _begin(solver: RegionSolver) -> None:
    """The region starts from the checks that fired, the last answer and the cycles to its rivals."""
    region, hard, combiner = solver.region, solver.hard, solver.hard.combiner
    columns, cycles, residual = combiner.solution.columns, combiner.cycles, combiner.residual
    before = len(columns.names) if hard.both_bases else columns.decisive
    start(region, part(residual.fired, 0, residual.num_fired))
    _join_all(
        region, part(solver.difference, 0, list_set(combiner.solution, solver.difference)), np.inf, before
    )
    _join_all(region, part(cycles.members, 0, cycles.starts[cycles.count]), np.inf, before)
    _join_all(region, solver.likely, 0.0, before)
    _join_all(region, altered_columns(hard.shots), _ERASED, before)
    admit(region)


@record_kernel
def solve_on_region(solver: RegionSolver, _: int, __: int) -> int:
    """A step that returns whether the part is explained. Elimination mends what no member does."""
    region, residual, budget = solver.region, solver.hard.combiner.residual, solver.max_iterations
    _begin(solver)
    found = eliminated = 0
    while region.iteration < budget and region.checks.size + region.variables.size:
        iterate(region)
        in_some = in_all = 0
        for slot in range(region.checks.size):
            members = region.checks.frustrated_in[slot] & _EVERY_MEMBER
            in_some, in_all = in_some | members, in_all | (members == _EVERY_MEMBER)
        found += count_bits(~in_some & ((1 << region.rule.members) - 1))
        last, ends_round = region.iteration == budget, region.iteration % _JITTER_EVERY == 0
        # While every member frustrates the same check, combining them cannot give a first solution.
        if not in_all or not residual.count or last:
            _combine_members(solver)
        while (ends_round or last) and eliminated < solver.eliminations * region.iteration // budget:
            run(solver.read, eliminated, 1)
            if not run(solver.eliminate, SOLVE_AFRESH, 0):
                return 0
            eliminated += 1
        enough = not residual.count and max(found, 1) >= solver.solutions
        # A first iteration is enough only if it disturbs nothing outside.
        if last or (enough and region.iteration > 1) or (not grow(region) and enough):
            break
        if ends_round:
            jitter(region)
    if residual.count:
        run(solver.read, -1, 1)
        return run(solver.eliminate, MEND, 0)
    return 1
