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
