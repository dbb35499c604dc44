"""Poulin and Chung's random perturbation."""

from dataclasses import dataclass

import numpy as np

from ..engine.hook import Hook
from ..engine.problems import Problems
from ..validation import require_number
from .selectors import Selector, frustrated, require_selector


@dataclass(frozen=True, kw_only=True)
class Perturb(Hook):
    """Every `every` iterations, make the selected variables likelier to be in error.

    The prior of each state but the first is multiplied by its own random number from 1 to
    `1 + strength`. Perturbations build on one another unless `accumulate` is off.
    """

    every: int = 6
    strength: float = 0.1
    select: Selector = frustrated
    accumulate: bool = True

    def __post_init__(self) -> None:
        require_number("strength", self.strength, 0, 1e6)
        require_selector(self.select)

    def step(self, problems: Problems) -> None:
        chosen = self.select(problems)
        if not self.accumulate:
            previous = problems.notes("perturbed", chosen.shape[1], initial=False)
            problems.reset_priors(previous)
            previous[:] = chosen
        priors = problems.priors_at(chosen)
        noise = problems.random(chosen.shape[1], priors.shape[1] - 1)[np.nonzero(chosen)]
        priors[:, 1:] *= 1 + self.strength * noise
        problems.set_priors(chosen, priors)
