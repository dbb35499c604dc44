"""Random priors, which make an ensemble's members and a run's attempts differ."""

from dataclasses import dataclass

from ..engine.hook import Hook
from ..engine.problems import Problems
from ..validation import require_number


@dataclass(frozen=True, kw_only=True)
class Jitter(Hook):
    """Multiply every prior log-odds by its own random number within `spread` of 1.

    An ensemble's first member starts from the true priors and the others from jittered ones. With
    `every`, all the unfinished ones are jittered anew that often, and start over if `restart`.

    Example:
        >>> model = codes.xx_zz().with_noise(depolarizing(0.1))
        >>> Decoder(model, "factorbp-plain", members=8, hooks=[Jitter(spread=0.5)]).decode([0, 1]).converged
        True
    """

    spread: float = 0.2
    every: int | None = None
    restart: bool = True

    def __post_init__(self) -> None:
        require_number("spread", self.spread, 0, 1)

    def start(self, problems: Problems) -> None:
        followers = problems.member > 0
        if followers.any():
            problems.jitter_priors(self.spread, followers)

    def step(self, problems: Problems) -> None:
        problems.jitter_priors(self.spread)
        if self.restart:
            problems.restart()
