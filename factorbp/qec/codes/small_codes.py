"""Textbook codes on a few qubits."""

from ..stabilizer.stabilizer_code import StabilizerCode


def xx_zz() -> StabilizerCode:
    """The [[2,0]] code with checks XX and ZZ, whose symmetry defeats plain belief propagation."""
    return StabilizerCode.from_paulis(["XX", "ZZ"])


def five_qubit() -> StabilizerCode:
    """The [[5,1,3]] code.

    Example:
        >>> pauli_string(codes.five_qubit().checks[[0]])
        'XZZXI'
    """
    return StabilizerCode.from_paulis(["XZZXI", "IXZZX", "XIXZZ", "ZXIXZ"])


def steane() -> StabilizerCode:
    """The [[7,1,3]] code: the Hamming code's checks, in X and in Z.

    Example:
        >>> codes.steane()
        <StabilizerCode of 6 checks on 7 qubits>
    """
    hamming = [[(column >> bit) & 1 for column in range(1, 8)] for bit in range(3)]
    return StabilizerCode.from_css(hamming, hamming)
