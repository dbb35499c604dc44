"""A model rewritten around its one-basis symptoms (correlated rewiring, arXiv:2510.14060).

A Y-like fault flips the detectors of an X-like fault and of a Z-like one, which fills the graph with
4-cycles. Here each basis's detectors check that basis's distinct symptoms, and a symptom is present when
an odd number of the faults that contain it happen. The distribution is unchanged.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...kernels.sparse_columns import distinct_columns, modulo_two
from ..models.error_model import ErrorModel
from .bases import find_bases


@dataclass(frozen=True, eq=False)
class Side:
    """One basis. Its symptoms are distinct in (detectors, observables), and sorted by detectors.

    Attributes:
        detectors: sorted indices into the model's detectors.
        checks: uint8 (these detectors, symptoms).
        observables: uint8 (all the model's observables, symptoms).
        symptom_of_fault: int32 (faults,); -1 where the fault flips no detector of this side.
    """

    detectors: np.ndarray
    checks: sparse.csc_array
    observables: sparse.csc_array
    symptom_of_fault: np.ndarray


@dataclass(frozen=True, eq=False)
class BasisSplit:
    """Two sides, of which the first carries the observables, or most of them.

    The one or two symptoms of a fault XOR to its detectors and observables. A fault that flips no
    detector has no symptom, so its observables appear on neither side.
    """

    sides: tuple[Side, Side]

    @property
    def binds_both(self) -> bool:
        """Whether a solution must explain the second side too. Otherwise that only informs the first."""
        return self.sides[1].observables.nnz > 0 or self.sides[0].observables.nnz == 0


def one_sided(model: ErrorModel) -> BasisSplit:
    """The model as it is: each fault is its own symptom, and the second side is empty."""
    faults, nothing = np.arange(model.num_faults, dtype=np.int32), np.zeros(0, np.intp)
    first = Side(np.arange(model.num_detectors), model.checks, model.observables, faults)
    second = Side(nothing, model.checks[:0, :0], model.observables[:, :0], np.full_like(faults, -1))
    return BasisSplit((first, second))


def split_bases(model: ErrorModel) -> BasisSplit | None:
    """Split the model along its two bases, or return None if it has no split that pays."""
    bases = find_bases(model)
    return None if bases is None else split_along(model, bases)


def split_along(model: ErrorModel, bases: np.ndarray) -> BasisSplit:
    """Split the model exactly along any partition: a bool for each detector, True on the second side."""
    first, second = np.flatnonzero(~bases), np.flatnonzero(bases)
    first_checks, second_checks = model.checks[first], model.checks[second]
    second_observables = _share_of_observables(model, second_checks, np.diff(first_checks.indptr) > 0)
    first_observables = modulo_two(model.observables + second_observables)
    return BasisSplit(
        (_side(first, first_checks, first_observables), _side(second, second_checks, second_observables))
    )


def _share_of_observables(
    model: ErrorModel, checks: sparse.csc_array, on_first_side: np.ndarray
) -> sparse.csc_array:
    """What each fault's part on the second side flips, as (observables, faults).

    A fault wholly on that side keeps its own observables. The part of a mixed fault takes those of the
    likeliest such fault with the same detectors, and none if there is no such fault.
    """
    pure = np.flatnonzero(~on_first_side & (np.diff(checks.indptr) > 0))
    if not model.observables[:, pure].nnz:
        return sparse.csc_array(model.observables.shape, dtype=np.uint8)
    _, group = distinct_columns(checks)
    likeliest_first = pure[np.argsort(-model.probabilities[pure], kind="stable")]
    groups, positions = np.unique(group[likeliest_first], return_index=True)
    donor_of_group = np.full(model.num_faults, -1)
    donor_of_group[groups] = likeliest_first[positions]
    donor = donor_of_group[group]
    donor[pure] = pure
    nothing = sparse.csc_array((model.num_observables, 1), dtype=np.uint8)
    return sparse.hstack([model.observables, nothing], format="csc")[:, donor]


def _side(detectors: np.ndarray, checks: sparse.csc_array, observables: sparse.csc_array) -> Side:
    faults = np.flatnonzero(np.diff(checks.indptr))
    parts = sparse.vstack([checks, observables], format="csc")[:, faults]
    parts.sort_indices()
    first, group = distinct_columns(parts)
    symptom_of_fault = np.full(checks.shape[1], -1, np.int32)
    symptom_of_fault[faults] = group
    symptoms = parts[:, first]
    return Side(detectors, symptoms[: detectors.size], symptoms[detectors.size :], symptom_of_fault)
