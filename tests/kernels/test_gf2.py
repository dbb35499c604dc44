import numpy as np
import pytest
from scipy import sparse

from factorbp.kernels import gf2


def independent_rows(matrix):
    """The rows that do not depend on earlier ones, by elimination on Python integers."""
    basis, kept = [], []
    for index, row in enumerate(matrix):
        value = sum(int(bit) << column for column, bit in enumerate(row))
        for vector in basis:
            value = min(value, value ^ vector)
        if value:
            basis.append(value)
            kept.append(index)
    return kept


@pytest.mark.parametrize("shape", [(0, 0), (0, 5), (5, 0), (1, 1), (9, 64), (70, 65), (40, 200), (150, 30)])
@pytest.mark.parametrize("density", [0, 0.03, 0.5, 1])
def test_rank_pivots_and_null_space(shape, density):
    matrix = (np.random.default_rng(1).random(shape) < density).astype(int)
    matrix = np.vstack([matrix[:2], matrix[:1] ^ matrix[1:2], matrix[2:]])
    expected = independent_rows(matrix)
    assert gf2.rank(matrix) == gf2.rank(sparse.csc_array(matrix)) == len(expected)

    rows = gf2.pack(matrix)
    pivot_rows, pivot_columns = gf2.eliminate(rows, np.arange(shape[1]), np.ones(len(rows), bool))
    assert sorted(pivot_rows) == expected
    assert np.array_equal(gf2.unpack(rows, shape[1])[:, pivot_columns], np.eye(len(rows))[:, pivot_rows])

    basis = gf2.null_space(matrix)
    assert basis.dtype == bool and basis.shape == (shape[1] - len(expected), shape[1])
    assert not (matrix @ basis.T % 2).any()
    assert len(independent_rows(basis)) == len(basis)


def test_matrices_larger_than_one_chunk():
    rng = np.random.default_rng(2)
    left, right = rng.integers(2, size=(1500, 40)), rng.integers(2, size=(40, 3001))
    matrix = (left.astype(float) @ right % 2).astype(np.uint8)
    assert np.array_equal(gf2.unpack_sparse(gf2.pack(matrix), 3001).toarray(), matrix)
    assert gf2.rank(matrix) == 40


def test_a_huge_matrix_is_refused_before_it_is_packed():
    with pytest.raises(ValueError, match="size limit"):
        gf2.rank(sparse.eye_array(10**6))
