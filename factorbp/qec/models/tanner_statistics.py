"""Sizes, degree distributions and short cycles of a Tanner graph."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ...kernels import gf2
from ...limits import refuse_above
from ..stabilizer.arrays import binary_matrix
from ..stabilizer.stabilizer_code import StabilizerCode
from .error_model import ErrorModel

MAX_PATHS = 10**11
_PATHS_AT_ONCE = 10**7


def code_statistics(code: Any) -> dict[str, Any]:
    """Describe a `StabilizerCode`, an `ErrorModel` or a binary parity-check matrix, in plain numbers.

    Weights map a degree to its number of nodes. `lambda` and `rho` map a degree to the fraction of
    edges that meet a variable, or a check, of that degree. Figures that need an edge are None
    without one.
    """
    sizes: dict[str, Any]
    if isinstance(code, StabilizerCode):
        checks = code.checks
        sizes = {"kind": "stabilizer code", "n": code.n, "k": code.k, "css": code.is_css}
        sizes |= {"checks": checks.shape[0], "independent_checks": code.n - code.k}
    elif isinstance(code, ErrorModel):
        checks = sparse.csr_array(code.checks)
        sizes = {"kind": "error model", "detectors": code.num_detectors, "faults": code.num_faults}
        sizes |= {"observables": code.num_observables, "expected_faults": float(code.probabilities.sum())}
    else:
        checks = binary_matrix(code, "code")
        (count, n), rank = checks.shape, gf2.rank(checks)
        sizes = {"kind": "classical code", "n": n, "k": n - rank, "checks": count, "independent_checks": rank}
    check_degrees = np.diff(checks.indptr)
    variable_degrees = np.bincount(checks.indices, minlength=checks.shape[1])
    variable_side, check_side = _edge_fractions(variable_degrees), _edge_fractions(check_degrees)
    return sizes | {
        "edges": int(checks.nnz),
        "check_weights": _histogram(check_degrees),
        "variable_weights": _histogram(variable_degrees),
        "lambda": variable_side,
        "rho": check_side,
        "design_rate": 1 - _integral(check_side) / _integral(variable_side) if checks.nnz else None,
        "four_cycles": four_cycles(checks),
        "erasure_threshold": erasure_threshold(variable_side, check_side) if checks.nnz else None,
    }


def four_cycles(checks: sparse.csr_array) -> int:
    """Two nodes of one side that share s neighbours close s (s - 1) / 2 cycles."""
    edges = sparse.csr_array((np.ones(checks.nnz, np.int64), checks.indices, checks.indptr), checks.shape)
    sides = edges, sparse.csr_array(edges.T)
    near, far = sorted(sides, key=lambda side: -np.square(np.diff(side.indptr), dtype=float).sum())
    paths = np.cumsum(near @ np.diff(far.indptr))
    refuse_above(paths.max(initial=0), MAX_PATHS, "two-step paths to search for 4-cycles")
    starts = np.flatnonzero(np.diff(paths // _PATHS_AT_ONCE, prepend=-1)).tolist()
    total = 0
    for start, stop in zip(starts, [*starts[1:], len(paths)], strict=False):
        shared = (near[start:stop] @ far).data
        total += int(shared @ (shared - 1))
    own = np.diff(near.indptr).astype(np.int64)
    return (total - int(own @ (own - 1))) // 4


def erasure_threshold(variable_side: dict[int, float], check_side: dict[int, float]) -> float:
    """The largest d, at most 1, with d lambda(1 - rho(1 - x)) < x for all x in (0, d)."""
    if 1 in variable_side:
        return 0.0  # lambda(0) > 0, so the condition fails near x = 0
    points = np.geomspace(1e-12, 1 - 1e-12, 4000)
    for _ in range(3):
        # This form of 1 - rho(1 - x) keeps its precision at tiny x.
        erased = sum(-share * np.expm1((d - 1) * np.log1p(-points)) for d, share in check_side.items())
        with np.errstate(divide="ignore", over="ignore"):
            bounds = points / sum(share * erased ** (d - 1) for d, share in variable_side.items())
        least = int(bounds.argmin())
        points = np.linspace(points[max(least - 1, 0)], points[min(least + 1, len(points) - 1)], 200)
    return min(1.0, round(float(bounds[least]), 10))


def _histogram(degrees: NDArray[np.intp]) -> dict[int, int]:
    values, counts = np.unique(degrees, return_counts=True)
    return dict(zip(values.tolist(), counts.tolist(), strict=True))


def _edge_fractions(degrees: NDArray[np.intp]) -> dict[int, float]:
    edges = int(degrees.sum())
    return {degree: degree * count / edges for degree, count in _histogram(degrees).items() if degree}


def _integral(fractions: dict[int, float]) -> float:
    return sum(share / degree for degree, share in fractions.items())
