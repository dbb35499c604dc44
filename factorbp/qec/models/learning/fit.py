"""Expectation-maximisation of the faults' weights, with momentum."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from .beliefs import BlockBeliefs
from .blocks import home_blocks
from .patterns import MOST_WEIGHT, probability_of
from .rounds import Rounds
from .shot_store import ShotStore
from .shrinkage import Shrinkage

_MOST_STEPS = 60
_MOMENTUM = 0.75
_STEPS_BETWEEN_SPREADS = 3
# The fit has settled when a step moves the weights by this many standard errors, as a root mean square,
_SETTLED = 0.01
# and no weight by more than this many.
_SETTLED_WORST = 0.3


class Fit:
    """Faults, each with a detector or more, and their weights as fitted so far.

    Args:
        checks: (detectors, faults).
        given: (faults,), the positive weights that the fit shrinks toward.
        start: (faults,), the weights that it starts from.
        added: (faults,), true for those that the given model lacks.

    Attributes:
        information: (faults,), the Fisher information on the logarithm of each weight.
    """

    def __init__(
        self,
        checks: sparse.csc_array,
        given: np.ndarray,
        start: np.ndarray,
        added: np.ndarray,
        rounds: Rounds,
        store: ShotStore,
    ) -> None:
        self.checks, self.given, self.weights, self.added = checks, given, start, added
        self.information = np.zeros(given.size)
        self.beliefs = BlockBeliefs(checks, home_blocks(checks, start, np.ones(given.size, bool)), store)
        self._shrinkage = Shrinkage(checks, rounds, added)

    def run(self, progress: Callable[[float], None]) -> None:
        """Iterate until the weights settle. `progress` is told a rough share of the work that is done."""
        ceiling = np.log(MOST_WEIGHT / self.given)
        ratios = previous = np.minimum(np.log(self.weights / self.given), ceiling)
        for step in range(1, _MOST_STEPS + 1):
            ahead = np.minimum(ratios + _MOMENTUM * (ratios - previous), ceiling)
            previous, ratios = ratios, np.minimum(self._step(ahead), ceiling)
            progress(1 - 0.9**step)
            if step % _STEPS_BETWEEN_SPREADS or step == _STEPS_BETWEEN_SPREADS:
                continue
            moves = (ratios - previous) ** 2 * (self.information + 1)
            settled = moves.mean() < _SETTLED**2 and moves.max() < _SETTLED_WORST**2
            if settled and step > 2 * _STEPS_BETWEEN_SPREADS:
                break
            self._shrinkage.update_spreads(self.information)
        self.weights = self.given * np.exp(ratios)

    def _step(self, log_ratios: np.ndarray) -> np.ndarray:
        weights = self.given * np.exp(log_ratios)
        p = probability_of(weights)
        believed, information = self.beliefs.occurrences(weights)
        expected = self.beliefs.shots * p
        slope = weights * np.exp(-weights) / (2 * p * (1 - p))  # of the log-odds against the log-weight
        self.information = information * slope**2
        # The mean of the believed and the expected count keeps a step short when the two are far apart.
        curvature = (believed + expected) / 2 * (1 - p)
        move = np.clip((believed - expected) / (curvature * slope), -2, 2)
        return self._shrinkage.log_ratios(log_ratios + move, curvature * slope**2)
