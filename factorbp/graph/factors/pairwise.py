"""Many pairs of variables that share one table."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...kernels import pairwise as kernels
from ...kernels.edges import NEVER
from ..kind import Sweep
from ..segments import Costs
from ..weights import checked_weights, costs_of
from .table import Dense

# Waves are found within this many factors at a time, so that a sweep stays local in memory.
_WINDOW = 1 << 15


class Pairwise(Dense):
    """The factor `Table(pair, table)` for each of `pairs`: a list of pairs of names, or an integer array."""

    def __init__(self, pairs: Iterable[Iterable[Hashable]], table: ArrayLike) -> None:
        self._set_tables(
            checked_weights(table, "the table of the pairs"), self._set_scopes(pairs, 2), shared=True
        )

    def _merge_key(self) -> Hashable:
        return self._forms[0], self._weights.tobytes()

    def _absorb(self, parts: Sequence[Self]) -> None:
        self._first_cells = self._form_of = np.zeros(len(self), np.intp)

    def _prepare(self) -> None:
        super()._prepare()
        both_ways = np.concatenate([self._weights, self._weights.reshape(self._forms[0]).T.ravel()])
        largest = both_ways.max() or 1.0
        self._both_ways = np.minimum(costs_of(both_ways) + np.log(largest), NEVER), both_ways / largest
        self._soft = bool(self._both_ways[1].min() > kernels.TINY)
        table = self._weights.reshape(self._forms[0])
        off_diagonal = table[np.eye(len(table), table.shape[1]) == 0]
        self._potts = bool(len(table) == table.shape[1] > 1 and (off_diagonal == table.min()).all())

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
        chances, table = np.exp(-incoming).reshape(-1, sum(shape)), self._both_ways[1][: len(self._weights)]
        totals = np.einsum("fs,fs->f", chances[:, : shape[0]] @ table.reshape(shape), chances[:, shape[0] :])
        return (costs_of(totals) - np.log(self._weights.max())).reshape(len(incoming), len(self))

    def _costs(self, assignments: NDArray[np.integer]) -> Costs:
        states = assignments[:, self._variables]
        return self._listing[0].reshape(self._forms[0])[states[:, 0::2], states[:, 1::2]]
