import numpy as np
import pytest
from scipy import sparse

from factorbp.kernels.sparse_columns import distinct_columns


@pytest.mark.parametrize("shape", [(0, 0), (0, 3), (4, 0), (1, 5), (5, 200), (40, 100)])
def test_groups_follow_the_order_of_python_tuples(shape):
    dense = np.random.default_rng(0).random(shape) < 0.4
    columns = [tuple(np.flatnonzero(column)) for column in dense.T]
    distinct = sorted(set(columns))
    first, group = distinct_columns(sparse.csc_array(dense))
    assert first.tolist() == [columns.index(column) for column in distinct]
    assert group.tolist() == [distinct.index(column) for column in columns]


@pytest.mark.parametrize("rows", [40, 2**31 - 1, 2**40])
def test_long_shared_beginnings_take_several_passes(rows):
    rng = np.random.default_rng(0)
    columns = [(*range(rng.integers(30)), *[rows - 1] * rng.integers(2)) for _ in range(200)]
    indices, starts = np.concatenate(columns).astype(int), np.cumsum([0, *map(len, columns)])
    _, group = distinct_columns(sparse.csc_array((np.ones(indices.size), indices, starts), (rows, 200)))
    assert group.tolist() == [sorted(set(columns)).index(column) for column in columns]
