"""Chooses among the methods, and joins their answers.

Each choice follows from the results so far and nothing else, so that a run can be replayed.
"""

import math
from dataclasses import dataclass

from scipy import sparse

from factorbp.kernels.gf2 import rank

from ..report.rates import Rate, rate_of
from .budget import Budget
from .checks import Evidence, is_far_below
from .faults import Faults
from .jobs import Audit, FindFailures, FindLogicals, Lighten
from .planting import Suspects
from .splitting import Splitting

_LEAST_SPLITTING_DECODES = 20_000
_FIRST_SHOTS = 2048
_MOST_BITS_TO_ELIMINATE = 2**28


@dataclass(frozen=True)
class Outcome:
    method: str
    curve: dict[float, Rate]
    """By level."""
    warnings: list[str]


def run_methods(budget: Budget, method: str) -> Outcome:
    shots = min(_FIRST_SHOTS, budget.left) if method != "splitting" else 0
    failures = budget.sample(0.0, shots)
    if method != "sampling" and failures < 2 and budget.max_decodes >= _LEAST_SPLITTING_DECODES:
        outcome = _split(budget, forced=method == "splitting")
        if outcome is not None:
            return outcome
    if method == "splitting":
        raise ValueError(f"max_decodes is {budget.max_decodes:,}, too few for splitting on this model")
    while not budget.is_precise(rate := rate_of(failures, shots)) and budget.left > 0:
        budget.announce(f"sampling, {failures} failures")
        wanted = shots * (1.1 * budget.failures_needed() / max(failures, 1) - 1)
        more = min(budget.left, max(_FIRST_SHOTS, int(min(max(wanted, shots / 8), shots))))
        failures, shots = failures + budget.sample(0.0, more), shots + more
    _lighten(budget, [])
    return Outcome("sampling", {0.0: rate}, _unless_precise(budget, rate))


def _split(budget: Budget, *, forced: bool) -> Outcome | None:
    """None if sampling is cheaper, or if the budget is too small for anything else."""
    suspects = _search(budget)
    if not suspects.sets:
        _refuse_if_infallible(budget.faults)
    even = Splitting(budget, suspects)
    route = even.plan()
    if route is None or route.log_rates is None:
        return None
    log_rate = route.log_rates[-1]
    if (
        not forced
        and math.log(1.5 * budget.failures_needed() / min(even.cost(route), budget.left)) < log_rate
    ):
        return None
    focus = suspects.focus(budget.faults, log_rate)
    even.descend(route, sparing=0 if focus is None else budget.left // 2)
    if not even.evidence.effort:
        return None
    focused = Splitting(budget, suspects, focus)
    if focus is not None and (route := focused.plan()):
        focused.descend(route, negligible=even.evidence.rate().low)
    _lighten(budget, suspects.logicals)
    return _join(budget, suspects, even.evidence, focused.evidence if focused.evidence.effort else None)


def _join(budget: Budget, suspects: Suspects, even: Evidence, focused: Evidence | None) -> Outcome:
    """Either way of raising the noise may miss a kind of failure, so the higher rate is the better one."""
    chosen, other = even, focused
    if focused and (focused.rate().low > even.rate().high or not even.rate().best):
        chosen, other = focused, even
    # What one way's chains cannot find without the search, the other's may have.
    chosen.confirmed = (
        other is not None and not is_far_below(other.rate(), chosen.rate()) and not other.rests_on_search()
    )
    _audit(budget, suspects, chosen)
    curve, warnings = chosen.verdict(len(budget.failures[0]) if budget.failures else 0)
    low, rate, high = curve[0.0]
    if other is not None:
        # What the two found beyond the planted errors may be the same failures, or different ones.
        apart = min(chosen.beyond_planting(), other.beyond_planting())
        curve[0.0] = Rate(low, rate, min(max(high, other.rate().high if other.rate().best else 0) + apart, 1))
    plain = even.blind_rate() or even.rate()
    if rate and is_far_below(plain, chosen.rate()):
        warnings.append(
            f"splitting from evenly raised noise gives only {plain.best:.1e}: most failures are of a kind "
            "that is rare at high noise, which the estimate includes"
        )
    warnings += _unless_precise(budget, chosen.rate())
    return Outcome("splitting", curve if chosen is even else {0.0: curve[0.0]}, warnings)


def _unless_precise(budget: Budget, rate: Rate) -> list[str]:
    complaint = f"{budget.max_decodes:,} decodes were too few for the precision asked; raise max_decodes"
    return [] if budget.is_precise(rate) else [complaint]


def _search(budget: Budget) -> Suspects:
    budget.announce("searching for light failures")
    logicals, light = budget.run(
        FindLogicals(budget.key()), FindFailures(budget.key(), budget.search_decodes)
    )
    return Suspects(logicals["logicals"], light["failures"])


def _refuse_if_infallible(faults: Faults) -> None:
    symptoms = sparse.vstack([faults.checks, faults.observables])
    if math.prod(symptoms.shape) < _MOST_BITS_TO_ELIMINATE and rank(symptoms) == rank(faults.checks):
        raise ValueError(
            "the model cannot fail: its detectors determine its observables, and the decoder got every "
            "error right that was tried"
        )


def _lighten(budget: Budget, logicals: list[list[int]]) -> None:
    budget.announce("lightening failures")
    decodes = min(budget.search_decodes, max(budget.spent // 4, _FIRST_SHOTS))
    budget.run(Lighten(budget.key(), budget.failures, logicals, decodes))


def _audit(budget: Budget, suspects: Suspects, evidence: Evidence) -> None:
    """Weigh the lightest failures against the rate. If that rests on the search, search again first."""
    again = _search(budget) if evidence.rests_on_search() else Suspects([], [])
    new = Suspects(again.logicals, [error for error in again.failures + budget.failures if error])
    if new.sets and (rate := evidence.rate().best):
        (result,) = budget.run(Audit(budget.key(), new, suspects, rate, budget.search_decodes // 4))
        evidence.unplanted = result["rate"]
