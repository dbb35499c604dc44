"""Memoryless Pauli channels. Each probability is one number, or a sequence with one for each qubit."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..stabilizer.arrays import probabilities

_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class PauliChannel:
    """Noise that acts on each qubit independently. The functions of this module build it."""

    probabilities: NDArray[np.float64]
    """(4,) or (qubits, 4): the probabilities of I, X, Y and Z on a qubit that is not erased."""
    erasure: NDArray[np.float64]
    """() or (qubits,): the probability of a heralded erasure."""

    def __post_init__(self) -> None:
        self.probabilities.flags.writeable = self.erasure.flags.writeable = False

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.probabilities, self.erasure)


def pauli_channel(*, x: ArrayLike = 0.0, y: ArrayLike = 0.0, z: ArrayLike = 0.0) -> PauliChannel:
    """Apply X, Y or Z with the given probabilities, and otherwise nothing."""
    errors = np.stack(_per_qubit(x=x, y=y, z=z), axis=-1)
    total = errors.sum(axis=-1, keepdims=True)
    if np.any(total > 1 + _ROUNDING):
        raise ValueError(f"x + y + z is {total.max():.15g}; the three exclude each other, so it is at most 1")
    identity = np.where(total > 1 - np.finfo(float).eps * 2, 0, 1 - total)
    return PauliChannel(np.concatenate([identity, errors], axis=-1), np.zeros(()))


def depolarizing(p: ArrayLike) -> PauliChannel:
    """Apply each of X, Y and Z with probability p / 3."""
    (strength,) = _per_qubit(p=p)
    return pauli_channel(x=strength / 3, y=strength / 3, z=strength / 3)


def biased(p: ArrayLike, *, bias: float, axis: str = "Z") -> PauliChannel:
    """Apply an error with probability p, with `axis` `bias` times as likely as the other two together.

    A bias of 0.5 is depolarizing, and an infinite one leaves only `axis`.
    """
    (strength,) = _per_qubit(p=p)
    if axis not in ("X", "Y", "Z"):
        raise ValueError(f"axis is {axis!r}; expected 'X', 'Y' or 'Z'")
    if not bias >= 0:
        raise ValueError(f"bias is {bias}; expected a ratio from 0 to infinity, where 0.5 is depolarizing")
    favoured = 1.0 if bias == np.inf else bias / (1 + bias)
    shares = dict.fromkeys("xyz", strength / (2 * (1 + bias)))
    return pauli_channel(**{**shares, axis.lower(): strength * favoured})


def erasure(p: ArrayLike, *, otherwise: PauliChannel | None = None) -> PauliChannel:
    """Erase a qubit with probability p: it suffers I, X, Y or Z equally often, and the decoder is told.

    Qubits that are not erased go through the channel `otherwise`, if one is given.
    """
    if otherwise is None:
        otherwise = pauli_channel()
    require_channel(otherwise, "otherwise")
    first, second, _ = _per_qubit(p=p, erasure=otherwise.erasure, otherwise=otherwise.probabilities[..., 0])
    return PauliChannel(otherwise.probabilities, np.asarray(first + (1 - first) * second))


def require_channel(value: object, name: str) -> None:
    if not isinstance(value, PauliChannel):
        raise TypeError(
            f"{name} is {value!r:.60}; expected a channel made by depolarizing, biased, pauli_channel or "
            "erasure, such as depolarizing(0.01)"
        )


def _per_qubit(**values: ArrayLike) -> list[NDArray[np.float64]]:
    """Validate the probabilities and broadcast them to one shape, () or (qubits,)."""
    shapes = {name: np.shape(value) for name, value in values.items() if np.ndim(value)}
    if len(set(shapes.values())) > 1 or any(len(shape) > 1 for shape in shapes.values()):
        found = " and ".join(f"{name} has shape {shape}" for name, shape in shapes.items())
        raise ValueError(f"{found}; expected one number, or one for each qubit")
    shape = next(iter(shapes.values()), ())
    return [probabilities(value, shape, name) for name, value in values.items()]
