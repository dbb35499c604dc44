"""One step of a decoder's cascade."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ...engine.settings import Settings
from ...validation import require_choice, require_count, require_number

GRAPHS = ("whole", "observed", "correlated")
SCHEDULES = ("flooding", "layered", "shuffled")


@dataclass(frozen=True, kw_only=True)
class Stage(Settings):
    """A run of the engine. A shot goes on to the next stage unless its confidence reaches `accept`.

    The defaults are the belief propagation of Poulin and Chung.

    Attributes:
        rule: "sum-product" or "min-sum".
        schedule: "flooding", "layered" or "shuffled".
        max_iterations: the budget of each member.
        scale: a factor on every message from a check, or "auto" to choose it from the variables' degrees.
            "soft" is that, but at most 0.8, which ranks faults better for OSD.
        damping: the share of its old value that a message keeps.
        memory: the share of its last belief that replaces each variable's prior.
        members: how many copies of a shot run side by side. Hooks make them differ.
        solutions: how many solutions, over all members, end the stage for a shot.
        hooks: a list of `Hook` objects.
        region: if given, messages pass only among the variables that a shot disturbs: those whose log-odds
            would fall under this many times a typical fault's. The region grows as the run goes on, its
            members differ by themselves, and elimination finishes it. It has its own schedule.
        graph: "whole" for the model as given, "correlated" for the model rewired along its two bases,
            or "observed" for only the bases that carry observables. A model that does not split
            is always decoded whole.
        explain_all: on a model that splits, whether a solution must also explain a basis that carries
            no observable. That is slower, but weighs solutions more exactly.
        correlate_every: on the correlated graph, how many iterations pass between exchanges of
            evidence by the two bases. An exchange costs about two iterations.
        accept: the confidence at which a shot stops here.
        accept_share: to stop, each cluster's log-odds against a rival that was never found must also
            exceed `accept` by this share of the model's rarity, a rough estimate of minus the log of
            its logical error rate. A model that fails less often is then held to more.
        rivals: for a shot that is near that or falls short of it, how many members' beliefs guide a search
            for solutions in other logical classes.
        windows: if any stage sets this, a long error model goes through the whole cascade in
            overlapping windows, so that its time grows only linearly with the rounds.
        stop: a function from `Evidence` to a bool for each shot, true for those that stop here.
            It replaces the rule of `accept` and `accept_share`.

    Example:
        >>> quick = Stage(rule="min-sum", max_iterations=5, accept=4)
        >>> thorough = Stage(rule="min-sum", members=8, solutions=8, hooks=[Jitter(), OSD(order=1)])
        >>> model = codes.steane().with_noise(depolarizing(0.01))
        >>> Decoder(model, [quick, thorough]).decode([0] * 6).converged
        True
    """

    graph: str = "whole"
    explain_all: bool = False
    correlate_every: int = 1
    accept: float = 0.0
    accept_share: float = 0.0
    rivals: int = 0
    windows: bool = False
    stop: Callable[[Any], Any] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("schedule", self.schedule, SCHEDULES)
        require_choice("graph", self.graph, GRAPHS)
        require_count("correlate_every", self.correlate_every)
        require_number("accept", self.accept, 0, float("inf"))
        require_number("accept_share", self.accept_share, 0, 1)
        require_count("rivals", self.rivals, least=0)
        if self.stop is not None and not callable(self.stop):
            raise TypeError(f"stop must be a function of an Evidence, or None; got {self.stop!r}")
