import itertools
import pickle

import numpy as np
import pytest
import scipy.io
import stim
from scipy import sparse
from shared_data import shared

from factorbp import Outcome, StabilizerCode, codes


def anticommutation(left, right):
    left, right = (m.toarray() if sparse.issparse(m) else m for m in (left, right))
    left, right = left[:, None], right[None]
    return ((left != 0) & (right != 0) & (left != right)).sum(axis=2) % 2


def random_code(n, independent, redundant):
    rng, circuit = np.random.default_rng(n), stim.Circuit(f"I {n - 1}")
    for _ in range(8):
        circuit.append("H", np.flatnonzero(rng.integers(2, size=n)))
        circuit.append("S", np.flatnonzero(rng.integers(2, size=n)))
        circuit.append("CX", rng.permutation(n)[: n // 2 * 2])
    tableau = circuit.to_tableau()
    rows = np.array([list(tableau.z_output(q)) for q in range(independent)], np.uint8).reshape(-1, n)
    extra = [np.bitwise_xor.reduce(rows[rng.random(independent) < 0.5]) for _ in range(redundant)]
    return StabilizerCode(rng.permutation(np.vstack([rows, *extra])))


CODES = {
    "five qubit": (codes.five_qubit(), 1),
    "no logicals": (codes.xx_zz(), 0),
    "toric": (codes.toric(4), 2),
    "bb72": (codes.named_code("bb72"), 12),
    "xzzx": (codes.xzzx(4), 1),
    "only Y": (StabilizerCode.from_paulis(["YYI", "IYY", "YIY", "III"]), 1),
    "no checks": (random_code(3, 0, 0), 3),
    "random": (random_code(9, 5, 3), 4),
    "random, two words": (random_code(70, 66, 10), 4),
    "random state": (random_code(64, 64, 0), 0),
}


@pytest.mark.parametrize(("code", "k"), CODES.values(), ids=CODES)
def test_the_basis_is_canonical(code, k):
    basis, m = code.basis, code.n - k
    assert code.k == k
    assert np.array_equal(basis.stabilizers.toarray(), code.checks.toarray()[basis.check_indices])
    assert np.array_equal(basis.logicals.toarray(), code.logicals.toarray())
    operators = sparse.vstack([basis.stabilizers, basis.logicals[:k], basis.pure_errors, basis.logicals[k:]])
    assert operators.dtype == np.uint8 and basis.pure_errors.shape == (m, code.n)
    assert np.array_equal(anticommutation(operators, operators), np.roll(np.eye(2 * code.n), code.n, axis=1))
    assert not anticommutation(code.checks, code.logicals).any()


@pytest.mark.parametrize("code", [code for code, _ in CODES.values()], ids=CODES)
def test_errors_decompose(code):
    errors = np.random.default_rng(0).integers(4, size=(20, code.n))
    assert np.array_equal(code.syndrome(errors), anticommutation(errors, code.checks))
    assert np.array_equal(code.observables(errors), anticommutation(errors, code.logicals))
    parts, basis = code.decompose(errors), code.basis
    assert np.array_equal(parts.stabilizer ^ parts.pure_error ^ parts.logical, errors)
    # A part lies in its own group exactly when it commutes with the partners of the other two.
    partners = [basis.pure_errors, basis.stabilizers, basis.logicals]
    for own, other in itertools.permutations(range(3), 2):
        assert not anticommutation(parts[own], partners[other]).any()
    assert np.array_equal(code.decompose(errors[3]), np.array(parts)[:, 3])
    assert code.decompose(errors[:0]).logical.shape == (0, code.n)


def test_css_codes_get_css_logicals_whatever_the_row_order():
    checks = np.random.default_rng(0).permutation(codes.named_code("bb72").checks.toarray())
    code = StabilizerCode(checks)
    assert code.is_css and not codes.five_qubit().is_css
    assert set(code.logicals[:12].data) == {1} and set(code.logicals[12:].data) == {3}


def test_classify_against_the_listed_stabilizer_group():
    code = codes.five_qubit()
    checks = code.checks.toarray()
    group = {
        tuple(np.bitwise_xor.reduce(checks[list(use)])) for use in itertools.product([False, True], repeat=4)
    }
    residuals = np.array(list(itertools.product(range(4), repeat=5)))
    errors = np.random.default_rng(0).integers(4, size=residuals.shape)
    expected = np.where(anticommutation(residuals, checks).any(axis=1), Outcome.DETECTED, Outcome.UNDETECTED)
    expected[[tuple(row) in group for row in residuals]] = Outcome.SUCCESS
    assert np.array_equal(code.classify(errors, errors ^ residuals), expected)
    assert codes.xx_zz().classify("IX", "YZ") == Outcome.SUCCESS
    with pytest.raises(ValueError, match="one correction for each error"):
        code.classify(errors, errors[0])


def test_a_check_heavier_than_a_byte_can_count():
    code = StabilizerCode.from_paulis(["X" * 600, "Z" * 600])
    assert code.syndrome(["Z" * 257 + "I" * 343, "Y" * 600]).tolist() == [[True, False], [False, False]]


def test_constructors_agree():
    expected = [[1, 1, 1, 1], [3, 3, 3, 3]]
    assert StabilizerCode.from_css([[1] * 4], np.ones((1, 4))).checks.toarray().tolist() == expected
    assert StabilizerCode.from_paulis(iter(["XXXX", "-ZZZZ"])).checks.toarray().tolist() == expected
    assert StabilizerCode.from_symplectic([[1, 1, 0, 0, 0, 1, 1, 0]]).checks.toarray().tolist() == [
        [1, 2, 3, 0]
    ]
    assert StabilizerCode(sparse.csr_array(([1, 0], [0, 1], [0, 2]))).checks.nnz == 1
    assert StabilizerCode.from_css(np.zeros((0, 3)), [[1, 1, 0], [0, 1, 1]]).k == 1


def test_anticommuting_rows_are_named():
    with pytest.raises(ValueError, match=r"rows 1 and 3 anticommute \(IXX and IIZ\)") as caught:
        StabilizerCode.from_paulis(["ZII", "IXX", "IZZ", "IIZ"])
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)
    with pytest.raises(ValueError, match=r"rows 0 and 1 anticommute \(X99 and Z0\*Z99\)"):
        StabilizerCode.from_paulis(["X99", "Z0*Z99"])
    with pytest.raises(ValueError, match="row 1 of hx and row 0 of hz"):
        StabilizerCode.from_css([[1, 1, 0], [0, 1, 1]], [[1, 1, 0]])


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: StabilizerCode.from_css([[1, 1]], [[1, 1, 0]]), "one column for each qubit"),
        (lambda: StabilizerCode.from_symplectic([[1, 0, 1]]), "3 columns"),
        (lambda: StabilizerCode([1, 1]), "expected a matrix"),
        (lambda: StabilizerCode([[]]), "at least one qubit"),
        (lambda: StabilizerCode(sparse.coo_array(([1, 1], ([0, 0], [0, 0])))), "twice"),
        (lambda: StabilizerCode(sparse.coo_array((10**12, 3))), "size limit"),
        (lambda: StabilizerCode(sparse.eye_array(50_000)).k, "size limit"),
    ],
)
def test_bad_checks_are_refused(build, message):
    with pytest.raises(ValueError, match=message):
        build()


def test_a_code_is_immutable_even_after_pickling():
    given = sparse.csr_array(np.array([[1, 1], [3, 3]], np.uint8))
    code = StabilizerCode(given)
    given.data[:] = 2
    for copy in (code, pickle.loads(pickle.dumps(code))):
        assert copy.checks.data.tolist() == [1, 1, 3, 3]
        with pytest.raises(ValueError, match="read-only"):
            copy.checks.data[0] = 2


def test_the_public_bicycle_code():
    matrix = scipy.io.mmread(shared("qcodes/bicycle_800_400.mtx"))
    assert StabilizerCode.from_css(matrix, matrix).logicals.shape == (800, 800)
