"""One solution of a syndrome, its cost, and the moves that keep both its syndrome and its logical class.

A move is a cycle: a set of columns that flips no detector and no observable. There are two sources.
Two solutions differ by cycles, which fall into *components* that share no detector, and each component
can be taken from either. *Short cycles*, of three or four columns, are found in the graph by hashing.

Functions take the record of `workspace.new_workspace`. Its `states` are the current solution, and
`universe` lists the variables that have been set during this shot. *Candidates* are lists of columns.
"""

from typing import Any

import numpy as np

from ...kernels.compile import inlined, subroutine
from ...kernels.records import part

# An alternative that costs this many nats more than its solution adds nothing to the class.
_NEGLIGIBLE = 7.0
_GAIN = 1e-6

# What `_offer` does with a move.
IMPROVE, COUNT = range(2)


@inlined
def _alone(work: Any, variable: int) -> float:
    return np.exp(-min(work.costs[work.weights_row][variable], 300.0))


def _odds_given(deeper: Any) -> Any:
    @subroutine
    def odds(work: Any, variable: int) -> float:
        """The odds of an unset variable: by its own cause, or one shared with a set partner that is free."""
        graph, states, total = work.graph, work.states, _alone(work, variable)
        for entry in range(graph.cause_starts[variable], graph.cause_starts[variable + 1]):
            partner = np.int64(graph.partners[entry])
            if states[partner]:
                states[partner] = 0
                total += work.cause_odds[work.weights_row][graph.causes[entry]] / deeper(work, partner)
                states[partner] = 1
        return total

    return odds


# The sum over all ways to pair variables by shared causes unrolls into this recursion. Chains of more than
# four set variables are too rare to matter.
_odds = _odds_given(_odds_given(_odds_given(_alone)))


@subroutine
def cost_of(work: Any, column: int) -> float:
    """What a column's state adds to the cost, given the states of all other variables."""
    graph = work.graph
    if work.joint:
        for entry in range(graph.cause_starts[column], graph.cause_starts[column + 1]):
            if work.states[graph.partners[entry]]:
                state, work.states[column] = work.states[column], 0
                odds, work.states[column] = _odds(work, column), state
                return -np.log(odds)
    return work.costs[work.weights_row][column]


@subroutine
def toggle(work: Any, columns: Any, weigh: bool) -> float:
    """XOR each column's state into its variable. Returns the change in cost if asked to `weigh` it."""
    change = 0.0
    for index in range(len(columns)):
        variable = work.graph.column_variables[columns[index]]
        before, old = work.graph.offsets[variable] - 1, work.states[variable]
        new = old ^ (columns[index] - before)
        if weigh:
            change += (cost_of(work, before + new) if new else 0.0) - (
                cost_of(work, before + old) if old else 0.0
            )
        work.states[variable] = new
        if not work.in_universe[variable]:
            work.in_universe[variable], work.universe[work.universe_size] = 1, variable
            work.universe_size += 1
    return change


@inlined
def candidate(work: Any, index: int) -> Any:
    return part(work.store, work.candidate_starts[index], work.candidate_starts[index + 1])


@subroutine
def forget(work: Any) -> None:
    for index in range(work.universe_size):
        work.states[work.universe[index]] = work.in_universe[work.universe[index]] = 0
    work.universe_size = 0


@subroutine
def load(work: Any, columns: Any) -> float:
    """Make these columns the current solution, and return its cost."""
    forget(work)
    return toggle(work, columns, True)


@subroutine
def list_current(work: Any, columns: Any) -> int:
    count = 0
    for index in range(work.universe_size):
        variable = work.universe[index]
        if work.states[variable]:
            columns[count] = work.graph.offsets[variable] + work.states[variable] - 1
            count += 1
    return count


@subroutine
def class_key(work: Any, columns: Any) -> int:
    """Equal for two sets of columns that flip the same observables."""
    key = 0
    for index in range(len(columns)):
        key ^= work.graph.logical_keys[columns[index]]
    return key


@subroutine
def name_of(names: Any, columns: Any) -> int:
    """The sum of these columns' names, by which two sets are told apart."""
    name = 0
    for index in range(len(columns)):
        name += names[columns[index]]
    return name


@subroutine
def difference(work: Any, donor: Any) -> Any:
    """The columns that turn the current solution into the donor."""
    toggle(work, donor, False)
    count = list_current(work, work.different)
    toggle(work, donor, False)
    return part(work.different, 0, count)


@subroutine
def find_root(parents: Any, node: int) -> int:
    while parents[node] != node:
        parents[node] = parents[parents[node]]
        node = parents[node]
    return node


@subroutine
def join_by_checks(work: Any, columns: Any) -> None:
    """Make `parents` a forest on the places of `columns`, with a tree for each connected component."""
    system, parents = work.system, work.parents
    work.stamp += 1
    for index in range(len(columns)):
        parents[index] = index
        for entry in range(system.starts[columns[index]], system.starts[columns[index] + 1]):
            claim = work.check_marks[system.checks[entry]]
            if claim >> 32 == work.stamp:
                parents[find_root(parents, claim & 0xFFFFFFFF)] = index
            work.check_marks[system.checks[entry]] = work.stamp << 32 | index


@subroutine
def _offer(work: Any, move: Any, purpose: int) -> bool:
    """Take the move if it pays, and say so; or count it among the alternatives to the solution."""
    name = name_of(work.graph.column_names, move) if purpose == COUNT else 0
    for index in range(work.num_alternatives if purpose == COUNT else 0):
        if work.alternative_names[index] == name:
            return False
    change = toggle(work, move, True)
    if purpose == IMPROVE and change < -_GAIN:
        return True
    toggle(work, move, False)
    count = work.num_alternatives
    first, room = work.member_starts[count], count < len(work.chances)
    if purpose == COUNT and change < _NEGLIGIBLE and room and first + len(move) <= len(work.members):
        work.alternative_names[count], work.chances[count] = name, np.exp(-max(change, 0.0))
        for index in range(len(move)):
            work.members[first + index] = work.graph.column_variables[move[index]]
        work.member_starts[count + 1], work.num_alternatives = first + len(move), count + 1
    return False


@subroutine
def offer_components(work: Any, donor: Any, across_causes: bool, purpose: int) -> None:
    """`across_causes` keeps together the components that a shared cause joins."""
    graph, different, parents = work.graph, difference(work, donor), work.parents
    join_by_checks(work, different)
    for index in range(len(different) if across_causes else 0):
        column = different[index]
        work.variable_marks[column] = work.stamp << 32 | index
        for entry in range(graph.cause_starts[column], graph.cause_starts[column + 1]):
            claim = work.variable_marks[graph.partners[entry]]
            if claim >> 32 == work.stamp:
                parents[find_root(parents, claim & 0xFFFFFFFF)] = find_root(parents, index)
    for index in range(len(different)):
        work.following[index] = -1
    for index in range(len(different)):
        root = find_root(parents, index)
        if root != index:
            work.following[index], work.following[root] = work.following[root], index
    for root in range(len(different)):
        size, index = 0, root if parents[root] == root else -1
        while index >= 0:
            work.move[size], size, index = different[index], size + 1, work.following[index]
        if size and not class_key(work, part(work.move, 0, size)):
            _offer(work, part(work.move, 0, size), purpose)


@inlined
def _column_with(graph: Any, name: int) -> int:
    """The column whose detectors and observables hash to `name`, or -1."""
    place = name & (len(graph.hashed_names) - 1)
    while graph.hashed_names[place] != name and graph.hashed_names[place]:
        place = (place + 1) & (len(graph.hashed_names) - 1)
    return graph.hashed_columns[place]


@subroutine
def _offer_short_cycle(work: Any, size: int, name: int, purpose: int) -> bool:
    """Close the first `size` columns of `move`, which hash to `name`, with one more."""
    last, variables = _column_with(work.graph, name), work.graph.column_variables
    if last < 0:
        return False
    work.move[size] = last
    for one in range(size + 1):
        for other in range(one):
            if variables[work.move[one]] == variables[work.move[other]]:
                return False
    return _offer(work, part(work.move, 0, size + 1), purpose)


@subroutine
def _offer_cycles_through(work: Any, column: int, purpose: int) -> bool:
    """Cycles of three, and of four with another column of the solution. Stops at the first that is taken."""
    system, names, move = work.system, work.graph.effect_names, work.move
    first, last = system.starts[column], system.starts[column + 1]
    check = system.checks[first] if first < last else -1
    for entry in range(system.check_starts[max(check, 0)], system.check_starts[check + 1]):
        second = system.check_columns[entry]
        move[0], move[1], name = column, second, names[column] ^ names[second]
        if _offer_short_cycle(work, 2, name, purpose):
            return True
        begin, end, tried = system.starts[second], system.starts[second + 1], column
        for place in range(last - first + end - begin):
            near = system.checks[first + place if place < last - first else begin + place - (last - first)]
            claim = work.check_marks[near]
            third = claim & 0xFFFFFFFF
            if claim >> 32 == work.stamp and third != column and third != tried:
                move[2] = tried = third
                if _offer_short_cycle(work, 3, name ^ names[third], purpose):
                    return True
    return False


@subroutine
def offer_short_cycles(work: Any, purpose: int) -> bool:
    """Those through the solution's columns that are in focus. Returns whether any was taken."""
    system, focused, count, taken = work.system, work.different, 0, False
    work.stamp += 1
    for index in range(list_current(work, focused)):
        column = focused[index]
        wanted = work.variable_focus[work.graph.column_variables[column]] == work.focus
        for entry in range(system.starts[column], system.starts[column + 1]):
            wanted |= work.check_focus[system.checks[entry]] == work.focus
            work.check_marks[system.checks[entry]] = work.stamp << 32 | column
        focused[count], count = column, count + wanted
    for index in range(count):
        taken |= _offer_cycles_through(work, focused[index], purpose)
    return taken


@subroutine
def widen_focus(work: Any, columns: Any) -> None:
    """Bring into focus whatever shares a check or a cause with these columns."""
    system, graph = work.system, work.graph
    for index in range(len(columns)):
        for entry in range(system.starts[columns[index]], system.starts[columns[index] + 1]):
            work.check_focus[system.checks[entry]] = work.focus
        variable = graph.column_variables[columns[index]]
        for entry in range(graph.cause_starts[variable], graph.cause_starts[variable + 1]):
            work.variable_focus[graph.partners[entry]] = work.focus


@subroutine
def log_multiplicity(work: Any) -> float:
    """The log of a class's probability over its solution's, from the alternatives counted.

    Alternatives that lie apart multiply, and ones that share a variable add. Weighing each by
    log(1 + s) / s, where s is the total chance on its busiest variable, is exact in both cases.
    """
    total, count, loads = 0.0, work.num_alternatives, work.loads
    for index in range(count):
        for place in range(work.member_starts[index], work.member_starts[index + 1]):
            loads[work.members[place]] += work.chances[index]
    for index in range(count):
        busiest = 0.0
        for place in range(work.member_starts[index], work.member_starts[index + 1]):
            busiest = max(busiest, loads[work.members[place]])
        total += work.chances[index] * np.log1p(busiest) / busiest
    for place in range(work.member_starts[count]):
        loads[work.members[place]] = 0.0
    work.num_alternatives = 0
    return total
