"""The update for binary variables that hidden, independent causes set, alone or in pairs.

This is sum-product on the factor that ties each variable to its causes, less the terms in which two
causes of one variable cancel. The odds of a variable are then the sum of its causes' odds. Products
are taken on the odds' logarithms, in 16 bits, and sums on the floats that those bits spell.

A shared cause has two ties that take turns, so one stored number serves both directions: each tie
reads what the other left, and overwrites it.
"""

from typing import Any

import numpy as np

from .compile import record_kernel
from .lane_math import LOG_BITS_OF_ONE, LOG_BITS_UNIT, from_log_bits, to_log_bits
from .lanes import cast_like, maximum, minimum, prefetch, real

# Costs and evidence are held within this many nats, so that their products stay normal floats.
MAX_NATS = 30.0

# `causes` is padded by this many entries, so that the kernel can prefetch without a bounds test.
LOOKAHEAD = 32

STRIP = 64


@record_kernel
def tie_causes(group: Any, block: int, iteration: int) -> int:
    """`parameters` holds log bits of odds: each variable's own cause, each variable, each shared cause."""
    before, after, sent = group.source[block], group.target[block], group.messages[block]
    left, given = group.exchanged[block], group.parameters[block]
    ends, heard = group.scratch[0], group.scratch[1]
    order, starts, causes, unit, cap = group.order, group.starts, group.causes, group.unit, group.cap
    variables, limit = len(order), MAX_NATS * LOG_BITS_UNIT
    # Three short loops over a strip overlap better in the CPU than one long chain a variable.
    for strip in range(0, variables, STRIP):
        size = min(STRIP, variables - strip)
        for index in range(size):
            variable = order[strip + index]
            extrinsic = real(before[variable] - sent[variable]) * (LOG_BITS_UNIT / unit)
            against = cast_like(maximum(minimum(extrinsic, 2 * limit), -limit), ends)
            ends[index] = against + given[variables + variable]

        for index in range(size):
            turn = strip + index
            first, count = np.intp(starts[turn]), np.intp(starts[turn + 1]) - np.intp(starts[turn])
            own = given[order[turn]]
            total = from_log_bits(own)
            for place in range(count):
                edge = first + place
                prefetch(left, causes[edge + LOOKAHEAD])
                odds = given[2 * variables + causes[edge]] + left[causes[edge]]
                heard[place] = odds
                total += from_log_bits(odds)
            rivals = total + from_log_bits(minimum(ends[index], LOG_BITS_OF_ONE + limit))
            ends[index] = to_log_bits(total)
            for place in range(count):
                others = maximum(to_log_bits(rivals - from_log_bits(heard[place])), own)
                left[causes[first + place]] = LOG_BITS_OF_ONE - others

        for index in range(size):
            variable = order[strip + index]
            # The variable's prior is already the marginal, so the message is the departure from it.
            departure = real(given[variables + variable] - ends[index]) * (unit / LOG_BITS_UNIT)
            message = cast_like(maximum(minimum(departure, cap), -cap), sent)
            after[variable] += message - sent[variable]
            sent[variable] = message
    return 0
