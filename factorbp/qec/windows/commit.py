"""Applies the committed part of a window's answers, at a cost that follows their faults."""

import numpy as np
from numpy.typing import NDArray

from ...kernels.compile import record_kernel
from ...kernels.records import Bytes, Record, part
from ..cascade.answers import Store, answer_of
from ..classes.columns import Columns, toggle_observables


class _Commitment(Record):
    """`residual` and `flips` have a row for each shot."""

    store: Store
    columns: Columns
    committed: Bytes
    residual: Bytes
    flips: Bytes


@record_kernel
def _toggle_committed(job: _Commitment) -> None:
    graph = job.columns.graph
    for shot in range(len(job.residual)):
        answer, residual = answer_of(job.store, shot), job.residual[shot]
        for index in range(len(answer)):
            if job.committed[answer[index]]:
                toggle_observables(job.columns, part(answer, index, index + 1), job.flips[shot])
                for entry in range(graph.starts[answer[index]], graph.starts[answer[index] + 1]):
                    residual[graph.checks[entry]] ^= 1


def commit(
    columns: Columns, committed: Bytes, residual: NDArray[np.bool_], flips: NDArray[np.bool_], store: Store
) -> None:
    """Toggle in `residual` and `flips` what the `committed` columns of each answer flip."""
    _toggle_committed(
        _Commitment(
            store=store,
            columns=columns,
            committed=committed,
            residual=residual.view(np.uint8),
            flips=flips.view(np.uint8),
        )
    )
