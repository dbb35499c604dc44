"""Importance sampling that plants known troublemakers in otherwise ordinary errors."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.special import logsumexp, softmax

from . import kernels
from .faults import Faults, random_streams

_FAILURE_CHANCE = 0.95  # a little under 1, so that the near relatives of a failure are drawn too


@dataclass(frozen=True)
class Suspects:
    """Sets of faults near which failures are likely. No set has two faults of one site."""

    logicals: list[list[int]]
    """Undetected logical errors. Every decoder fails on one of any two halves."""
    failures: list[list[int]]
    """Light errors on which this decoder fails."""

    @property
    def sets(self) -> list[list[int]]:
        return self.logicals + self.failures


class Planting:
    """A mixture over the suspects: an error of one level's noise, plus half a logical or a whole failure."""

    def __init__(self, faults: Faults, suspects: Suspects, level: float) -> None:
        self._faults, self._level = faults, level
        sets = suspects.sets
        self._members = np.fromiter(itertools.chain.from_iterable(sets), np.int32)
        self._starts = np.cumsum([0, *map(len, sets)])
        prior = np.maximum(faults.probabilities(level)[self._members], np.finfo(float).tiny)
        of_logical = np.arange(len(prior)) < self._starts[len(suspects.logicals)]
        half = np.minimum(prior, 0.5)
        self._chances = np.where(of_logical, (0.5 - half) / (1 - half), _FAILURE_CHANCE)
        # Their product is about how often a set causes a failure: for a logical, Bhattacharyya's bound.
        factors = np.where(of_logical, 2 * np.sqrt(half * (1 - half)), prior)
        log_mass = np.add.reduceat(np.log(factors), self._starts[:-1])
        # The guess may be far off, so the less likely sets get more than their due.
        self._shares = 0.6 * softmax(log_mass) + 0.25 * softmax(log_mass / 3) + 0.15 / len(sets)
        self._log_untouched = np.log(self._shares) + np.add.reduceat(
            np.log1p(-self._chances), self._starts[:-1]
        )
        gains = np.log1p(self._chances / (1 - self._chances) / prior)
        self._gains = sparse.csc_array(
            (gains, self._members, self._starts), shape=(len(faults), len(sets))
        ).tocsr()
        self._gains.eliminate_zeros()

    def draw(self, count: int, width: int, rng: np.random.Generator, *, alone: bool = False) -> np.ndarray:
        """With `alone`, the errors have no faults but the planted ones."""
        errors = self._faults.draw(-np.inf if alone else self._level, count, width, rng)
        chosen = rng.choice(len(self._shares), count, p=self._shares)
        site, streams = self._faults.tables.site, random_streams(count, rng)
        kernels.plant(site, self._starts, self._members, self._chances, chosen, streams, errors)
        return errors

    def log_boost(self, errors: np.ndarray) -> np.ndarray:
        """The log of how many times likelier each error is here than under the level's noise."""
        present = errors >= 0
        starts = np.append(0, np.cumsum(present.sum(axis=1)))
        shape = len(errors), len(self._faults)
        gains = sparse.csr_array((np.ones(starts[-1]), errors[present], starts), shape=shape) @ self._gains
        # Each set adds its untouched term to every error, and an excess to the errors that it touches.
        excess = self._log_untouched[gains.indices] + gains.data + np.log(-np.expm1(-gains.data))
        boost = np.full(len(errors), logsumexp(self._log_untouched))
        touched = np.flatnonzero(np.diff(gains.indptr))
        if len(touched):
            boost[touched] = np.logaddexp(
                boost[touched], np.logaddexp.reduceat(excess, gains.indptr[touched])
            )
        return boost
