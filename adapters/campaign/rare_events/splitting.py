"""Splitting along one way of raising the noise: a climb, a trial, and then rounds of descents."""

import itertools
import math
from dataclasses import replace

from .budget import Budget
from .checks import Evidence
from .planting import Suspects
from .routes import Route, first_steps, level_step, levels_from

_RUNG_SHOTS = 512
_COUNTABLE_RATE = 0.015
_POPULATIONS = 16
_BLIND_POPULATIONS = 6
_CHAINS = 32
_CHECK_SHARE = 0.12  # the shots that check a round, over its decodes
_CHECK_FAILURES = 15
_ROUNDS_TO_AGREE = 2


class Splitting:
    def __init__(self, budget: Budget, suspects: Suspects, focus: float | None = None) -> None:
        """With a `focus`, only quiet faults are raised; see `Faults.focused`."""
        self._budget, self._suspects, self._focus = budget, suspects, focus
        self._faults = budget.faults.focused(focus)
        self.evidence = Evidence(self._faults)

    def plan(self) -> Route | None:
        """A route with a trial's rates, or None if the budget is too small for one."""
        if (top := self._climb()) is None:
            return None
        levels = levels_from(self._faults, top)
        route = Route(
            levels, 0, _CHAINS, first_steps(self._faults, levels), self._suspects, None, self._focus
        )
        trial = replace(route, shots=4 * _RUNG_SHOTS, chains=2 * _CHAINS, steps=route.steps // 2)
        if (affordable := trial.within(self._budget.left / 8)) is None:
            return None
        self._budget.announce("trial descent")
        (result,) = self._budget.descend(affordable, 1)
        lowest = min(
            (rate for rate in result["log_rates"] if rate is not None), default=-math.log(_RUNG_SHOTS**3)
        )
        return replace(route, log_rates=[lowest if rate is None else rate for rate in result["log_rates"]])

    @staticmethod
    def cost(route: Route) -> int:
        """Of the first round, in decodes."""
        return _POPULATIONS * route.shortened().most_decodes

    def descend(self, whole: Route, *, sparing: int = 0, negligible: float = 0) -> None:
        """Until the rate is precise or `negligible`, or only `sparing` decodes are left."""
        budget, evidence = self._budget, self.evidence
        populations, patience = _POPULATIONS, _ROUNDS_TO_AGREE
        budget.announce("round 1")
        for number in itertools.count(2):
            route = whole.within((budget.left - sparing) / (1 + _CHECK_SHARE) / populations)
            if route is None or 4 * populations * route.chains * route.steps < evidence.effort:
                return
            began = budget.spent
            evidence.add(route, budget.descend(route, populations))
            self._check_by_sampling(min(int(_CHECK_SHARE * (budget.spent - began)), budget.left))
            if evidence.leans_on_planting():
                blind = replace(whole, suspects=Suspects([], [])).within(
                    (budget.left - sparing) / _BLIND_POPULATIONS
                )
                if blind is not None:
                    evidence.add(blind, budget.descend(blind, _BLIND_POPULATIONS), blind=True)
            rate = evidence.rate()
            budget.announce(f"round {number}, {rate.low:.1e} to {rate.high:.1e} so far")
            if settled := budget.is_precise(rate) or rate.high < negligible or not rate.best:
                if not evidence.doubts() or not patience:
                    return
                patience -= 1
            # The width of the interval falls as the root of the effort.
            width = math.log(rate.high / rate.low) if rate.low else math.inf
            more = min(max(1.2 * (width / math.log(budget.max_ratio)) ** 2 - 1, 1), 2)
            growth = more * evidence.effort / (populations * whole.chains * whole.steps)
            # Until the populations agree closely, larger ones are worth more than more of them.
            if settled or width > math.log(1.5):
                whole = whole.grown(max(growth, 2))
            else:
                populations = math.ceil(populations * max(growth, 1))

    def _sample(self, level: float, shots: int) -> int:
        failures = self._budget.sample(level, shots, self._focus)
        self.evidence.counts[level] += failures, shots
        return failures

    def _climb(self) -> float | None:
        """A level at which failures are easy to count, or else the one with the most."""
        budget = self._budget
        budget.announce("raising the noise")
        shots, sparing = min(_RUNG_SHOTS, budget.max_decodes // 200), 2 * budget.left // 3
        saturated = min(3 - math.log(self._faults.odds.min()), 600)
        level, best, most = 0.0, None, 0
        while level < saturated and budget.left - shots > sparing:
            level += level_step(self._faults, level)
            if (failures := self._sample(level, shots)) > most:
                best, most = level, failures
            if failures >= max(3, _COUNTABLE_RATE * shots):
                break
        if best is None and self._suspects.sets and level >= saturated:
            return 1.0  # planting alone will find the failures
        return best

    def _check_by_sampling(self, shots: int) -> None:
        """At the lowest level where so many shots should see enough failures to contradict the chains."""
        curve = self.evidence.curve()
        if countable := [level for level, rate in curve.items() if rate.best * shots >= _CHECK_FAILURES]:
            self._sample(min(countable), shots)
