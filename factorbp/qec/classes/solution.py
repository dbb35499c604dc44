"""The best explanation of a shot so far: its columns, its cost, and the checks that it leaves frustrated."""

from typing import Any

import numpy as np

from ...kernels.compile import inlined, subroutine
from ...kernels.records import Bytes, Doubles, Int32s, Int64s, Record
from ...kernels.regions.state import Adjacency, Priors
from .columns import Columns


class Solution(Record):
    """`states` has each variable's. `touched` lists those that have been set since it was cleared.

    If `joint`, its cost counts the causes that the bases share, by way of `partners_set`. Each change
    makes a new `version`, and `shared_costs` are remembered for the one that they were `costed_in`.
    Its `name` is that of its set of columns.
    """

    columns: Columns
    priors: Priors
    joint: int
    states: Bytes
    partners_set: Int32s
    shared_costs: Doubles
    costed_in: Int64s
    version: int
    versions: int
    name: int
    is_touched: Bytes
    touched: Int32s
    num_touched: int


class Residual(Record):
    """Of the checks `fired`, which a solution must explain, and any others: those that it leaves frustrated.

    Bit 0 of `marks` says that a check is frustrated, and bit 1 that it is in `listed`.
    """

    fired: Int32s
    num_fired: int
    marks: Bytes
    listed: Int32s
    num_listed: int
    count: int


def new_solution(columns: Columns, priors: Priors) -> Solution:
    variables = len(columns.names) // columns.width
    return Solution(
        columns=columns,
        priors=priors,
        joint=0,
        states=np.zeros(variables, np.uint8),
        partners_set=np.zeros(variables, np.int32),
        shared_costs=np.empty(variables),
        costed_in=np.full(variables, -1),
        version=0,
        versions=0,
        name=0,
        is_touched=np.zeros(variables, np.uint8),
        touched=np.empty(variables, np.int32),
        num_touched=0,
    )


def new_residual(checks: int) -> Residual:
    fired, listed = np.empty((2, checks + 1), np.int32)
    return Residual(
        fired=fired, num_fired=0, marks=np.zeros(checks, np.uint8), listed=listed, num_listed=0, count=0
    )


@inlined
def variable_of(solution: Solution, column: int) -> Any:
    return np.int64(column) if solution.columns.width == 1 else np.int64(column) // 3


@inlined
def is_set(solution: Solution, column: int) -> bool:
    variable = variable_of(solution, column)
    return solution.states[variable] == column - variable * solution.columns.width + 1


@inlined
def _alone(solution: Solution, variable: int, _: int) -> Any:
    return np.float64(solution.priors.own_odds[variable])


def _odds_given(deeper: Any) -> Any:
    @subroutine
    def odds(solution: Solution, variable: int, counted: int) -> float:
        """The odds of an unset variable: by its own cause, or one shared with a set partner that is free.

        `counted` is 1 if its partners still count it as set.
        """
        graph, states, total = solution.columns.graph, solution.states, _alone(solution, variable, 0)
        for entry in range(graph.cause_starts[variable], graph.cause_starts[variable + 1]):
            partner = np.int64(graph.partners[entry])
            if states[partner]:
                states[partner], contested = 0, solution.partners_set[partner] > counted
                rest = deeper(solution, partner, 1) if contested else _alone(solution, partner, 1)
                states[partner] = 1
                total += solution.priors.cause_odds[graph.causes[entry]] / rest
        return total

    return odds


# The sum over all ways to pair variables by shared causes unrolls into this recursion. Chains of more than
# four set variables are too rare to matter.
_odds_uncontested = _odds_given(_alone)
_odds = _odds_given(_odds_given(_odds_uncontested))


@subroutine
def _count_among_partners(solution: Solution, variable: int, change: int) -> None:
    graph = solution.columns.graph
    solution.version = solution.versions = solution.versions + 1
    for entry in range(graph.cause_starts[variable], graph.cause_starts[variable + 1]):
        solution.partners_set[graph.partners[entry]] += change


@subroutine
def _shared_cost(solution: Solution, column: int) -> float:
    if solution.costed_in[column] != solution.version:
        state, solution.states[column] = np.int64(solution.states[column]), 0
        odds, solution.states[column] = _odds(solution, column, state), state
        solution.shared_costs[column], solution.costed_in[column] = -np.log(odds), solution.version
    return solution.shared_costs[column]


@inlined
def cost_of(solution: Solution, column: int) -> Any:
    """What a column's state adds to the cost, given the states of all other variables."""
    if not solution.joint:
        return np.float64(solution.priors.log_odds[column])
    if not solution.partners_set[column]:
        return np.float64(solution.priors.own_costs[column])
    return _shared_cost(solution, np.int64(column))


@subroutine
def change_from(solution: Solution, column: int) -> float:
    """What toggling this one column would add to the cost."""
    variable = variable_of(solution, column)
    before, old = variable * solution.columns.width - 1, solution.states[variable]
    new = old ^ (column - before)
    return (cost_of(solution, before + new) if new else 0.0) - (
        cost_of(solution, before + old) if old else 0.0
    )


@subroutine
def hopeful_change(solution: Solution, column: int) -> float:
    """The same if no other column claimed its partners, as none may once a whole cycle is toggled."""
    if solution.joint and solution.partners_set[column] and not solution.states[column]:
        return -np.log(_odds_uncontested(solution, column, 0))
    return change_from(solution, column)


@subroutine
def toggle(solution: Solution, members: Int32s, weigh: bool) -> float:
    """XOR each column's state into its variable. Returns the change in cost if asked to `weigh` it."""
    change = 0.0
    for index in range(len(members)):
        column = np.int64(members[index])
        variable = variable_of(solution, column)
        if weigh:
            change += change_from(solution, column)
        solution.states[variable] ^= column - variable * solution.columns.width + 1
        solution.name ^= solution.columns.names[column]
        if solution.joint:
            _count_among_partners(solution, variable, 2 * np.int64(solution.states[variable]) - 1)
        if not solution.is_touched[variable]:
            solution.is_touched[variable], solution.touched[solution.num_touched] = 1, variable
            solution.num_touched += 1
    return change


@subroutine
def change_of(solution: Solution, move: Int32s) -> float:
    """What a move would add to the cost. Its bits are taken one by one, unless they may share a partner."""
    columns, change, sides, paired = solution.columns, 0.0, 0, 0
    if columns.width == 1:
        for index in range(len(move) if solution.joint else 0):
            sides |= 1 << (move[index] >= columns.first_side)
            paired += solution.partners_set[move[index]] > 0
        if sides < 3 and paired < 2:
            for index in range(len(move)):
                change += cost_of(solution, move[index]) * (1 - 2 * np.int64(solution.states[move[index]]))
            return change
    version, change = solution.version, toggle(solution, move, True)
    toggle(solution, move, False)
    solution.version = version
    return change


@subroutine
def clear_solution(solution: Solution) -> None:
    for index in range(solution.num_touched):
        variable = np.int64(solution.touched[index])
        if solution.joint and solution.states[variable]:
            _count_among_partners(solution, variable, -1)
        solution.states[variable] = solution.is_touched[variable] = 0
    solution.num_touched = solution.name = 0


@subroutine
def list_set(solution: Solution, found: Int32s) -> int:
    count = 0
    for index in range(solution.num_touched):
        variable = solution.touched[index]
        if solution.states[variable]:
            found[count] = variable * solution.columns.width + solution.states[variable] - 1
            count += 1
    return count


@subroutine
def list_difference(solution: Solution, other: Int32s, found: Int32s) -> int:
    """The columns that turn the solution into the other."""
    toggle(solution, other, False)
    count = list_set(solution, found)
    toggle(solution, other, False)
    return count


@subroutine
def clear_residual(residual: Residual) -> None:
    for index in range(residual.num_listed):
        residual.marks[residual.listed[index]] = 0
    residual.num_listed = residual.count = 0


@inlined
def flip_check(residual: Residual, check: int) -> None:
    mark = residual.marks[check]
    if not mark:
        residual.listed[residual.num_listed] = check
        residual.num_listed += 1
    residual.marks[check] = (mark ^ 1) | 2
    residual.count += -1 if mark & 1 else 1


@subroutine
def flip_checks(residual: Residual, graph: Adjacency, members: Int32s) -> None:
    for index in range(len(members)):
        for entry in range(graph.starts[members[index]], graph.starts[members[index] + 1]):
            flip_check(residual, graph.checks[entry])


@subroutine
def list_frustrated(residual: Residual, found: Int32s) -> int:
    count = 0
    for index in range(residual.num_listed):
        found[count] = residual.listed[index]
        count += residual.marks[residual.listed[index]] & 1
    return count
