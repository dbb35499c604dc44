"""The options of `infer` and `infer_batch`."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..engine.hook import Hook
from ..engine.settings import Settings
from ..validation import require_choice, require_count, require_number

TASKS = ("marginals", "map", "satisfy")
METHODS = ("auto", "bp", "exact")

# Kernels index the states of a junction tree's edges with 32 bits.
MAX_BUDGET = 1 << 29


@dataclass(frozen=True, kw_only=True)
class InferenceOptions:
    task: str = "marginals"
    method: str = "auto"
    max_cells: int = 1 << 24
    schedule: str = "layered"
    max_iterations: int = 200
    tolerance: float = 1e-6
    damping: float = 0.0
    hooks: Sequence[Hook] = ()
    seed: int = 0

    def __post_init__(self) -> None:
        require_choice("task", self.task, TASKS)
        require_choice("method", self.method, METHODS)
        require_count("max_cells", self.max_cells, most=MAX_BUDGET)
        require_number("tolerance", self.tolerance, 0, 1)
        require_count("seed", self.seed, least=0)
        object.__setattr__(self, "hooks", self.propagation().hooks)
        if self.hooks and self.method == "exact":
            raise ValueError('hooks steer belief propagation, not exact inference; use method="bp"')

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
