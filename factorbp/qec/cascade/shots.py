"""A slice of shots as compiled code reads it: packed detection events, and the priors that each changes."""

import numpy as np

from ...engine.regions import MAX_COST
from ...kernels.compile import inlined, subroutine
from ...kernels.records import Bytes, Doubles, Int32s, Int64s, Record, Singles, part, store_places
from ...kernels.regions.state import Priors
from ...kernels.scans import list_nonzero
from ..graphs.decoding_graph import WeightChanges
from ..models.changes import Changes


class PriorChanges(Record):
    """`WeightChanges`. If `starts` is empty, no shot changes anything."""

    starts: Int64s
    columns: Int32s
    log_odds: Doubles
    own_costs: Doubles
    cause_starts: Int64s
    causes: Int32s
    cause_costs: Doubles


class Shots(Record):
    """`priors` are the graph's `common` ones but at the columns `altered` for the shot at hand.

    The first `num_own` of those are the shot's own changes, and hints have lowered the others by their
    `relief`. `found` is scratch.
    """

    events: Bytes
    changes: PriorChanges
    common: Priors
    priors: Priors
    altered: Int32s
    num_altered: int
    num_own: int
    is_altered: Bytes
    relief: Singles
    found: Int32s


def _fields(changes: WeightChanges | None) -> dict[str, np.ndarray]:
    log_odds, costs, causes = changes or WeightChanges(*[Changes.none(-1)] * 3)
    return {
        "starts": log_odds.starts.astype(np.int64),
        "columns": log_odds.places,
        "log_odds": np.ascontiguousarray(log_odds.values),
        "own_costs": np.ascontiguousarray(costs.values),
        "cause_starts": causes.starts.astype(np.int64),
        "causes": causes.places,
        "cause_costs": causes.values,
    }


def new_shots(common: Priors, detectors: int) -> Shots:
    return Shots(
        events=np.zeros((0, 0), np.uint8),
        changes=PriorChanges(**_fields(None)),
        common=common,
        priors=Priors(**{name: getattr(common, name).copy() for name in Priors.__annotations__}),
        altered=np.empty(len(common.log_odds) + 1, np.int32),
        num_altered=0,
        num_own=0,
        relief=np.zeros(len(common.log_odds), np.float32),
        is_altered=np.zeros(len(common.log_odds), np.uint8),
        found=np.empty(detectors // 8 + 1, np.int32),
    )


def set_changes(shots: Shots, changes: WeightChanges | None) -> None:
    for name, array in _fields(changes).items():
        setattr(shots.changes, name, array)


@subroutine
def list_events(shots: Shots, shot: int, events: Int32s) -> int:
    """`events` has a place for each detector. Bits past those are padding."""
    row, count, whole = shots.events[shot], 0, len(events) >> 3
    for index in range(list_nonzero(part(row, 0, whole), shots.found)):
        count = store_places(events, count, 8 * shots.found[index], row[shots.found[index]])
    for detector in range(8 * whole, len(events)):
        events[count] = detector
        count += row[whole] >> (detector & 7) & 1
    return count


@inlined
def altered_columns(shots: Shots) -> Int32s:
    return part(shots.altered, 0, shots.num_altered)


@inlined
def alter(shots: Shots, column: int, log_odds: float) -> None:
    priors, shots.altered[shots.num_altered] = shots.priors, column
    shots.num_altered, shots.is_altered[column] = shots.num_altered + 1 - shots.is_altered[column], 1
    priors.log_odds[column] = log_odds
    priors.outside_beliefs[column] = priors.log_odds[column] + priors.quiet_totals[column]


@subroutine
def change_priors(shots: Shots, shot: int, undo: bool) -> None:
    changes, priors, common = shots.changes, shots.priors, shots.common
    for index in range(shots.num_altered):
        column = shots.altered[index]
        priors.log_odds[column], shots.is_altered[column], shots.relief[column] = (
            common.log_odds[column],
            0,
            0,
        )
        priors.outside_beliefs[column] = common.log_odds[column] + priors.quiet_totals[column]
    shots.num_altered = shots.num_own = 0
    if not len(changes.starts):
        return
    for entry in range(changes.starts[shot], changes.starts[shot + 1]):
        column, own = changes.columns[entry], changes.own_costs[entry]
        if not undo:
            alter(shots, np.int64(column), changes.log_odds[entry])
            shots.num_own += 1
        priors.own_costs[column] = common.own_costs[column] if undo else own
        priors.own_odds[column] = (
            common.own_odds[column] if undo else np.exp(-max(min(own, MAX_COST), -MAX_COST))
        )
    for entry in range(changes.cause_starts[shot], changes.cause_starts[shot + 1]):
        cause, cost = changes.causes[entry], changes.cause_costs[entry]
        priors.cause_costs[cause] = common.cause_costs[cause] if undo else cost
        priors.cause_odds[cause] = common.cause_odds[cause] if undo else np.exp(-min(cost, MAX_COST))
