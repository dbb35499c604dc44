"""The constants of a run, worked out once for a graph and its settings."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from ..graph.arithmetic import Arithmetic
from ..graph.structure import Structure


@dataclass(frozen=True, kw_only=True)
class Plan:
    """`priors` and `cap` are in the arithmetic's stored units. `inputs` has each group's default ones."""

    structure: Structure
    arithmetic: Arithmetic
    lanes: int
    seed: int
    members: int
    solutions: int
    min_sum: bool
    scale: float
    damping: float
    memory: float
    cap: float
    priors: NDArray[Any]
    inputs: list[Any]
