"""Messages within a region.

Variables take turns, forward and then backward. What a check tells a variable combines two sums: the
check's `running` one, of the variables that have had their turn, and the edge's `held` one, of those still to
come, which the last sweep left there. So no check needs a list of its variables, and joining is appending.
"""

from typing import Any

import numpy as np

from ..compile import inlined, subroutine
from ..constants import IMPOSSIBLE
from ..lane_math import LOG_BITS_OF_ONE, LOG_BITS_UNIT, exp, from_log_bits, log, to_log_bits
from ..lanes import cast_like, fraction_of, lane_bits, magnitude, maximum, minimum, real
from ..shared_causes import MAX_NATS
from .state import Region

# Priors of this many nats or more are squeezed under the next number, so that evidence can overrule them.
SQUEEZED_FROM, SQUEEZED_TO = 40.0, 50.0


@inlined
def _parity_of(a: Any, b: Any, soft: Any) -> Any:
    """The log-odds of the XOR of two bits."""
    hard = maximum(minimum(a, b), 0 - maximum(a, b))
    if soft is None:
        return hard
    return hard + log((1 + exp(0 - magnitude(a + b))) / (1 + exp(0 - magnitude(a - b))))


@inlined
def _anticommutes(beliefs: Any, row: int, spared: int, soft: Any) -> Any:
    """The log-odds that a qubit adds 0 to the parity of a check that spares this one of its rows."""
    one, other, label = beliefs[row + (spared == 0)], beliefs[row + 2 - (spared == 2)], beliefs[row + spared]
    hard = minimum(one, other) - minimum(label, 0)
    if soft is None:
        return hard
    return hard + log((1 + exp(0 - magnitude(label))) / (1 + exp(0 - magnitude(one - other))))


@inlined
def _damped(message: Any, sent: Any, edge: int, damping: float) -> Any:
    if sent is not None:
        sent[0][edge] = message = message + cast_like(real(sent[0][edge] - message) * damping, message)
    return message


@inlined
def _remembered(region: Region, row: int, cap: Any) -> Any:
    variables = region.variables
    prior = variables.priors[0][row]
    excess = maximum(minimum(variables.beliefs[0][row] - prior, cap), 0 - cap)
    return prior + variables.shifts[0][row] + fraction_of(excess, variables.strengths[0][row])


@inlined
def _update(region: Region, variable: int, scale: Any, cap: Any, spared: Any) -> None:
    variables, edges, checks, soft = region.variables, region.edges, region.checks, region.rule.soft
    held, incoming, running, beliefs = (
        edges.held[0],
        edges.incoming[0],
        checks.running[0],
        variables.beliefs[0],
    )
    first, last = np.intp(edges.starts[variable]), np.intp(edges.starts[variable + 1])
    evidence = cast_like(0, held)
    for edge in range(first, last):
        message = fraction_of(_parity_of(running[edges.slots[edge]], held[edge], soft), scale)
        incoming[edge - first] = message = _damped(message, edges.sent, edge, region.rule.damping)
        evidence += message
    if spared is None:
        belief = _remembered(region, variable, cap) + evidence
        beliefs[variable], variables.evidence[0][variable] = belief, evidence
        moved = lane_bits(belief < 0) ^ variables.set_in[variable]
        variables.set_in[variable] ^= moved
        for edge in range(first, last):
            slot = edges.slots[edge]
            held[edge] = before = running[slot]
            running[slot] = _parity_of(before, belief - incoming[edge - first], soft)
            checks.frustrated_in[slot] ^= moved
        return
    row, set_in = 3 * variable, variables.set_in
    for state in range(3):
        beliefs[row + state] = _remembered(region, row + state, cap) + evidence
    for edge in range(first, last):
        beliefs[row + spared[edge]] -= incoming[edge - first]
    x, y, z = beliefs[row], beliefs[row + 1], beliefs[row + 2]
    is_z = lane_bits(z < minimum(minimum(x, y), 0))
    is_y = lane_bits(y < minimum(x, 0)) & ~is_z
    is_x = lane_bits(x < 0) & ~is_y & ~is_z
    moved_x, moved_y, moved_z = is_x ^ set_in[row], is_y ^ set_in[row + 1], is_z ^ set_in[row + 2]
    set_in[row], set_in[row + 1], set_in[row + 2] = is_x, is_y, is_z
    for edge in range(first, last):
        slot, label = edges.slots[edge], np.int64(spared[edge])
        held[edge] = before = running[slot]
        told = _anticommutes(beliefs, row, label, soft) - incoming[edge - first]
        running[slot] = _parity_of(before, told, soft)
        checks.frustrated_in[slot] ^= moved_x * (label != 0) ^ moved_y * (label != 1) ^ moved_z * (label != 2)


@subroutine
def sweep(region: Region, forward: bool) -> None:
    """A check's parity enters its forward sums only, so that each message has it once."""
    checks, running = region.checks, region.checks.running[0]
    unit, cap = np.float32(region.rule.unit), np.float32(region.rule.cap)
    # This loop is apart from the next so that it runs in vectors.
    for slot in range(checks.size):
        ceiling = min(checks.ceilings[slot] * unit + cap * np.float32(checks.missing[slot] == 0), cap)
        checks.openings[slot] = -ceiling if checks.odd[slot] & forward else ceiling
    for slot in range(checks.size):
        running[slot] = cast_like(checks.openings[slot], running)
    scale, limit = cast_like(region.rule.scale_fraction, running), cast_like(region.rule.cap, running)
    count = region.variables.size // region.outside.columns_a_variable
    variable, step = (0, 1) if forward else (count - 1, -1)
    for _ in range(count):
        _update(region, variable, scale, limit, region.edges.spared)
        variable += step


@subroutine
def exchange(region: Region) -> None:
    """Shift each prior by the causes that it shares within the region, as `tie_causes` does for all."""
    variables, links, priors, unit = region.variables, region.links, region.priors, region.rule.unit
    heard, totals, competing, shifts = (
        links.heard[0],
        links.totals[0],
        links.competing[0],
        variables.shifts[0],
    )
    limit, bits = MAX_NATS * LOG_BITS_UNIT, to_log_bits(totals[0])
    for row in range(variables.size):
        against = maximum(minimum(real(variables.evidence[0][row]) * (LOG_BITS_UNIT / unit), limit), -limit)
        competing[row] = totals[row] + from_log_bits(cast_like(against, bits) + LOG_BITS_OF_ONE)
        totals[row] = cast_like(priors.own_odds[variables.columns[row]], totals)
    for link in range(links.size):
        one, other, odds = links.rows[2 * link], links.rows[2 * link + 1], links.odds[link]
        to_one = odds / maximum(competing[other] - heard[2 * link + 1], competing[other] * 1e-6)
        to_other = odds / maximum(competing[one] - heard[2 * link], competing[one] * 1e-6)
        heard[2 * link], heard[2 * link + 1] = to_one, to_other
        totals[one] += to_one
        totals[other] += to_other
    for row in range(variables.size):
        cost = real(LOG_BITS_OF_ONE - to_log_bits(totals[row])) * (1 / LOG_BITS_UNIT)
        departure = minimum(cost, MAX_NATS) - min(priors.log_odds[variables.columns[row]], MAX_NATS)
        shifts[row] = cast_like(maximum(departure, -MAX_NATS) * unit, shifts)


@inlined
def jittered_prior(region: Region, column: int) -> Any:
    """Each member's prior, which follows from the column and the iteration."""
    noise, cost = region.rule.noise[0], region.priors.log_odds[column]
    if cost >= IMPOSSIBLE:
        return cast_like(region.rule.hard, noise)
    if abs(cost) > SQUEEZED_FROM:
        cost = np.float32(
            np.copysign(SQUEEZED_TO - (SQUEEZED_TO - SQUEEZED_FROM) * SQUEEZED_FROM / abs(cost), cost)
        )
    prior = cast_like(cost * np.float32(region.rule.unit), noise)
    drawn = ((column + 1) * (2 * region.iteration + 0x9E3779B1) * 0x85EBCA6B >> 24) & (len(noise) - 1)
    return prior + fraction_of(prior, noise[drawn])


@subroutine
def jitter(region: Region) -> None:
    variables = region.variables
    for row in range(variables.size):
        variables.priors[0][row] = jittered_prior(region, variables.columns[row])


@subroutine
def iterate(region: Region) -> None:
    for forward in range(1, -1, -1):
        sweep(region, forward > 0)
        every = region.rule.correlate_every
        if every and (2 * region.iteration + 1 - forward) % every == 0:
            exchange(region)
    region.iteration += 1
