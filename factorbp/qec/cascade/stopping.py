"""Whether a shot goes on to the next stage: the built-in rule, and the evidence for a user's own."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...kernels.compile import inlined
from ...kernels.records import Record
from ..confidence import fitted
from ..confidence.tally import Odds
from ..graphs.stage import Stage
from .answers import Answers

# A later stage mends most failures that are due to an unseen rival, but few where the rival was known.
_KNOWN_OVER_UNSEEN = 3.0


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """What is known of each shot when a stage ends. Arrays are `(shots,)`, and log-odds are in nats.

    Attributes:
        solved: whether the answer explains the shot. One that does not never stops early.
        confidence: the log-odds that the answer's class is the true one.
        gap: the log-odds against the nearest rival class that is known, and infinite if none is.
        unseen: the log-odds, for the least sure cluster, against a rival that is not known.
        weight: the sum of the log-odds against the answer's faults.
        iterations: those run so far, over all stages.
        sure: whether the rule of `accept` and `accept_share` would stop the shot.
        rarity: one number, a rough estimate of minus the log of the model's logical error rate.

    Example:
        >>> def clear_lead(evidence):
        ...     return np.minimum(evidence.gap, evidence.unseen) > 5
        >>> quick = Stage(rule="min-sum", region=1, members=16, max_iterations=4, stop=clear_lead)
        >>> thorough = Stage(rule="min-sum", region=2, members=16, max_iterations=8, rivals=8)
        >>> model = codes.steane().with_noise(depolarizing(0.01))
        >>> Decoder(model, [quick, thorough]).decode([0] * 6).converged
        True
    """

    solved: NDArray[np.bool_]
    confidence: NDArray[np.float64]
    gap: NDArray[np.float64]
    unseen: NDArray[np.float64]
    weight: NDArray[np.float64]
    iterations: NDArray[np.int64]
    sure: NDArray[np.bool_]
    rarity: float


class Bars(Record):
    """The most odds with which a shot stops: of a cluster's unseen rival, of a known rival, and in all."""

    unseen: float
    rival: float
    total: float
    tie_share: float


def bars_of(stage: Stage, rarity: float, *, provisional_gaps: bool) -> Bars:
    """With `provisional_gaps` the stage does not weigh its rivals, so they have a bar too."""
    unseen = float(np.exp(-stage.accept - stage.accept_share * rarity))
    total = float(np.exp(-stage.accept)) if stage.accept else np.inf
    return Bars(
        unseen=unseen,
        rival=_KNOWN_OVER_UNSEEN * unseen if provisional_gaps else np.inf,
        total=total,
        tie_share=fitted.TIE_SHARE,
    )


@inlined
def is_sure(bars: Bars, odds: Odds) -> bool:
    """More search can remove only the unseen odds. Beside those of a close rival, that is no gain."""
    ruled_out = odds.worst_cluster <= bars.unseen + bars.tie_share * odds.weighed
    return ruled_out and odds.nearest_rival <= bars.rival and odds.total < bars.total


def shots_that_stop(
    stage: Stage, answers: Answers, shots: NDArray[np.int64], rarity: float
) -> NDArray[np.bool_]:
    """By the stage's own rule."""
    assert stage.stop is not None
    solved, sure = answers.solved[shots] > 0, answers.done[shots] > 0
    with np.errstate(divide="ignore"):
        gap, unseen = -np.log(answers.nearest_rival[shots]), -np.log(answers.worst_cluster[shots])
    evidence = Evidence(
        solved=solved.copy(),
        confidence=answers.confidence[shots],
        gap=gap,
        unseen=unseen,
        weight=answers.weight[shots],
        iterations=answers.iterations[shots],
        sure=sure & solved,
        rarity=rarity,
    )
    stops = np.asarray(stage.stop(evidence))
    if stops.dtype != bool or stops.shape != solved.shape:
        raise ValueError(
            f"a stopping rule must return a bool for each shot, of shape {solved.shape}; "
            f"got {stops.dtype} of shape {stops.shape}"
        )
    # A shot that is done though unsolved has no explanation.
    return np.where(solved, stops, sure)
