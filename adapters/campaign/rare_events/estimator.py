"""Decides what to do next, from the results so far and nothing else, so that a run can be replayed."""

import itertools
import math
from dataclasses import dataclass, replace

from scipy import sparse

from factorbp.kernels.gf2 import rank

from ..report.rates import Rate
from .checks import Evidence
from .descent import Route, levels_from
from .faults import Faults
from .jobs import KEPT_FAILURES, FindFailures, FindLogicals, Lighten, Sample
from .planting import Suspects
from .pool import Pool

LEAST_SPLITTING_DECODES = 20_000

_FIRST_SHOTS = 2048
_RUNG_SHOTS = 512
_COUNTABLE_RATE = 0.015
_SEARCH_DECODES = 16_384
_POPULATIONS = 16
_BLIND_POPULATIONS = 6
_CHAINS = 32
_LEAST_CHAINS = 4
_LEAST_STEPS = 8
_START_SHARE = 0.3  # of the chains' decodes, for the sampling that starts them
_CHECK_SHARE = 0.12  # of a round's decodes, for the sampling that checks it
_CHECK_FAILURES = 15
_ROUNDS_TO_AGREE = 2
_BLOCKS = 16
_LONGEST_BLOCK = 2**16


@dataclass(frozen=True)
class Outcome:
    method: str
    curve: dict[float, Rate]
    """By level."""
    warnings: list[str]
    failures: list[list[int]]


class Estimator:
    def __init__(self, faults: Faults, pool: Pool, *, seed: int, max_decodes: int, max_ratio: float) -> None:
        self._faults, self._pool, self._seed = faults, pool, seed
        self._max_decodes, self._max_ratio = max_decodes, max_ratio
        self._reserve = min(_SEARCH_DECODES, max_decodes // 25)  # for the last search
        self._numbers = itertools.count()
        self._evidence = Evidence(faults)
        self._failures: list[list[int]] = []
        self._suspects = Suspects([], [])
        self.status = "sampling"

    def run(self, method: str) -> Outcome:
        if method != "sampling" and self._max_decodes >= LEAST_SPLITTING_DECODES:
            if method == "auto":
                self._sample(0.0, _FIRST_SHOTS)
            if self._evidence.counts[0.0][0] < 2 and self._split(forced=method == "splitting"):
                return self._conclude("splitting", *self._evidence.verdict(self._lightest_weight()))
            if method == "splitting":
                raise ValueError(
                    f"max_decodes is {self._max_decodes:,}, too few for splitting on this model; raise it"
                )
        self._sample_to_precision()
        return self._conclude("sampling", {0.0: self._evidence.sampled(0.0)}, [])

    @property
    def _left(self) -> int:
        return self._max_decodes - self._reserve - self._pool.decodes

    def _key(self) -> tuple[int, int]:
        return self._seed, next(self._numbers)

    def _keep(self, results: list[dict]) -> None:
        found = itertools.chain(self._failures, *(result["failures"] for result in results))
        self._failures = self._faults.lightest(found, 4 * KEPT_FAILURES)

    def _lightest_weight(self) -> int:
        return len(self._failures[0]) if self._failures else 0

    def _is_precise(self, rate: Rate) -> bool:
        return rate.high <= self._max_ratio * rate.low

    def _sample(self, level: float, shots: int) -> int:
        """Returns the number of failures."""
        size = min(max(_RUNG_SHOTS, -(-shots // _BLOCKS)), _LONGEST_BLOCK)
        blocks = (Sample(self._key(), level, min(size, shots - first)) for first in range(0, shots, size))
        results = self._pool.run(*blocks)
        self._keep(results)
        failures = sum(result["count"] for result in results)
        self._evidence.counts[level] += failures, shots
        return failures

    def _sample_to_precision(self) -> None:
        while self._left > 0:
            failures, shots = self._evidence.counts[0.0].tolist()
            if shots:
                rate = self._evidence.sampled(0.0)
                self.status = f"sampling, {failures} failures"
                if self._is_precise(rate):
                    return
                if not failures and shots >= _SEARCH_DECODES and not self._failures:
                    self._refuse_infallible()
            wanted = shots * (1.1 * self._failures_needed() / max(failures, 1) - 1)
            self._sample(0.0, min(self._left, max(_FIRST_SHOTS, int(min(max(wanted, shots / 8), shots)))))

    def _failures_needed(self) -> float:
        """By sampling, for the precision asked."""
        return 2 + (2 * 1.96 / math.log(self._max_ratio)) ** 2

    def _refuse_infallible(self) -> None:
        faults = self._faults
        if max(faults.num_detectors, faults.num_observables) * len(faults) < 2**28 and rank(
            faults.checks
        ) == rank(sparse.vstack([faults.checks, faults.observables])):
            raise ValueError(
                "the model cannot fail: its detectors determine its observables, and the decoder got every "
                "error right that was tried"
            )

    def _split(self, *, forced: bool) -> bool:
        """Returns False if sampling is cheaper, or if the budget is too small for anything else."""
        self._search()
        top = self._climb(forced)
        if top is None:
            return False
        levels = levels_from(self._faults, top)
        steps = min(max(5 * len(levels), 32), 256)
        self.status = "trial descent"
        trial = Route(levels, 4 * _RUNG_SHOTS, 2 * _CHAINS, steps // 3, self._suspects, None)
        while trial.most_decodes > self._left // 8 and trial.chains > _LEAST_CHAINS:
            trial = replace(trial, chains=trial.chains // 2, shots=trial.shots * 3 // 4)
        if trial.most_decodes > self._left // 2:
            return False
        (result,) = self._pool.descend(trial, [self._key()])
        self._keep([result])
        known = [rate for rate in result["log_rates"] if rate is not None]
        log_rates = [min(known, default=0.0) if rate is None else rate for rate in result["log_rates"]]
        whole = Route(levels, 0, _CHAINS, steps, self._suspects, log_rates)
        cost = _POPULATIONS * self._shortened(whole).most_decodes
        by_sampling = math.log(1.5 * self._failures_needed()) - log_rates[-1]
        if not forced and known and by_sampling < math.log(min(cost, self._left)):
            return False
        return self._descend_to_precision(whole, with_blind=result["planted"] > Evidence.MATERIAL_SHARE)

    def _search(self) -> None:
        self.status = "searching for light failures"
        logicals, light = self._pool.run(FindLogicals(self._key()), FindFailures(self._key(), self._reserve))
        self._suspects = Suspects(logicals["logicals"], light["failures"])
        self._evidence.novelty = logicals["novelty"]
        self._keep([light])
        if not self._suspects.sets:
            self._refuse_infallible()

    def _climb(self, forced: bool) -> float | None:
        """A level at which failures are easy to count, or else the one with the most."""
        self.status = "raising the noise"
        shots = min(_RUNG_SHOTS, self._max_decodes // 200)
        ceiling = min(3 - math.log(self._faults.odds.min()), 700)
        level, best, most = 0.0, None, 0
        while level < ceiling and self._pool.decodes + shots < self._max_decodes // 3:
            level += 1 / math.sqrt(self._faults.weight_moments(level)[1] + 0.5)
            if (failures := self._sample(level, shots)) > most:
                best, most = level, failures
            if failures >= max(3, _COUNTABLE_RATE * shots):
                break
        if best is None and self._suspects.sets and level >= ceiling:
            return 1.0  # planting alone will find failures
        return best

    def _shortened(self, route: Route) -> Route:
        """The route from the lowest level at which sampling can start its chains at a fair cost."""
        assert route.log_rates is not None
        start = 0
        for index in range(1, route.levels.index(0.0)):
            if -route.log_rates[index] > math.log(_START_SHARE * route.steps * (len(route.levels) - index)):
                break
            start = index
        shots = math.ceil(
            route.chains * math.exp(min(-route.log_rates[start], math.log(route.steps * len(route.levels))))
        )
        return replace(route, levels=route.levels[start:], log_rates=route.log_rates[start:], shots=shots)

    def _fitted(self, whole: Route, allowance: float) -> Route | None:
        """The route cut down to so many decodes for each population: first its chains, then their steps."""
        while (route := self._shortened(whole)).most_decodes > allowance:
            if whole.chains > _LEAST_CHAINS:
                whole = replace(whole, chains=whole.chains - 1)
            elif whole.steps > _LEAST_STEPS:
                whole = replace(whole, steps=whole.steps * 7 // 8)
            else:
                return None
        return route

    def _descend_to_precision(self, whole: Route, *, with_blind: bool) -> bool:
        evidence, populations, patience = self._evidence, _POPULATIONS, _ROUNDS_TO_AGREE
        self.status = "round 1"
        for number in itertools.count(2):
            blind = _BLIND_POPULATIONS if with_blind else 0
            route = self._fitted(whole, self._left / (1 + _CHECK_SHARE) / (populations + blind))
            if route is None or 8 * populations * route.chains * route.steps < evidence.effort:
                break
            began = self._pool.decodes
            results = self._pool.descend(route, [self._key() for _ in range(populations)])
            evidence.add(route, results)
            self._keep(results)
            if blind:
                unaided = replace(route, suspects=Suspects([], []))
                evidence.add(
                    unaided, self._pool.descend(unaided, [self._key() for _ in range(blind)]), blind=True
                )
            self._check_by_sampling(min(int(_CHECK_SHARE * (self._pool.decodes - began)), self._left))
            rate = evidence.curve()[0.0]
            self.status = f"round {number}, {rate.low:.1e} to {rate.high:.1e} so far"
            if self._is_precise(rate):
                if not evidence.doubts() or not patience:
                    break
                patience -= 1
            # The width of the interval falls as the root of the effort.
            width = math.log(rate.high / rate.low) if rate.low else math.inf
            more = min(max(1.2 * (width / math.log(self._max_ratio)) ** 2 - 1, 0.6), 2)
            growth = more * evidence.effort / (populations * whole.chains * whole.steps)
            # Populations far apart have chains too short to forget their start, so more would not help.
            if evidence.spread(results) > 0.5 or self._is_precise(rate):
                whole = replace(whole, steps=math.ceil(whole.steps * max(growth, 1)))
            else:
                populations = max(_POPULATIONS, math.ceil(populations * growth))
        return evidence.effort > 0

    def _check_by_sampling(self, shots: int) -> None:
        """At the lowest level where so many shots should see enough failures to contradict the chains."""
        curve = self._evidence.curve()
        if countable := [level for level, rate in curve.items() if rate.best * shots >= _CHECK_FAILURES]:
            self._sample(min(countable), shots)

    def _conclude(self, method: str, curve: dict[float, Rate], warnings: list[str]) -> Outcome:
        self.status = "lightening failures"
        budget = min(self._reserve, max(self._pool.decodes // 4, _FIRST_SHOTS))
        self._keep(self._pool.run(Lighten(self._key(), self._failures, self._suspects.logicals, budget)))
        if not warnings and not self._is_precise(curve[0.0]):
            warnings = [
                f"the budget of {self._max_decodes:,} decodes ran out before the interval was as narrow as "
                "asked; raise max_decodes"
            ]
        return Outcome(method, curve, warnings, self._failures[:KEPT_FAILURES])
