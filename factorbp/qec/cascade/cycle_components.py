"""Compiled moves between solutions.

Two solutions of one syndrome differ by cycles, which fall apart into pieces that share no detector.
Each piece can be taken from either solution, so a few middling solutions make one good one. Pieces
that flip no observable stay within a logical class; those that are left count toward its probability.
"""

from typing import Any, NamedTuple

import numpy as np

from ...kernels.compile import inlined, subroutine

# The cost of a detector left unexplained, which only a basis that carries no observable may have.
UNEXPLAINED = 6.0


class Wiring(NamedTuple):
    """Rows are (variable, state) pairs. Shared causes are listed from both of their variables."""

    offsets: Any
    detector_starts: Any
    detectors: Any
    logical_keys: Any
    cause_starts: Any
    causes: Any
    partners: Any


class Work(NamedTuple):
    """One shot's weights, and scratch arrays. `visited` and `claimant` count only under the latest stamp."""

    wiring: Wiring
    costs: Any
    odds: Any
    disputed: Any
    different: Any
    place: Any
    parent: Any
    piece_starts: Any
    pieces: Any
    claimant: Any
    visited: Any
    queue: Any
    above: Any
    link: Any
    mass: Any
    saved: Any
    seen: Any
    chances: Any
    members: Any
    member_starts: Any
    load: Any
    counters: Any


_DISPUTED, _STAMP, _SEEN = range(3)

# Room for the alternatives to a solution that count toward its class, and for their variables.
_MAX_ALTERNATIVES, _MAX_MEMBERS = 1024, 1 << 14


@inlined
def new_work(wiring: Wiring, costs: Any, odds: Any, candidates: Any, detectors: int) -> Work:
    count, size = candidates.shape
    indices, numbers = np.empty((9, size + 1), np.int64), np.zeros((3, size))
    work = Work(
        wiring, costs, odds, indices[0], indices[1], indices[2], indices[3], indices[4], indices[5],
        np.zeros(detectors, np.int64), np.zeros(size, np.int64), indices[6], indices[7], numbers[0],
        numbers[1], indices[8], np.empty(_MAX_ALTERNATIVES, np.uint64), np.empty(_MAX_ALTERNATIVES),
        np.empty(_MAX_MEMBERS, np.int64), np.empty(_MAX_ALTERNATIVES + 1, np.int64), numbers[2],
        np.zeros(3, np.int64),
    )  # fmt: skip
    varies = np.zeros(size, np.uint8)
    for candidate in range(1, count):
        for variable in range(size):
            varies[variable] |= candidates[candidate, variable] ^ candidates[0, variable]
    for variable in range(size):
        if varies[variable]:
            work.disputed[work.counters[_DISPUTED]] = variable
            work.counters[_DISPUTED] += 1
    return work


@subroutine
def _cost_around(work: Work, solution: Any, changed: Any) -> float:
    """The cost of the variables that are set among `changed`, and of all that share causes with them.

    A cluster's probability sums over the ways to pair its variables by shared causes, on a spanning tree.
    """
    work.counters[_STAMP] += 1
    stamp, total = work.counters[_STAMP], 0.0
    for variable in changed:
        first = work.wiring.cause_starts[variable]
        for entry in range(first - 1, work.wiring.cause_starts[variable + 1]):
            root = variable if entry < first else work.wiring.partners[entry]
            if not solution[root] or work.visited[root] == stamp:
                continue
            work.visited[root], work.queue[0] = stamp, root
            head, size = 0, 1
            while head < size:
                current = work.queue[head]
                for edge in range(work.wiring.cause_starts[current], work.wiring.cause_starts[current + 1]):
                    partner = work.wiring.partners[edge]
                    if solution[partner] and work.visited[partner] != stamp:
                        work.visited[partner], work.queue[size] = stamp, partner
                        work.above[size], work.link[size] = head, work.odds[work.wiring.causes[edge]]
                        size += 1
                work.mass[head] = work.costs[work.wiring.offsets[current] + solution[current] - 1]
                head += 1
            if size == 1:
                total += work.mass[0]
                continue
            for node in range(size):
                work.mass[node] = np.exp(-work.mass[node])
            for node in range(size - 1, -1, -1):
                if node:
                    work.mass[work.above[node]] += work.link[node] / work.mass[node]
                total -= np.log(work.mass[node])
    return total


@subroutine
def _set_state(work: Work, solution: Any, unexplained: Any, variable: int, state: int) -> int:
    """Returns the change in the number of unexplained detectors."""
    row, change = work.wiring.offsets[variable] + (solution[variable] ^ state) - 1, 0
    solution[variable] = state
    for entry in range(work.wiring.detector_starts[row], work.wiring.detector_starts[row + 1]):
        unexplained[work.wiring.detectors[entry]] ^= True
        change += 1 if unexplained[work.wiring.detectors[entry]] else -1
    return change


@subroutine
def _try_piece(
    work: Work, solution: Any, unexplained: Any, donor: Any, piece: Any, keep_below: float
) -> float:
    """The change in cost from taking `piece` from `donor`, which stays only if that is under `keep_below`."""
    change = -_cost_around(work, solution, piece)
    for index, variable in enumerate(piece):
        work.saved[index] = solution[variable]
        change += UNEXPLAINED * _set_state(work, solution, unexplained, variable, donor[variable])
    change += _cost_around(work, solution, piece)
    if not change < keep_below:
        for index, variable in enumerate(piece):
            _set_state(work, solution, unexplained, variable, work.saved[index])
    return change


@subroutine
def _differ(work: Work, solution: Any, donor: Any) -> int:
    """List the variables where the two differ in `work.different`, and count them."""
    count = 0
    for variable in work.disputed[: work.counters[_DISPUTED]]:
        work.different[count] = variable
        count += solution[variable] != donor[variable]
    return count


@subroutine
def _logical_key(work: Work, solution: Any, donor: Any, piece: Any) -> Any:
    key = np.uint64(0)
    for variable in piece:
        key ^= work.wiring.logical_keys[
            work.wiring.offsets[variable] + (solution[variable] ^ donor[variable]) - 1
        ]
    return key


@subroutine
def _root(parent: Any, node: int) -> int:
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node


@subroutine
def _split(work: Work, solution: Any, donor: Any, across_causes: bool) -> int:
    """Sort the variables where the two differ into `work.pieces`, and return the number of pieces."""
    different, parent = work.different[: _differ(work, solution, donor)], work.parent
    work.counters[_STAMP] += 1
    stamp = work.counters[_STAMP]
    for index, variable in enumerate(different):
        parent[index], work.place[variable], work.visited[variable] = index, index, stamp
        row = work.wiring.offsets[variable] + (solution[variable] ^ donor[variable]) - 1
        for entry in range(work.wiring.detector_starts[row], work.wiring.detector_starts[row + 1]):
            claim = work.claimant[work.wiring.detectors[entry]]
            if claim >> 32 == stamp:
                parent[_root(parent, claim & 0xFFFFFFFF)] = index
            work.claimant[work.wiring.detectors[entry]] = stamp << 32 | index
        for edge in range(
            work.wiring.cause_starts[variable], work.wiring.cause_starts[variable + 1] * across_causes
        ):
            if work.visited[work.wiring.partners[edge]] == stamp:
                parent[_root(parent, work.place[work.wiring.partners[edge]])] = index

    # A counting sort by root.
    ends, count, filled = work.queue, 0, 0
    for index in range(len(different)):
        ends[index] = 0
    for index in range(len(different)):
        ends[_root(parent, index)] += 1
    for index in range(len(different)):
        if ends[index]:
            work.piece_starts[count] = filled
            count += 1
            ends[index], filled = filled, filled + ends[index]
    work.piece_starts[count] = filled
    for index, variable in enumerate(different):
        root = _root(parent, index)
        work.pieces[ends[root]] = variable
        ends[root] += 1
    return count


@subroutine
def improve(work: Work, solution: Any, unexplained: Any, donor: Any) -> None:
    """Take each of the donor's pieces that keeps the class and lowers the cost."""
    for across_causes in range(2 if len(work.wiring.causes) else 1):
        for index in range(_split(work, solution, donor, across_causes > 0)):
            piece = work.pieces[work.piece_starts[index] : work.piece_starts[index + 1]]
            if not _logical_key(work, solution, donor, piece):
                _try_piece(work, solution, unexplained, donor, piece, -1e-6)


@subroutine
def _is_new(work: Work, donor: Any, piece: Any) -> bool:
    """Whether the piece is a new alternative with room to be stored. Its key is then in place."""
    key = np.uint64(0)
    for variable in piece:
        mixed = np.uint64(4 * variable + donor[variable] + 1) * np.uint64(0x9E3779B97F4A7C15)
        key += mixed ^ (mixed >> np.uint64(29))
    count = work.counters[_SEEN]
    if count == _MAX_ALTERNATIVES or work.member_starts[count] + len(piece) > _MAX_MEMBERS:
        return False
    for index in range(count):
        if work.seen[index] == key:
            return False
    work.seen[count] = key
    return True


@subroutine
def log_multiplicity(work: Work, solution: Any, unexplained: Any, candidates: Any) -> float:
    """The log of the class's probability over the solution's, from the candidates' alternatives.

    Alternatives that lie apart multiply, and ones that share a variable add. Weighing each by
    log(1 + s) / s, where s is the total chance on its busiest variable, is exact in both cases.
    """
    work.counters[_SEEN], work.member_starts[0] = 0, 0
    for candidate in range(len(candidates)):
        donor = candidates[candidate]
        for index in range(_split(work, solution, donor, np.bool_(False))):
            piece = work.pieces[work.piece_starts[index] : work.piece_starts[index + 1]]
            if _logical_key(work, solution, donor, piece) or not _is_new(work, donor, piece):
                continue
            change = _try_piece(work, solution, unexplained, donor, piece, -np.inf)
            count = work.counters[_SEEN]
            work.chances[count] = np.exp(-min(max(change, 0.0), 100.0))
            for place, variable in enumerate(piece):
                work.members[work.member_starts[count] + place] = variable
                work.load[variable] += work.chances[count]
            work.member_starts[count + 1] = work.member_starts[count] + len(piece)
            work.counters[_SEEN] += 1
    total, count = 0.0, work.counters[_SEEN]
    for index in range(count):
        busiest = 0.0
        for place in range(work.member_starts[index], work.member_starts[index + 1]):
            busiest = max(busiest, work.load[work.members[place]])
        total += work.chances[index] * np.log1p(busiest) / busiest
    for place in range(work.member_starts[count]):
        work.load[work.members[place]] = 0.0
    return total


@subroutine
def compare(work: Work, solution: Any, unexplained: Any, donor: Any, keep: float) -> float:
    """How much more the donor costs. The solution becomes the donor if that is under `keep`."""
    return _try_piece(
        work, solution, unexplained, donor, work.different[: _differ(work, solution, donor)], keep
    )


@subroutine
def class_key(work: Work, solution: Any, donor: Any) -> Any:
    """Zero when the two flip the same observables."""
    return _logical_key(work, solution, donor, work.different[: _differ(work, solution, donor)])
