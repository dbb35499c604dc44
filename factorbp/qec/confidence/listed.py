"""The rivals that a model's list of light logical errors gives: the answer plus each of them.

A listed error's odds against the answer are a product over its columns. So they are kept for an empty answer,
and a shot multiplies only those errors that pass its own columns.

Soft readout changes a prior in nearly every listed error. So a shot's mild changes are deferred: an error
that matters is multiplied by them at the end, and the many others by their average effect.
"""

import numpy as np
import scipy.sparse as sp
from scipy.special import expit

from ...kernels.compile import inlined, subroutine
from ...kernels.records import Doubles, Int32s, Int64s, Record, Singles, part
from ...kernels.scans import prefetch_lists
from ...kernels.sparse_columns import column_names, modulo_two
from ..classes.columns import Columns
from ..classes.solution import Solution, change_from, variable_of
from .places import log_harms

# No column counts for more nats than this, so that a product stays a normal number.
_MAX_COST = 30.0
NEAREST = 4

# Shots follow each error that is this harmful, and the lightest others up to so many for a typical fault.
# The rest count only as rivals of the empty answer.
_LEAST_HARM, _ERRORS_A_FAULT = 1e-7, 16

# A change is mild unless it makes a column's odds this many times greater.
_MILD = 6.0
# An error matters if it has this share of the odds summed so far.
_LEAST_SHARE = 0.003


class Logicals(Record):
    """It never changes. Error `k` is `members[starts[k] : starts[k + 1]]`, and `through` has them by column.

    `quiet_odds` are each one's against an empty answer, and `quiet_risks` their sum for each observable.
    `quiet_shares` has the part of the total that passes each column, and `mean_length` is their sum.
    """

    starts: Int32s
    members: Int32s
    through_starts: Int32s
    through: Int32s
    observable_starts: Int32s
    observables: Int32s
    keys: Int64s
    quiet_odds: Doubles
    quiet_total: float
    quiet_risks: Doubles
    quiet_shares: Doubles
    mean_length: float


class ListedRivals(Record):
    """`odds` differ from the quiet ones only at the errors in `changed`. `nearest` has the likeliest.

    `by_column` has, for each column of the answer, the odds of the likeliest error through it.
    `factors` are 1 but at the `deferred` columns, and `scale` is what they do to a typical error.
    """

    logicals: Logicals
    odds: Doubles
    by_column: Doubles
    changed: Int32s
    num_changed: int
    nearest: Int32s
    nearest_odds: Doubles
    factors: Doubles
    deferred: Int32s
    num_deferred: int
    scale: float


def logicals_of(
    errors: sp.csr_array, columns: Columns, observables: sp.csc_array, log_odds: Doubles, usual: Doubles
) -> Logicals:
    """`errors` is (errors, columns), lightest first. `usual` has the log-odds averaged over shots."""
    costs = np.clip(log_odds, -_MAX_COST, _MAX_COST)
    harm, chances = np.exp(errors @ log_harms(usual)), expit(-usual)
    followed = (harm > _LEAST_HARM) | (np.cumsum(errors @ chances) <= _ERRORS_A_FAULT * chances.sum())
    by_column = sp.csc_array(sp.diags_array(followed.astype(np.float32)) @ errors)
    by_column.eliminate_zeros()
    flips = modulo_two(sp.csc_array(observables @ errors.T))
    odds = np.exp(-np.clip(errors @ costs, -600, 600))
    shares = odds @ errors / max(odds.sum(), 1e-300)
    tables = {
        "starts": errors.indptr,
        "members": errors.indices,
        "through_starts": by_column.indptr,
        "through": by_column.indices,
        "observable_starts": flips.indptr,
        "observables": flips.indices,
    }
    return Logicals(
        **{name: table.astype(np.int32) for name, table in tables.items()},
        keys=column_names(errors.T, columns.keys),
        quiet_odds=odds,
        quiet_total=float(odds.sum()),
        quiet_risks=flips @ odds,
        quiet_shares=shares,
        mean_length=max(float(shares.sum()), 1.0),
    )


def new_listed_rivals(logicals: Logicals) -> ListedRivals:
    return ListedRivals(
        logicals=logicals,
        odds=logicals.quiet_odds.copy(),
        by_column=np.zeros(len(logicals.through_starts) - 1),
        changed=np.empty(len(logicals.keys) + 1, np.int32),
        num_changed=0,
        nearest=np.zeros(NEAREST, np.int32),
        nearest_odds=np.zeros(NEAREST),
        factors=np.ones(len(logicals.quiet_shares)),
        deferred=np.empty(len(logicals.quiet_shares), np.int32),
        num_deferred=0,
        scale=1.0,
    )


@inlined
def listed_error(logicals: Logicals, index: int) -> Int32s:
    return part(logicals.members, logicals.starts[index], logicals.starts[index + 1])


@inlined
def _factor(old: float, new: float) -> float:
    return np.exp(min(max(old, -_MAX_COST), _MAX_COST) - min(max(new, -_MAX_COST), _MAX_COST))


@subroutine
def change_costs(listed: ListedRivals, columns: Int32s, old: Doubles, new: Doubles) -> None:
    """Take up a shot's own priors, which differ at these columns."""
    logicals, shift = listed.logicals, 0.0
    for index in range(len(columns)):
        column = np.int64(columns[index])
        if not logicals.quiet_shares[column]:
            continue
        factor = _factor(old[column], new[column])
        if factor > _MILD:
            recost(listed, column, old[column], new[column])
        else:
            listed.factors[column], listed.deferred[listed.num_deferred] = factor, column
            listed.num_deferred += 1
            shift += logicals.quiet_shares[column] * (factor - 1)
    if listed.num_deferred:
        listed.scale = max(1 + shift / logicals.mean_length, 1e-9) ** logicals.mean_length


@subroutine
def recost(listed: ListedRivals, column: int, old: float, new: float) -> float:
    """Multiply the errors through a column, whose cost falls from `old` to `new`. Returns the most odds."""
    logicals, odds, count, most = listed.logicals, listed.odds, listed.num_changed, 0.0
    first, last = logicals.through_starts[column], logicals.through_starts[column + 1]
    factor = _factor(old, new) * listed.factors[column] if first < last else 1.0
    listed.factors[column] = 1
    for entry in range(first, last):
        index = logicals.through[entry]
        # A sign marks those that are listed as changed.
        listed.changed[count], count = index, count + (odds[index] > 0)
        own = min(max(abs(odds[index]) * factor, 1e-300), 1e100)
        odds[index], most = -own, max(most, own)
    listed.num_changed = count
    return most


@subroutine
def add_answer(listed: ListedRivals, solution: Solution, members: Int32s, relief: Singles) -> None:
    """A rival through a variable of the answer takes that variable's cost back.

    The list has not followed the `relief` of some priors, which elsewhere would cost more than it tells.
    """
    width = solution.columns.width
    prefetch_lists(listed.logicals.through_starts, listed.logicals.through, members)
    for index in range(len(members)):
        first, most = variable_of(solution, members[index]) * width, 0.0
        for column in range(first, first + width if first < solution.columns.decisive else 0):
            cost = np.float32(change_from(solution, column))
            most = max(most, recost(listed, column, solution.priors.log_odds[column] + relief[column], cost))
        listed.by_column[members[index]] = most * listed.scale


@subroutine
def sum_odds(listed: ListedRivals, weighed: Int64s, risks: Doubles, least: float) -> float:
    """The odds of the listed rivals outside the classes with the keys `weighed`.

    It adds them to `risks`, fills `nearest` with those above `least`, and then forgets the shot.
    """
    logicals, scale, defers = listed.logicals, listed.scale, listed.num_deferred > 0
    total = scale * logicals.quiet_total
    for observable in range(len(risks)):
        risks[observable] += scale * logicals.quiet_risks[observable]
    for place in range(NEAREST):
        listed.nearest[place], listed.nearest_odds[place] = -1, least
    # Most errors are too far to be among the nearest, and then need only be added up.
    floor = -1.0 if defers or len(weighed) or len(risks) else least
    for entry in range(listed.num_changed):
        index = listed.changed[entry]
        odds, quiet = -listed.odds[index], logicals.quiet_odds[index]
        listed.odds[index] = quiet
        if odds <= floor:
            total += odds - quiet
            continue
        for place in range(len(weighed)):
            odds *= weighed[place] != logicals.keys[index]
        if defers:
            quiet *= scale
            if odds * scale > _LEAST_SHARE * total:
                for member in range(logicals.starts[index], logicals.starts[index + 1]):
                    odds *= listed.factors[logicals.members[member]]
            else:
                odds *= scale
        total += odds - quiet
        if len(risks):
            for flipped in range(logicals.observable_starts[index], logicals.observable_starts[index + 1]):
                risks[logicals.observables[flipped]] += odds - quiet
        place = NEAREST
        while place and odds > listed.nearest_odds[place - 1]:
            place -= 1
            if place + 1 < NEAREST:
                listed.nearest[place + 1], listed.nearest_odds[place + 1] = (
                    listed.nearest[place],
                    listed.nearest_odds[place],
                )
            listed.nearest[place], listed.nearest_odds[place] = index, odds
    for entry in range(listed.num_deferred):
        listed.factors[listed.deferred[entry]] = 1
    listed.num_changed, listed.num_deferred, listed.scale = 0, 0, 1.0
    return max(total, 0.0)
