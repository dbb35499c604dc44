"""What the methods have found along one way of raising the noise, and whether they agree."""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import stdtrit

from ..report.rates import Rate, rate_of
from .faults import Faults
from .routes import Route
from .spread import mean_and_error, pooled_rate

# As shares of the rate. Less than these is not worth a check or a warning.
_MATERIAL_PLANTING = 0.05
_MATERIAL_INFLOW = 0.02
_MATERIAL_NEWS = 0.1


@dataclass(frozen=True)
class _Population:
    effort: int
    log_rates: dict[float, float | None]
    """By level."""
    planted: float
    replaced: float
    reached: float


class Evidence:
    def __init__(self, faults: Faults) -> None:
        self._faults = faults
        self.counts: defaultdict[float, np.ndarray] = defaultdict(lambda: np.zeros(2, np.int64))
        """By level, the failures and the shots of plain sampling."""
        self.unplanted = 0.0
        """The rate of the failures that the last searches found and that were never planted."""
        self.confirmed = False
        """Whether chains found this rate unaided along another way of raising the noise."""
        self._populations: list[_Population] = []
        self._blind: list[_Population] = []

    @property
    def effort(self) -> int:
        return sum(population.effort for population in self._populations)

    def add(self, route: Route, results: list[dict[str, Any]], *, blind: bool = False) -> None:
        """`blind` populations had no planted errors, and serve only as a check."""
        (self._blind if blind else self._populations).extend(
            _Population(
                route.chains * route.steps,
                dict(zip(route.levels, result["log_rates"], strict=True)),
                result["planted"],
                result["replaced"],
                result["reached"],
            )
            for result in results
        )

    def sampled(self, level: float) -> Rate:
        return rate_of(*self.counts[level].tolist())

    def rate(self) -> Rate:
        return _rate_at(0.0, self._populations)

    def curve(self) -> dict[float, Rate]:
        levels = sorted({level for population in self._populations for level in population.log_rates})
        return {level: _rate_at(level, self._populations) for level in levels}

    def leans_on_planting(self) -> bool:
        planted = np.average([each.planted for each in self._populations], weights=self._efforts())
        return bool(planted > _MATERIAL_PLANTING * self.rate().best)

    def beyond_planting(self) -> float:
        """The part of the rate that only the chains found."""
        reached = np.average([each.reached for each in self._populations], weights=self._efforts())
        return max(self.rate().best - float(reached), 0)

    def blind_rate(self) -> Rate | None:
        return _rate_at(0.0, self._blind) if self._blind else None

    def rests_on_search(self) -> bool:
        blind = self.blind_rate()
        return not self.confirmed and blind is not None and is_far_below(blind, self.rate())

    def doubts(self) -> list[str]:
        """Reasons to distrust the populations' own interval."""
        rate = self.rate()
        if not rate.best:
            return ["the chains found no failure"]
        doubts = [
            f"with {self._faults.scale(level):.3g} times as many faults, plain sampling gives "
            f"{_text(sampled)} but splitting gives {_text(split)}"
            for level, split, sampled in self._overlap()
            if split.high < sampled.low or sampled.high < split.low
        ]
        # In equilibrium, planted errors bring as much mass as they replace.
        inflows = np.array([each.planted - each.replaced for each in self._populations]) / rate.best
        inflow, error, freedom = mean_and_error(inflows, self._efforts())
        if inflow > max(_MATERIAL_INFLOW, stdtrit(freedom, 0.999) * error):
            doubts.append("planted errors lead to failures that the chains were still spreading into")
        if self.unplanted > (_MATERIAL_NEWS * rate.best if self.rests_on_search() else rate.high):
            doubts.append(f"a last search found failures that were missed, at a rate of {self.unplanted:.1e}")
        return doubts

    def verdict(self, lightest: int) -> tuple[dict[float, Rate], list[str]]:
        """The curve and its warnings. `lightest` is the weight of the lightest failure known."""
        curve, doubts = self.curve(), self.doubts()
        if not doubts:
            return curve, []
        excess = max([1, *(split.best / sampled.high for _, split, sampled in self._overlap())])
        widened = {
            level: Rate(low / excess, best, max(high if best else 0, self._ceiling(level, lightest)))
            for level, (low, best, high) in curve.items()
        }
        return widened, [f"the checks disagree, so the interval was widened: {'; '.join(doubts)}"]

    def _efforts(self) -> list[int]:
        return [population.effort for population in self._populations]

    def _overlap(self) -> list[tuple[float, Rate, Rate]]:
        """The levels that were both descended through and sampled, with the two rates."""
        return [
            (level, rate, self.sampled(level))
            for level, rate in self.curve().items()
            if self.counts[level][1]
        ]

    def _ceiling(self, level: float, lightest: float) -> float:
        """What sampling at higher noise allows, if every failure there were as light as the lightest."""
        nothing, lightest = self._faults.log_nothing, lightest * self._faults.tables.slope.min()
        bounds = (
            self.sampled(above).high
            * math.exp(min(0, lightest * (level - above) + nothing(level) - nothing(above)))
            for above, (_, shots) in self.counts.items()
            if shots and above >= level
        )
        return min(bounds, default=1.0)


def is_far_below(lower: Rate, higher: Rate) -> bool:
    return not lower.best or (lower.high < higher.low and 2 * lower.best < higher.best)


def _rate_at(level: float, populations: list[_Population]) -> Rate:
    present = [population for population in populations if level in population.log_rates]
    return pooled_rate([each.log_rates[level] for each in present], [each.effort for each in present])


def _text(rate: Rate) -> str:
    return f"{rate.low:.1e} to {rate.high:.1e}"
