"""Sparse matrices as the kernels take them."""

import numpy as np
from scipy import sparse


def adjacency(matrix: sparse.csc_array | sparse.csr_array) -> tuple[np.ndarray, np.ndarray]:
    """Fresh int32 copies of `indptr` and `indices`; any other type would compile each kernel again."""
    return matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32)
