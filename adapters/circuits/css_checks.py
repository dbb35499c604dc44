"""A CSS code as a syndrome circuit sees it: one ancilla for each check, and one CNOT for each edge."""

from functools import cached_property

import numpy as np
from scipy import sparse

from factorbp.limits import refuse_above
from factorbp.qec.stabilizer.stabilizer_code import StabilizerCode

MAX_EDGES = 100_000
_X = 1


class CssChecks:
    """Edges are numbered as the entries of `matrix`, row by row. Checks on no qubit are left out.

    Attributes:
        matrix: Sparse binary (checks, qubits).
        is_x: (checks,): whether each is an X check.
        check, qubit: (edges,): the two ends of each edge.
        logicals: For "X" and "Z", the sparse binary (k, qubits) supports of the logicals of that type.
    """

    def __init__(self, code: StabilizerCode) -> None:
        refuse_above(code.checks.nnz, MAX_EDGES, "two-qubit gates in a round")
        if not code.is_css:
            raise ValueError("the code is not CSS: a memory circuit needs each check to be all X or all Z")
        if not code.k:
            raise ValueError("the code has no logical qubit, so a memory circuit has nothing to store")
        checks = sparse.csr_array(code.checks[np.flatnonzero(np.diff(code.checks.indptr))]).sorted_indices()
        self.matrix = _support(checks)
        self.is_x = checks.data[checks.indptr[:-1]] == _X
        self.weights = np.diff(checks.indptr)
        self.check, self.qubit = np.repeat(np.arange(len(self.is_x)), self.weights), checks.indices
        self.logicals = {"X": _support(code.logicals[: code.k]), "Z": _support(code.logicals[code.k :])}
        self.degrees = {
            basis: np.bincount(self.qubit[self.of(basis)[self.check]], minlength=code.n) for basis in "XZ"
        }

    def of(self, basis: str) -> np.ndarray:
        """(checks,): a mask of the checks of one type."""
        return self.is_x == (basis == "X")

    @cached_property
    def meetings(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each X edge with each Z edge on the same qubit, in one run for each pair of checks.

        It holds the X edges, the Z edges, and where the runs start, followed by their end.
        """
        edges, shape = np.arange(len(self.check)), (len(self.check), self.matrix.shape[1])
        x, z = (
            sparse.csr_array((np.ones(mask.sum(), bool), (edges[mask], self.qubit[mask])), shape=shape)
            for mask in (self.is_x[self.check], ~self.is_x[self.check])
        )
        x_edges, z_edges = (x @ z.T).nonzero()
        pairs = self.check[x_edges] * len(self.is_x) + self.check[z_edges]
        order = np.lexsort((x_edges, pairs))
        starts = np.unique(pairs[order], return_index=True)[1]
        return x_edges[order], z_edges[order], np.append(starts, len(order))


def other(basis: str) -> str:
    return "Z" if basis == "X" else "X"


def _support(operators: sparse.csr_array) -> sparse.csr_array:
    return sparse.csr_array(operators != 0).astype(np.uint8)
