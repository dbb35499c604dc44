"""Which variables take part in a region.

A variable outside has a belief too: its prior, plus what its checks would tell it. It joins when that falls
under the region's margin. A check that fired, or that stays frustrated, pulls all its variables down.
"""

from typing import Any

import numpy as np

from ..compile import inlined, subroutine
from ..lane_math import lowest_lane
from ..lanes import any_lane, cast_like, flip_sign
from ..records import part
from ..scans import prefetch_lists
from .state import Region
from .sweeps import jittered_prior

# What the variables outside tell an undisturbed check, over what it tells them: a fault, and its other check.
_CEILING = 2.0


@subroutine
def clear(region: Region) -> None:
    variables, checks = region.variables, region.checks
    for row in range(variables.size):
        variables.row_of[variables.columns[row]] = -1
    for slot in range(checks.size):
        checks.slot_of[checks.checks[slot]] = -1
    variables.size = checks.size = region.links.size = region.iteration = 0


@inlined
def _slot_for(region: Region, check: int) -> Any:
    """The next free slot is written in any case, since a branch would be mispredicted."""
    checks, free = region.checks, region.checks.size
    checks.checks[free], checks.odd[free], checks.frustrated_in[free] = check, 0, 0
    checks.missing[free] = region.outside.degrees[check]
    checks.ceilings[free] = np.float32(_CEILING) * region.outside.quiet[check]
    slot: Any = np.int64(checks.slot_of[check])
    checks.size += slot < 0
    checks.slot_of[check] = slot = slot + ((free + 1) & (slot >> 63))
    return slot


@inlined
def _copy_label(target: Any, edge: int, source: Any, entry: int) -> None:
    if target is not None:
        target[edge] = source[entry]


@inlined
def _forget_sent(sent: Any, edge: int, zero: Any) -> None:
    if sent is not None:
        sent[0][edge] = zero


@subroutine
def _link(region: Region, column: int, row: int) -> None:
    """The causes that a new column shares with those already there."""
    graph, links, first = region.graph, region.links, region.links.size
    last = first
    for entry in range(graph.cause_starts[column], graph.cause_starts[column + 1]):
        partner = region.variables.row_of[graph.partners[entry]]
        links.rows[2 * last], links.rows[2 * last + 1] = graph.causes[entry], partner
        last += partner >= 0
    for link in range(first, last):
        links.odds[link], links.rows[2 * link] = region.priors.cause_odds[links.rows[2 * link]], row
        links.heard[0][2 * link] = links.heard[0][2 * link + 1] = cast_like(0, links.heard[0])
    links.size, links.totals[0][row] = last, cast_like(region.priors.own_odds[column], links.totals[0])


@subroutine
def _add(region: Region, variable: int) -> None:
    variables, edges, outside, rule = region.variables, region.edges, region.outside, region.rule
    count, first = outside.columns_a_variable, variables.size
    place = first if count == 1 else first // 3
    zero, edge = cast_like(0, edges.held[0]), np.int64(edges.starts[place])
    for state in range(count):
        own, row = variable * count + state, first + state
        variables.row_of[own], variables.columns[row], variables.set_in[row] = row, own, 0
        variables.priors[0][row] = variables.beliefs[0][row] = jittered_prior(region, own)
        variables.shifts[0][row], variables.strengths[0][row] = zero, cast_like(rule.memory_fraction, zero)
    for entry in range(outside.edge_starts[variable], outside.edge_starts[variable + 1]):
        check = outside.edge_checks[entry]
        edges.slots[edge] = slot = _slot_for(region, check)
        region.checks.missing[slot] -= 1
        _forget_sent(edges.sent, edge, zero)
        edges.held[0][edge] = cast_like(outside.quiet[check] * np.float32(rule.unit), zero)
        _copy_label(edges.spared, edge, outside.spared, entry)
        edge += 1
    edges.starts[place + 1], variables.size = edge, first + count
    if rule.correlate_every:
        _link(region, variable, first)


@inlined
def join(region: Region, column: int) -> None:
    """List the variable of this column for `admit`, unless it is there or listed."""
    growth, row_of, count = region.growth, region.variables.row_of, region.outside.columns_a_variable
    growth.waiting[growth.num_waiting] = variable = column if count == 1 else column // 3
    is_new = row_of[variable * count] == -1
    row_of[variable * count] -= is_new
    growth.num_waiting += is_new


@subroutine
def admit(region: Region) -> int:
    """Add the listed variables, and return their number."""
    growth, graph = region.growth, region.graph
    waiting, growth.num_waiting = part(growth.waiting, 0, growth.num_waiting), 0
    prefetch_lists(region.outside.edge_starts, region.outside.edge_checks, waiting)
    if region.rule.correlate_every:
        prefetch_lists(graph.cause_starts, graph.partners, waiting)
        prefetch_lists(graph.cause_starts, graph.causes, waiting)
    for index in range(len(waiting)):
        _add(region, np.int64(waiting[index]))
    return len(waiting)


@subroutine
def _pull_at(region: Region, check: int, message: float) -> None:
    """`message` is what the check would tell a variable outside, in nats."""
    graph, growth, beliefs, count = region.graph, region.growth, region.priors.outside_beliefs, 0
    strength, margin = np.float32(region.outside.quiet[check] - message), np.float32(region.rule.margin)
    for entry in range(graph.check_starts[check], graph.check_starts[check + 1]):
        growth.under[count] = column = graph.check_columns[entry]
        beliefs[column] = belief = beliefs[column] - strength
        count += belief < margin
    for index in range(count):
        join(region, np.int64(growth.under[index]))


@subroutine
def _pull_partners(region: Region, column: int) -> None:
    """A column that is set makes those that share a cause with it likelier."""
    graph, priors = region.graph, region.priors
    for entry in range(graph.cause_starts[column], graph.cause_starts[column + 1]):
        partner = np.int64(graph.partners[entry])
        relief = priors.log_odds[partner] + priors.log_odds[column] - priors.cause_costs[graph.causes[entry]]
        if priors.outside_beliefs[partner] - relief < region.rule.margin:
            join(region, partner)


@subroutine
def _release(region: Region, pulling: Any) -> None:
    """Undo the pulls: on the run of columns that holds them, if that is quicker than visiting the checks."""
    graph, priors = region.graph, region.priors
    low, high = len(priors.log_odds), 0
    for index in range(len(pulling)):
        first, end = graph.check_starts[pulling[index]], graph.check_starts[pulling[index] + 1]
        if first < end:
            low, high = min(low, graph.check_columns[first]), max(high, graph.check_columns[end - 1] + 1)
    if 256 * len(pulling) > high - low > 0:
        beliefs = part(priors.outside_beliefs, low, high)
        log_odds, quiet_totals = part(priors.log_odds, low, high), part(priors.quiet_totals, low, high)
        for index in range(len(beliefs)):
            beliefs[index] = log_odds[index] + quiet_totals[index]
        return
    for index in range(len(pulling)):
        check = pulling[index]
        for entry in range(graph.check_starts[check], graph.check_starts[check + 1]):
            column = graph.check_columns[entry]
            priors.outside_beliefs[column] = priors.log_odds[column] + priors.quiet_totals[column]


@subroutine
def start(region: Region, fired: Any) -> None:
    """Begin a new problem, in which these checks are odd. Their likely variables wait for `admit`."""
    clear(region)
    prefetch_lists(region.graph.check_starts, region.graph.check_columns, fired)
    for index in range(len(fired)):
        slot = _slot_for(region, fired[index])
        region.checks.odd[slot], region.checks.frustrated_in[slot] = 1, -1
    for index in range(len(fired)):
        _pull_at(region, fired[index], -np.float64(region.outside.quiet[fired[index]]))
    _release(region, fired)


@subroutine
def grow(region: Region) -> int:
    """After an iteration. Returns how many variables joined."""
    variables, checks, rule, growth = region.variables, region.checks, region.rule, region.growth
    size, running, count = variables.size, checks.running[0], 0
    for slot in range(checks.size):
        running[slot] = told = flip_sign(running[slot], cast_like(-np.int64(checks.odd[slot]), running))
        growth.pulling[count] = checks.checks[slot]
        # Under a wide margin, a check need not speak for a variable to let it in.
        mild = max(rule.margin - _CEILING * region.outside.quiet[checks.checks[slot]], 0.0) * rule.unit
        count += any_lane(told < min(mild, rule.cap)) & (checks.missing[slot] > 0)
    pulling = part(growth.pulling, 0, count)
    prefetch_lists(region.graph.check_starts, region.graph.check_columns, pulling)
    for index in range(count):
        slot = checks.slot_of[pulling[index]]
        message = lowest_lane(running[slot]) * rule.scale / rule.unit
        _pull_at(region, pulling[index], message)
        # Whatever is still outside has withstood that pull, and so is at least this unlikely without it.
        checks.ceilings[slot] = max(checks.ceilings[slot], rule.margin - message)
    for row in range(size if rule.correlate_every else 0):
        if variables.set_in[row]:
            _pull_partners(region, np.int64(variables.columns[row]))
    _release(region, pulling)
    return admit(region)
