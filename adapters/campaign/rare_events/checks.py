"""What the methods have found, and whether they agree."""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import stdtrit

from ..report.rates import Rate, rate_of
from .descent import Route
from .faults import Faults
from .spread import mean_and_error, pooled_rate

_EXHAUSTED_NOVELTY = 0.1


@dataclass(frozen=True)
class _Population:
    effort: int
    log_rates: dict[float, float | None]
    """By level."""
    inflow: float
    """The share of its last total that planting added, less the share that planting replaced."""


class Evidence:
    MATERIAL_SHARE = 0.01
    """A smaller share of the rate is not worth checking."""

    def __init__(self, faults: Faults) -> None:
        self._faults = faults
        self.counts: defaultdict[float, np.ndarray] = defaultdict(lambda: np.zeros(2, np.int64))
        """By level, the failures and the shots of plain sampling."""
        self.novelty = 0.0
        """How much of what the search for logical errors last found was new to it."""
        self._planted: list[_Population] = []
        self._blind: list[_Population] = []

    @property
    def effort(self) -> int:
        return sum(population.effort for population in self._planted)

    def add(self, route: Route, results: list[dict[str, Any]], *, blind: bool = False) -> None:
        """`blind` populations had no planted errors, and serve only as a check."""
        (self._blind if blind else self._planted).extend(
            _Population(
                route.chains * route.steps,
                dict(zip(route.levels, result["log_rates"], strict=True)),
                result["planted"] - result["replaced"],
            )
            for result in results
        )

    @staticmethod
    def spread(results: list[dict[str, Any]]) -> float:
        """The standard deviation of the logs of some populations' estimates."""
        logs = [result["log_rates"][-1] for result in results]
        return math.inf if None in logs else float(np.std(logs, ddof=1))

    def sampled(self, level: float) -> Rate:
        return rate_of(*self.counts[level].tolist())

    def curve(self) -> dict[float, Rate]:
        levels = sorted({level for population in self._planted for level in population.log_rates})
        return {level: _rate_at(level, self._planted) for level in levels}

    def doubts(self) -> list[str]:
        """Reasons to distrust the populations' own interval."""
        doubts = []
        for level, rate in self.curve().items():
            if self.counts[level][1] and _apart(rate, sampled := self.sampled(level)):
                doubts.append(
                    f"at {self._faults.scale(level):.3g} times the noise, plain sampling gives "
                    f"{_text(sampled)} but splitting gives {_text(rate)}"
                )
        inflows = np.array([population.inflow for population in self._planted])
        inflow, error, freedom = mean_and_error(inflows, [population.effort for population in self._planted])
        if inflow > max(2 * self.MATERIAL_SHARE, stdtrit(freedom, 0.999) * error):
            doubts.append("planted errors lead to failures that the chains were still spreading into")
        if self.novelty > _EXHAUSTED_NOVELTY and (missed := self._missed_by_chains()):
            doubts.append(f"{missed}, and the search was still finding more of them")
        return doubts

    def verdict(self, lightest: int) -> tuple[dict[float, Rate], list[str]]:
        """The curve and its warnings. `lightest` is the weight of the lightest failure known."""
        curve, doubts = self.curve(), self.doubts()
        if not doubts and curve[0.0].best:
            missed = self._missed_by_chains()
            return curve, [f"{missed}; the estimate counts them"] if missed else []
        excess = max(
            [
                1,
                *(
                    rate.best / self.sampled(level).high
                    for level, rate in curve.items()
                    if self.counts[level][1]
                ),
            ]
        )
        widened = {
            level: Rate(low / excess, best, max(high if best else 0, self._ceiling(level, lightest)))
            for level, (low, best, high) in curve.items()
        }
        reasons = "; ".join(doubts) or "the chains found no failure"
        return widened, [f"the checks disagree: {reasons}. So the upper limit is that of plain sampling"]

    def _missed_by_chains(self) -> str | None:
        if self._blind:
            blind, rate = _rate_at(0.0, self._blind), _rate_at(0.0, self._planted)
            if not blind.best or (blind.high < rate.low and 2 * blind.best < rate.best):
                return (
                    f"splitting alone gives only {blind.best:.1e}: most failures are of a kind that is rare "
                    "at high noise, which only the search found"
                )
        return None

    def _ceiling(self, level: float, lightest: int) -> float:
        """Lowering the noise helps the lightest failures least, and is taken never to raise the rate."""
        nothing = self._faults.log_nothing
        bounds = (
            self.sampled(above).high
            * math.exp(min(0, lightest * (level - above) + nothing(level) - nothing(above)))
            for above, (_, shots) in self.counts.items()
            if shots and above >= level
        )
        return min(bounds, default=1.0)


def _rate_at(level: float, populations: list[_Population]) -> Rate:
    present = [population for population in populations if level in population.log_rates]
    return pooled_rate([each.log_rates[level] for each in present], [each.effort for each in present])


def _apart(first: Rate, second: Rate) -> bool:
    return first.high < second.low or second.high < first.low


def _text(rate: Rate) -> str:
    return f"{rate.low:.1e} to {rate.high:.1e}"
