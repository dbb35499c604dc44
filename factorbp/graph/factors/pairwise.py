"""Many pairs of variables that share one table."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...kernels import pairwise as kernels
from ...kernels.constants import NEVER
from ..kind import Sweep
from ..segments import Costs
from ..weights import checked_weights, costs_of
from .table import DenseTable

# Waves are found within this many factors at a time, so that a sweep stays local in memory.
_WINDOW = 1 << 15


class Pairwise(DenseTable):
    """The factor `Table(pair, table)` on each of many pairs, which are updated side by side.

    Args:
        pairs: a list of pairs of names, or a (pairs, 2) integer array of names.
        table: (states of the first, states of the second).
        log: whether `table` holds log-potentials, as in `Table`.

    Example:
        >>> graph = FactorGraph()
        >>> graph.add_variables(3)
        >>> graph.add_factor(Pairwise([(0, 1), (1, 2)], [[3, 1], [1, 3]]))
        range(0, 2)
        >>> infer(graph, evidence={0: 1}).marginals[2].round(3).tolist()
        [0.375, 0.625]
    """

    def __init__(self, pairs: Iterable[Iterable[Hashable]], table: ArrayLike, *, log: bool = False) -> None:
        values = checked_weights(table, "the table of the pairs", log=log)
        self._set_tables(values, self._set_scopes(pairs, 2), shared=True, log=log)

    def _merge_key(self, variables: NDArray[np.uint32], states: NDArray[np.intp]) -> Hashable:
        return self._forms[0], self._log, self._values.tobytes()

    def _absorb(self, parts: Sequence[Self]) -> None:
        self._first_cells = self._form_of = np.zeros(len(self), np.intp)

    def _prepare(self) -> None:
        super()._prepare()
        table = self._listing[0].reshape(self._forms[0])
        self._least_cost = float(min(table.min(), NEVER))
        both_ways = np.minimum(np.concatenate([table.ravel(), table.T.ravel()]) - self._least_cost, NEVER)
        self._both_ways = both_ways, np.exp(-both_ways)
        self._soft = bool(self._both_ways[1].min() > kernels.TINY)
        off_diagonal = table[np.eye(len(table), table.shape[1]) == 0]
        self._potts = bool(len(table) == table.shape[1] > 1 and (off_diagonal == table.max()).all())

    def _update(self, sweep: Sweep, order: NDArray[np.uint32]) -> None:
        tuning = sweep.scale, sweep.damping, float(sweep.cap)
        for blocks, factors in self._portions(sweep.blocks, order):
            for first in range(0, len(factors), _WINDOW):
                waves = self._waves(factors[first : first + _WINDOW], in_turn=sweep.source is sweep.target)
                work = (
                    sweep.source,
                    sweep.target,
                    sweep.messages[0],
                    blocks,
                    sweep.lanes,
                    *waves,
                    self._wiring,
                )
                if self._soft and self._forms[0] == (2, 2) and not sweep.min_sum:
                    kernels.binary_sum_product(*work, self._both_ways[1], tuning)
                else:
                    kernels.update(
                        *work, self._forms[0], self._both_ways, self._soft, self._potts, sweep.min_sum, tuning
                    )

    def _total_costs(self, incoming: Costs) -> Costs:
        if not self._soft:
            return super()._total_costs(incoming)
        shape = self._forms[0]
        chances, table = np.exp(-incoming).reshape(-1, sum(shape)), self._both_ways[1][: len(self._values)]
        totals = np.einsum("fs,fs->f", chances[:, : shape[0]] @ table.reshape(shape), chances[:, shape[0] :])
        return (costs_of(totals) + self._least_cost).reshape(len(incoming), len(self))

    def _costs(self, assignments: NDArray[np.integer]) -> Costs:
        states = assignments[:, self._variables]
        return self._listing[0].reshape(self._forms[0])[states[:, 0::2], states[:, 1::2]]
