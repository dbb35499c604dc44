"""The protocol for steering a run."""

from typing import ClassVar

from .problems import Problems

POINTS = ("start", "step", "solved", "spent")


class Hook:
    """Subclass this and override the points you need. Hooks are called in the order they are listed.

    One hook object serves many batches and threads at once, so keep what it must remember in
    `problems.notes`, not on `self`.

    Example:
        >>> class Doubt(Hook):
        ...     every = 4
        ...
        ...     def step(self, problems):
        ...         suspects = frustrated(problems)
        ...         priors = problems.priors_at(suspects)
        ...         priors[:, 1] *= 10 ** problems.random(suspects.shape[1])[suspects]
        ...         problems.set_priors(suspects, priors)
        >>> model = codes.xx_zz().with_noise(depolarizing(0.1))
        >>> Decoder(model, "factorbp-plain", hooks=[Doubt()]).decode([0, 1]).converged
        True
    """

    every: int | None = None
    """The iterations between calls of `step`. A hook that has a `step` must set it; None turns it off."""

    version: ClassVar[int] = 1
    """Raise it when the hook's behaviour changes, so that stored results of the old one are kept apart."""

    exhaustive: ClassVar[bool] = False
    """Set it if the hook solves every problem that has a solution. Later stages then skip the rest."""

    def start(self, problems: Problems) -> None:
        """Called before the first iteration."""

    def step(self, problems: Problems) -> None:
        """Called with the unfinished problems after each `every` iterations, except the very last."""

    def solved(self, problems: Problems) -> None:
        """Called with the problems that have just reached a solution. They stop unless restarted."""

    def spent(self, problems: Problems) -> None:
        """Called with the problems that are unfinished when the budget of iterations runs out."""
