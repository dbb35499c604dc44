"""Sorting, grouping and hashing the columns of a sparse 0/1 matrix."""

import numpy as np
from scipy import sparse


def distinct_columns(matrix: sparse.csc_array) -> tuple[np.ndarray, np.ndarray]:
    """Group equal columns, and number the groups in lexicographic order of their row indices.

    The matrix must have sorted indices and no stored zeros.

    Returns:
        The first column of each group, and the group of each column.
    """
    rows, columns = matrix.shape
    starts, lengths = matrix.indptr[:-1].astype(np.intp), np.diff(matrix.indptr)
    # A column's place is the number of columns known to sort before it. Each pass sorts the columns that
    # are still tied by their place and by as many more of their entries as fit in one integer.
    place, tied = np.zeros(columns, np.int64), np.arange(columns)
    depth, row_bits = 0, max(int(rows).bit_length(), 1)
    while tied.size > 1 and (longest := int(lengths[tied].max())) > depth:
        keys, first_entry, length = place[tied], starts[tied], lengths[tied]
        room = (63 - int(keys[-1]).bit_length()) // row_bits
        entries = range(depth, min(depth + max(room, 1), longest))
        depth = entries.stop
        for entry in entries:
            keys <<= row_bits
            keys += (matrix.indices.take(first_entry + entry, mode="clip") + 1) * (length > entry)
        order = np.argsort(keys)
        tied, run = tied[order], _run_starts(keys[order])
        place[tied] += run - _run_starts(place[tied])
        tied = tied[(length[order] >= depth) & (np.bincount(run)[run] > 1)]
    first = np.full(columns, columns)
    np.minimum.at(first, place, np.arange(columns))
    taken = first < columns
    return first[taken], (np.cumsum(taken) - 1)[place]


def column_of_entry(matrix: sparse.csc_array) -> np.ndarray:
    """The column of each stored entry, as `matrix.indices` gives its row."""
    return np.repeat(np.arange(matrix.shape[1], dtype=matrix.indptr.dtype), np.diff(matrix.indptr))


def extents(matrix: sparse.csc_array) -> tuple[np.ndarray, np.ndarray]:
    """Each column's first and last row. An empty column begins past the end and ends before the start."""
    filled = np.flatnonzero(np.diff(matrix.indptr))
    first, last = (np.full(matrix.shape[1], row, matrix.indices.dtype) for row in (matrix.shape[0], -1))
    first[filled] = np.minimum.reduceat(matrix.indices, matrix.indptr[filled])
    last[filled] = np.maximum.reduceat(matrix.indices, matrix.indptr[filled])
    return first, last


def modulo_two(matrix: sparse.csc_array) -> sparse.csc_array:
    """Reduce an integer matrix in place, so that entries given twice cancel."""
    matrix.sum_duplicates()
    matrix.data &= 1
    matrix.eliminate_zeros()
    return matrix


def _run_starts(values: np.ndarray) -> np.ndarray:
    """For each element of a sorted array, where its run of equal values begins."""
    return np.maximum.accumulate(np.where(np.diff(values, prepend=-1) != 0, np.arange(values.size), 0))


def random_names(count: int) -> np.ndarray:
    """The same uint64 words at every call. The XOR of its members' names is the hash of a set."""
    return np.random.PCG64(0).random_raw(count)


def run_names(names: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """The XOR of the names between each bound and the next."""
    running = np.zeros(names.size + 1, names.dtype)
    np.bitwise_xor.accumulate(names, out=running[1:])
    return running[bounds[1:]] ^ running[bounds[:-1]]


def column_names(matrix: sparse.csc_array, row_names: np.ndarray) -> np.ndarray:
    """The XOR of the names of each column's rows. With random names, it tells sets of rows apart."""
    return run_names(row_names[matrix.indices], matrix.indptr)
