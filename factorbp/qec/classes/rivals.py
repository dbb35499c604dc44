"""The logical classes that a shot's cycles lead to, each with its gap: how many nats less likely it is."""

import numpy as np

from ...kernels.compile import inlined, subroutine
from ...kernels.records import Doubles, Int32s, Int64s, Record, part
from .cycles import Combiner, cycle
from .solution import change_of

MAX_RIVALS = 5

# Rivals within this many nats are refined, since that may bring them much nearer.
HORIZON = 12


class Rivals(Record):
    """Nearest first. Rival `k` is the solution plus `members[starts[k] : starts[k + 1]]`."""

    count: int
    gaps: Doubles
    keys: Int64s
    starts: Int32s
    members: Int32s


def new_rivals(columns: int) -> Rivals:
    """With room for the solution's own class too."""
    size = MAX_RIVALS + 1
    return Rivals(
        count=0,
        gaps=np.empty(size),
        keys=np.empty(size, np.int64),
        starts=np.zeros(size + 1, np.int32),
        members=np.empty(2 * size * columns, np.int32),
    )


@inlined
def rival(rivals: Rivals, index: int) -> Int32s:
    return part(rivals.members, rivals.starts[index], rivals.starts[index + 1])


@subroutine
def add_rival(rivals: Rivals, members: Int32s, key: int, gap: float) -> None:
    start = rivals.starts[rivals.count]
    for index in range(len(members)):
        rivals.members[start + index] = members[index]
    rivals.gaps[rivals.count], rivals.keys[rivals.count] = gap, key
    rivals.count += 1
    rivals.starts[rivals.count] = start + len(members)


@subroutine
def _has_key(rivals: Rivals, key: int) -> bool:
    for index in range(rivals.count):  # noqa: SIM110
        if rivals.keys[index] == key:
            return True
    return False


@subroutine
def list_rivals(combiner: Combiner, rivals: Rivals) -> None:
    """The cheapest cycle to each class, with its change in cost for a gap. It fills in `cycles.changes`."""
    cycles, rivals.count = combiner.cycles, 0
    first = cycles.num_costed if cycles.costed_for == combiner.solution.name else 0
    cycles.num_costed, cycles.costed_for = cycles.count if cycles.num_logical else 0, combiner.solution.name
    for index in range(first, cycles.num_costed):
        cycles.changes[index] = (
            change_of(combiner.solution, cycle(cycles, index)) if cycles.keys[index] else np.inf
        )
    for _ in range(MAX_RIVALS if cycles.num_logical else 0):
        best, lowest = -1, np.inf
        for index in range(cycles.count):
            if cycles.changes[index] < lowest and not _has_key(rivals, cycles.keys[index]):
                best, lowest = index, cycles.changes[index]
        if best < 0:
            break
        add_rival(rivals, cycle(cycles, best), cycles.keys[best], lowest)
