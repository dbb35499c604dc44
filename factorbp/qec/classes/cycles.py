"""Combining solutions.

Two solutions of a syndrome differ by *cycles*: sets of columns that flip no detector. A cycle can be added to
any solution, so a shot keeps one solution and the cycles that its members and searches have shown. One that
flips no observable is an alternative within the class, and one that does leads to a rival.
"""

import numpy as np

from ...kernels.compile import inlined, subroutine
from ...kernels.records import Doubles, Int32s, Int64s, Record, part
from .columns import name_of
from .components import Components, component, new_components, split
from .solution import Residual, Solution, change_of, flip_checks, toggle

# An alternative that costs this many nats more than its solution adds nothing to the class.
NEGLIGIBLE = 7.0

# A smaller gain may be rounding.
GAIN = 1e-4

_MAX_CYCLES, _TABLE = 1024, 1 << 12


class Cycles(Record):
    """Cycle `k` is `members[starts[k] : starts[k + 1]]`. `seen` is a hash set, and `filled` its places.

    The first `num_costed` have their `changes` to the solution whose name is `costed_for`.
    """

    count: int
    num_logical: int
    starts: Int32s
    members: Int32s
    keys: Int64s
    changes: Doubles
    num_costed: int
    costed_for: int
    seen: Int64s
    filled: Int32s


class Combiner(Record):
    """A solution, with all that improving it needs. `closed` is scratch."""

    solution: Solution
    residual: Residual
    cycles: Cycles
    components: Components
    closed: Int32s


def new_combiner(solution: Solution, residual: Residual) -> Combiner:
    columns = len(solution.columns.names)
    cycles = Cycles(
        count=0,
        num_logical=0,
        starts=np.zeros(_MAX_CYCLES + 1, np.int32),
        members=np.empty(32 * _MAX_CYCLES + 2 * columns, np.int32),
        keys=np.empty(_MAX_CYCLES, np.int64),
        changes=np.empty(_MAX_CYCLES),
        num_costed=0,
        costed_for=0,
        seen=np.zeros(_TABLE, np.int64),
        filled=np.empty(_MAX_CYCLES, np.int32),
    )
    return Combiner(
        solution=solution,
        residual=residual,
        cycles=cycles,
        components=new_components(solution.columns.graph),
        closed=np.empty(2 * columns, np.int32),
    )


@inlined
def cycle(cycles: Cycles, index: int) -> Int32s:
    return part(cycles.members, cycles.starts[index], cycles.starts[index + 1])


@subroutine
def forget(cycles: Cycles) -> None:
    for index in range(cycles.count):
        cycles.seen[cycles.filled[index]] = 0
    cycles.count = cycles.num_logical = cycles.num_costed = 0


@subroutine
def _is_new(cycles: Cycles, name: int) -> bool:
    place = name & (_TABLE - 1)
    while cycles.seen[place] and cycles.seen[place] != name:
        place = (place + 1) & (_TABLE - 1)
    if cycles.seen[place] == name:
        return False
    cycles.seen[place], cycles.filled[cycles.count] = name, place
    return True


@subroutine
def keep(combiner: Combiner, move: Int32s) -> None:
    """Store a cycle, unless it is there. Alternatives leave room for rivals."""
    cycles, columns = combiner.cycles, combiner.solution.columns
    key, start = name_of(columns.keys, move), cycles.starts[cycles.count]
    fits = cycles.count < (_MAX_CYCLES if key else _MAX_CYCLES - 64) and start + len(move) <= len(
        cycles.members
    )
    if fits and _is_new(cycles, name_of(columns.names, move)):
        for index in range(len(move)):
            cycles.members[start + index] = move[index]
        cycles.keys[cycles.count], cycles.starts[cycles.count + 1] = key, start + len(move)
        cycles.count += 1
        cycles.num_logical += key != 0


@subroutine
def offer(combiner: Combiner, move: Int32s) -> bool:
    """Keep a cycle if it may matter. Take it if it pays, and say so."""
    solution = combiner.solution
    change = change_of(solution, move)
    if change < NEGLIGIBLE or name_of(solution.columns.keys, move):
        keep(combiner, move)
    if change < -GAIN:
        toggle(solution, move, False)
    return change < -GAIN


@subroutine
def combine(combiner: Combiner, difference: Int32s) -> None:
    """Take what is better in another assignment, given the columns in which it differs.

    It need not be a solution: each component of the difference is judged by itself.
    """
    solution, residual, components, columns = (
        combiner.solution,
        combiner.residual,
        combiner.components,
        combiner.solution.columns,
    )
    closed = pieces = 0
    for index in range(split(components, difference, False)):
        move = component(components, index)
        if name_of(columns.effects, move) == name_of(columns.keys, move):
            if not offer(combiner, move):
                for place in range(len(move)):
                    combiner.closed[closed + place] = move[place]
                closed, pieces = closed + len(move), pieces + 1
        elif residual.count:
            before = residual.count
            flip_checks(residual, columns.graph, move)
            if residual.count < before:
                toggle(solution, move, False)
            else:
                flip_checks(residual, columns.graph, move)
    # Cycles of the two bases that share a cause may pay only together.
    if solution.joint and pieces > 1:
        for index in range(split(components, part(combiner.closed, 0, closed), True)):
            offer(combiner, component(components, index))
