"""What one basis's detection events say about the other's faults, without passing a message.

A column whose detectors have all fired is probably set, unless others like it compete for them. The columns
that share a cause with it are then likelier, and an observed stage starts from those priors.
"""

import numpy as np
import scipy.sparse as sp
from scipy.special import expit

from ...kernels.compile import subroutine
from ...kernels.constants import IMPOSSIBLE
from ...kernels.records import Int32s, Record, Singles, part
from ...kernels.regions.state import Adjacency, Priors
from ...kernels.scans import prefetch_lists
from ..classes.columns import Columns
from ..confidence.weak_spots import firing_chances
from .shots import Shots, alter, list_events

# A prior is left alone unless its odds would grow by this share, and is never made cheaper than so many nats.
_LEAST_LIFT, _LEAST_COST = 0.5, 0.2

# A column that is less likely than this gives no hints.
_LEAST_CHANCE = 0.05


class HintTables(Record):
    """It never changes. `led` lists the hinting columns by their first check, beside their `last_checks`.

    A column's `likelihoods` are its odds if all its checks fire. Beside each of the graph's `partners`,
    `lifts` has the share by which its odds grow if the column is set.
    """

    led_starts: Int32s
    led: Int32s
    last_checks: Int32s
    likelihoods: Singles
    lifts: Singles


class Hints(Record):
    """`loads`, by check, and `gains`, by column, are zero between shots. The other arrays are scratch."""

    tables: HintTables
    graph: Adjacency
    shots: Shots
    loads: Singles
    gains: Singles
    fired: Int32s
    candidates: Int32s
    lifted: Int32s


def hint_tables(columns: Columns, detectors: sp.csc_array, priors: Priors) -> HintTables:
    """Only the basis that informs gives hints, or both if both carry observables."""
    graph, (checks, size) = columns.graph, detectors.shape
    chances, counts = np.maximum(expit(-priors.log_odds.astype(float)), 1e-30), np.diff(graph.cause_starts)
    firing = firing_chances(detectors, chances)
    informs = np.arange(size) >= columns.decisive % max(size, 1)
    led = np.flatnonzero(informs & (counts > 0) & (np.diff(graph.starts) > 0))
    led = led[np.argsort(graph.checks[graph.starts[led]], kind="stable")]
    lifts = priors.cause_odds[graph.causes] / np.repeat(chances, counts) / chances[graph.partners]
    return HintTables(
        led_starts=np.searchsorted(graph.checks[graph.starts[led]], np.arange(checks + 1)).astype(np.int32),
        led=led.astype(np.int32),
        last_checks=graph.checks[graph.starts[led + 1] - 1],
        likelihoods=(chances * np.exp(np.minimum(np.log(1 / firing - 1) @ detectors, 60))).astype(np.float32),
        lifts=np.minimum(lifts, 1e20).astype(np.float32),
    )


def new_hints(tables: HintTables, graph: Adjacency, shots: Shots) -> Hints:
    checks, columns = len(tables.led_starts) - 1, len(tables.likelihoods)
    return Hints(
        tables=tables,
        graph=graph,
        shots=shots,
        loads=np.zeros(checks, np.float32),
        gains=np.zeros(columns, np.float32),
        fired=np.empty(checks, np.int32),
        candidates=np.empty(columns + 1, np.int32),
        lifted=np.empty(columns + 1, np.int32),
    )


@subroutine
def _list_candidates(hints: Hints, fired: Int32s) -> int:
    """The columns whose checks all fired. A fired check's load is 1, plus the likelihood of each of those."""
    tables, graph, loads, candidates, hopeful, count = (
        hints.tables,
        hints.graph,
        hints.loads,
        hints.candidates,
        0,
        0,
    )
    prefetch_lists(tables.led_starts, tables.led, fired)
    prefetch_lists(tables.led_starts, tables.last_checks, fired)
    for index in range(len(fired)):
        loads[fired[index]] = 1
    for index in range(len(fired)):
        for entry in range(tables.led_starts[fired[index]], tables.led_starts[fired[index] + 1]):
            candidates[hopeful] = tables.led[entry]
            hopeful += loads[tables.last_checks[entry]] > 0
    prefetch_lists(graph.starts, graph.checks, part(candidates, 0, hopeful))
    for index in range(hopeful):
        column, whole = candidates[index], True
        for entry in range(graph.starts[column] + 1, graph.starts[column + 1] - 1):
            whole &= loads[graph.checks[entry]] > 0
        if whole:
            candidates[count], count = column, count + 1
            for entry in range(graph.starts[column], graph.starts[column + 1]):
                loads[graph.checks[entry]] += tables.likelihoods[column]
    return count


@subroutine
def take_hints(hints: Hints, shot: int) -> None:
    """Lower the costs of the shot at hand. They are put back with its other priors."""
    tables, graph, loads, gains, count = hints.tables, hints.graph, hints.loads, hints.gains, 0
    fired = part(hints.fired, 0, list_events(hints.shots, shot, hints.fired))
    candidates = part(hints.candidates, 0, _list_candidates(hints, fired))
    prefetch_lists(graph.cause_starts, graph.partners, candidates)
    prefetch_lists(graph.cause_starts, tables.lifts, candidates)
    for index in range(len(candidates)):
        column, load = candidates[index], np.float32(0)
        first, last = graph.starts[column], graph.starts[column + 1]
        for entry in range(first, last):
            load += loads[graph.checks[entry]]
        chance = tables.likelihoods[column] * np.float32(last - first) / load
        for entry in range(
            graph.cause_starts[column], graph.cause_starts[column + 1] * (chance > _LEAST_CHANCE)
        ):
            hints.lifted[count] = partner = graph.partners[entry]
            count += gains[partner] == 0
            gains[partner] += chance * tables.lifts[entry] + np.float32(1e-20)
    for index in range(len(fired)):
        loads[fired[index]] = 0
    for index in range(count):
        column = hints.lifted[index]
        cost, gain, gains[column] = hints.shots.priors.log_odds[column], gains[column], 0
        if gain > _LEAST_LIFT and _LEAST_COST < cost < IMPOSSIBLE:
            relief = min(np.log(np.float32(1) + gain), cost - np.float32(_LEAST_COST))
            hints.shots.relief[column] = relief * (1 - hints.shots.is_altered[column])
            alter(hints.shots, np.int64(column), cost - relief)
