"""Sorting and grouping the columns of a sparse 0/1 matrix."""

import numpy as np
from scipy import sparse


def distinct_columns(matrix: sparse.csc_array) -> tuple[np.ndarray, np.ndarray]:
    """Group equal columns, and number the groups in lexicographic order of their row indices.

    The matrix must have sorted indices and no stored zeros.

    Returns:
        The first column of each group, and the group of each column.
    """
    starts, ends = matrix.indptr[:-1], matrix.indptr[1:]
    # A column's place is the number of columns known to sort before it. Each pass looks one entry
    # deeper into the columns that are still tied.
    place = np.zeros(matrix.shape[1], np.int64)
    tied = np.arange(matrix.shape[1])
    depth = 0
    while tied.size:
        positions = starts[tied] + depth
        unfinished = positions < ends[tied]
        keys = place[tied] * (matrix.shape[0] + 1)
        keys[unfinished] += matrix.indices[positions[unfinished]] + 1
        order = np.argsort(keys, kind="stable")
        tied, keys, unfinished = tied[order], keys[order], unfinished[order]
        run = _run_starts(keys)
        place[tied] += run - _run_starts(place[tied])
        tied = tied[unfinished & (np.bincount(run)[run] > 1)]
        depth += 1
    _, first, group = np.unique(place, return_index=True, return_inverse=True)
    return first, group


def column_of_entry(matrix: sparse.csc_array) -> np.ndarray:
    """The column of each stored entry, as `matrix.indices` gives its row."""
    return np.repeat(np.arange(matrix.shape[1], dtype=matrix.indptr.dtype), np.diff(matrix.indptr))


def extents(matrix: sparse.csc_array) -> tuple[np.ndarray, np.ndarray]:
    """Each column's first and last row. An empty column begins past the end and ends before the start."""
    filled = np.flatnonzero(np.diff(matrix.indptr))
    first, last = np.full(matrix.shape[1], matrix.shape[0]), np.full(matrix.shape[1], -1)
    first[filled] = np.minimum.reduceat(matrix.indices, matrix.indptr[filled])
    last[filled] = np.maximum.reduceat(matrix.indices, matrix.indptr[filled])
    return first, last


def modulo_two(matrix: sparse.csc_array) -> sparse.csc_array:
    """Reduce a uint8 matrix in place, so that entries given twice cancel."""
    matrix.sum_duplicates()
    matrix.data &= 1
    matrix.eliminate_zeros()
    return matrix


def _run_starts(values: np.ndarray) -> np.ndarray:
    """For each element of a sorted array, where its run of equal values begins."""
    return np.maximum.accumulate(np.where(np.diff(values, prepend=-1) != 0, np.arange(values.size), 0))
