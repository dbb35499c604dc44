"""The options of `infer` and `infer_batch`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..engine.hook import Hook
from ..engine.settings import Settings
from ..validation import require_choice, require_count, require_number

TASKS = ("marginals", "map", "mmap", "satisfy")
METHODS = ("auto", "bp", "exact", "join-graph")

# By default the other methods may take a few minutes, and "exact" eight times as long.
_EXACT_CELLS, _AUTO_CELLS = 1 << 37, 1 << 34
MAX_BUDGET = 1 << 50


class ExactCost(NamedTuple):
    """What exact inference on one problem takes."""

    cells: float
    """The cells of all its tables, in all the cases. Time is in proportion to this."""
    memory: float
    """The bytes of its tables."""
    cases: int
    """How many cases conditioning splits the problem into, so that it fits the memory."""


Progress = Callable[[float, ExactCost], object]


@dataclass(frozen=True, kw_only=True)
class InferenceOptions:
    task: str = "marginals"
    method: str = "auto"
    max_cells: int | None = None
    max_memory: int = 3 * 10**9
    schedule: str = "layered"
    max_iterations: int = 200
    tolerance: float = 1e-6
    damping: float = 0.0
    hooks: Sequence[Hook] = ()
    seed: int = 0
    progress: Progress | None = None

    def __post_init__(self) -> None:
        require_choice("task", self.task, TASKS)
        require_choice("method", self.method, METHODS)
        if self.max_cells is not None:
            require_count("max_cells", self.max_cells, most=MAX_BUDGET)
        require_count("max_memory", self.max_memory, most=MAX_BUDGET)
        require_number("tolerance", self.tolerance, 0, 1)
        require_count("seed", self.seed, least=0)
        if self.progress is not None and not callable(self.progress):
            raise TypeError(f"progress must be a function of (share, cost); got {self.progress!r:.60}")
        object.__setattr__(self, "hooks", self.propagation().hooks)
        if self.hooks and self.method in ("exact", "join-graph"):
            raise ValueError(f'hooks steer belief propagation, not method="{self.method}"; use method="bp"')
        if self.task == "mmap" and self.plain:
            raise ValueError(
                'belief propagation alone cannot solve task="mmap"; use method="auto", without hooks'
            )

    @property
    def budget(self) -> int:
        """In cells."""
        return self.max_cells or (_EXACT_CELLS if self.method == "exact" else _AUTO_CELLS)

    @property
    def plain(self) -> bool:
        """Whether nothing but belief propagation on the graph itself may run."""
        return self.method == "bp" or bool(self.hooks)

    def propagation(self) -> Settings:
        return Settings(
            rule="min-sum" if self.task == "map" else "sum-product",
            schedule=self.schedule,
            max_iterations=self.max_iterations,
            damping=self.damping,
            hooks=self.hooks,
        )

    def two_sweeps(self) -> Settings:
        rule = "sum-product" if self.task == "marginals" else "min-sum"
        return Settings(rule=rule, schedule="tree", max_iterations=1)
