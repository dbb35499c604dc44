"""A whole tree of buckets as one factor."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...kernels.constants import IMPOSSIBLE, NEVER
from ..arithmetic import Arithmetic
from ..buckets import Buckets
from ..kind import FactorKind, Sweep
from ..layout import Layout
from ..segments import Costs, ranges
from ..weights import costs_of

# In nats. Copies of a variable that drive one another to certainty would make hard zeros of their own.
_MAX_MESSAGE_BETWEEN_COPIES = 40.0


class BucketTree(FactorKind):
    """The product of some cost tables, with an edge from each bucket to its variable.

    An update sweeps the buckets up and down. If none is split, that sends the exact marginals. Otherwise
    a variable has an edge for each of its copies, and iterating is join-graph propagation.

    It runs in one lane, since the kernel's vectors lie along the tables.
    """

    _can_be_frustrated = False

    def __init__(self, buckets: Buckets) -> None:
        self.buckets = buckets
        self._names, self._starts = buckets.variables, np.array([0, len(buckets)], np.uint32)
        self._variables, self._layout = buckets.variables.astype(np.uint32), Layout(buckets.tables.sizes)
        self._prepare()

    def _prepare(self) -> None:
        self._rows = ranges(self._layout.offsets[self.buckets.variables], self.buckets.edges.lengths - 1)

    def _message_shapes(self, arithmetic: Arithmetic) -> list[tuple[int, type]]:
        return [(len(self._rows), arithmetic.dtype)]

    def _message_starts(self) -> NDArray[np.uint32]:
        return np.array([0, len(self._rows)], np.uint32)

    def _frustrated(self, assignments: NDArray[np.integer], inputs: Any) -> NDArray[np.bool_]:
        return np.zeros((len(assignments), 1), bool)

    def incoming(self, beliefs: NDArray[np.float64], messages: NDArray[np.float64]) -> Costs:
        """What the variables tell the buckets, with a least cost of 0. Each row is a problem."""
        edges = self.buckets.edges
        costs = edges.from_rows(beliefs[:, self._rows] - messages)
        costs -= edges.spread(edges.least(costs))
        return np.where(costs > IMPOSSIBLE, NEVER, costs)

    def _update(self, sweep: Sweep, order: NDArray[np.uint32]) -> None:
        blocks, edges, (sent,) = sweep.blocks, self.buckets.edges, sweep.messages
        old = sent[blocks, :, 0]
        incoming = self.incoming(sweep.source[blocks, :, 0], old)
        given = np.zeros((len(blocks), self._layout.num_variables), np.intp)
        swept = self.buckets.sweep(incoming, given, least=sweep.min_sum, down=True)

        costs = np.minimum(swept.marginals if sweep.min_sum else costs_of(swept.marginals), sweep.cap)
        costs -= np.minimum(incoming, sweep.cap)
        if self.buckets.is_split:
            costs = np.minimum(costs - edges.spread(edges.least(costs)), _MAX_MESSAGE_BETWEEN_COPIES)
        change = (edges.to_rows(costs) - old) * (1 - sweep.damping)
        sent[blocks, :, 0] += change
        np.add.at(sweep.target[:, :, 0], (blocks[:, None], self._rows), change)
