"""Ordered-statistics decoding, as a hook."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...engine.hook import Hook
from ...engine.problems import Problems
from ...validation import require_count
from .elimination import ordered_statistics
from .regions import band_of

# A system with more checks is solved only around the checks that message passing left frustrated.
MAX_WHOLE_CHECKS = 2048
_MARGIN_WIDTHS = 3

# The sweep tries order**2 / 2 pairs; a higher order is treated as this one.
MAX_ORDER = 1000


@dataclass(frozen=True, kw_only=True)
class OSD(Hook):
    """Solve the parity equations by elimination, favouring the states that the beliefs favour.

    It runs when the budget is spent, and also each `every` iterations if that is given. `order` 0
    takes the first solution. A higher one adds a combination sweep: each spare column alone, and
    the pairs among the `order` likeliest. The sweep covers all columns, or only `reach` more than
    were needed to span the syndrome.
    """

    order: int = 0
    every: int | None = None
    reach: int | None = None

    def __post_init__(self) -> None:
        require_count("order", self.order, least=0)
        if self.reach is not None:
            require_count("reach", self.reach, least=0)

    def spent(self, problems: Problems) -> None:
        state, slots, structure = problems._state, problems._slots, problems._structure
        system = structure.linear_system
        # Rows past the last that has a check need no ranking.
        beliefs = state.gather(state.beliefs[:, : np.searchsorted(system.indptr, system.nnz)], slots)
        costs = _costs(problems)
        if system.shape[0] > MAX_WHOLE_CHECKS:
            solutions = problems.assignment.copy()
            for row, solution in enumerate(solutions):
                self._mend_regions(problems, row, beliefs[row], costs[row], solution)
        else:
            solutions = problems.assignment * structure.unchecked
            syndromes = state.frustrated(slots, solutions)
            ranked = np.argsort(beliefs, axis=1, kind="stable")
            for row, solution in enumerate(solutions):
                self._solve(problems, ranked[row], costs[row], syndromes[row], system.indices, solution)
        problems.propose(solutions)

    step = spent

    def _mend_regions(
        self, problems: Problems, row: int, beliefs: NDArray[Any], costs: NDArray[Any], solution: NDArray[Any]
    ) -> None:
        """Solve around the frustrated checks, and ever more widely for as long as that fails."""
        structure, layout, band = problems._structure, problems._layout, band_of(problems._structure)

        def frustrated() -> NDArray[np.bool_]:
            return problems._state.frustrated(problems._slots[row : row + 1], solution[None])[0]

        margin, count = _MARGIN_WIDTHS * band.width, len(band.checks)
        while regions := list(band.around(frustrated(), margin)):
            for _, variables in regions:
                solution[variables] = 0
            syndrome = frustrated()
            for checks, variables in regions:
                rows, real = layout.padded_rows(variables)
                rows = rows[real & (rows < len(beliefs))]
                ranked = rows[np.argsort(beliefs[rows], kind="stable")]
                renumbered = np.zeros(count, np.int32)
                renumbered[checks] = np.arange(len(checks))
                entries = renumbered[structure.linear_system.indices]
                self._solve(problems, ranked, costs, syndrome[checks], entries, solution)
            if margin >= count:
                return
            margin *= 4

    def _solve(
        self,
        problems: Problems,
        ranked: NDArray[np.intp],
        costs: NDArray[Any],
        syndrome: NDArray[np.bool_],
        checks: NDArray[np.int32],
        solution: NDArray[Any],
    ) -> None:
        problems._run.stop_if_cancelled()
        layout, reach = problems._layout, len(ranked) if self.reach is None else min(self.reach, len(ranked))
        impossible, starts = 0.9 * problems._state.arithmetic.hard, problems._structure.linear_system.indptr
        ordered_statistics(
            ranked, costs, impossible, syndrome, starts, checks, layout.variable_of_row, layout.offsets,
            min(self.order, len(ranked), MAX_ORDER), reach, solution,
        )  # fmt: skip


def _costs(problems: Problems) -> NDArray[np.float32]:
    """The true priors, whatever hooks have made of them, and what factors other than parities add."""
    state, structure = problems._state, problems._structure
    costs = state.gather(state.original, problems._slots).astype(np.float32)
    for group, sweep in zip(structure.groups, state.sweeps, strict=True):
        if group._linear_system() is None:
            group._add_messages((state.gather(sweep.messages[0], problems._slots),), costs)
    return costs
