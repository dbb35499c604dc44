"""One step of a decoder's cascade."""

from dataclasses import dataclass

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
        damping: the share of its old value that a message keeps.
        memory: the share of its last belief that replaces each variable's prior.
        members: how many copies of a shot run side by side. Hooks make them differ.
        solutions: how many solutions, over all members, end the stage for a shot.
        hooks: a list of `Hook` objects.
        graph: "whole" for the model as given, "correlated" for the model rewired along its two bases,
            or "observed" for only the bases that carry observables. A model that does not split
            is always decoded whole.
        explain_all: on a model that splits, whether a solution must also explain a basis that carries
            no observable. That is slower, but weighs solutions more exactly.
        correlate_every: on the correlated graph, how many iterations pass between exchanges of
            evidence by the two bases. An exchange costs about two iterations.
        accept: the confidence at which a shot stops here.
        windows: if any stage sets this, a long error model goes through the whole cascade in
            overlapping windows, so that its time grows only linearly with the rounds.
    """

    graph: str = "whole"
    explain_all: bool = False
    correlate_every: int = 1
    accept: float = 0.0
    windows: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("schedule", self.schedule, SCHEDULES)
        require_choice("graph", self.graph, GRAPHS)
        require_count("correlate_every", self.correlate_every)
        require_number("accept", self.accept, 0, float("inf"))
