"""What the engine asks of a kind of factor."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from ..kernels.steps import Step
from .arithmetic import Arithmetic

if TYPE_CHECKING:
    import scipy.sparse as sp

    from .layout import Layout


@dataclass(slots=True)
class Sweep:
    """Everything one update of one group of factors works on. State arrays are `(blocks, rows, lanes)`.

    A factor reads beliefs from `source`, and adds the change in each of its messages to `target`. The
    two are one array, except under a flooding schedule. Only the listed `blocks` hold live problems.
    """

    source: NDArray[Any]
    target: NDArray[Any]
    messages: tuple[NDArray[Any], ...]
    inputs: Any
    blocks: NDArray[np.intp]
    lanes: tuple[int, ...]
    arithmetic: Arithmetic
    min_sum: bool
    scale: float
    damping: float
    cap: float


class FactorKind(ABC):
    """One or many factors of one kind. A kind is this class and its kernel, and is registered nowhere.

    `_names` lists the variables of every factor end to end, and factor `i` has those from `_starts[i]`
    to `_starts[i + 1]`. The engine works on a copy made by `_wired`, which knows the variables' indices.
    """

    _supports_fixed_point: ClassVar[bool] = False
    _can_be_frustrated: ClassVar[bool] = True

    # Set if the first array of messages has a row for each row of the beliefs, which OSD adds to the priors.
    _sends_to_every_row: ClassVar[bool] = False

    # Set if updates ignore the order that a schedule gives them.
    _keeps_own_order: ClassVar[bool] = False

    # The factors send new messages only in the first of each run of this many iterations.
    _period = 1

    _names: Sequence[Hashable] | NDArray[np.integer]
    _starts: NDArray[np.uint32]
    _variables: NDArray[np.uint32]
    _layout: "Layout"

    def __len__(self) -> int:
        return len(self._starts) - 1

    def _wired(self, variables: NDArray[np.integer], layout: "Layout") -> Self:
        wired = copy.copy(self)
        wired._variables, wired._layout = np.ascontiguousarray(variables, np.uint32), layout
        wired._prepare()
        return wired

    @abstractmethod
    def _prepare(self) -> None:
        """Check the factors against their variables' numbers of states, and build what the kernel needs."""

    @abstractmethod
    def _message_shapes(self, arithmetic: Arithmetic) -> list[tuple[int, type]]:
        """Rows and dtype of each array of messages. All zeros must mean that nothing has been sent."""

    @abstractmethod
    def _update(self, sweep: Sweep, order: NDArray[np.uint32]) -> None:
        """Send new messages from the factors listed in `order`."""

    @abstractmethod
    def _frustrated(self, assignments: NDArray[np.integer], inputs: Any) -> NDArray[np.bool_]:
        """`(problems, factors)`: which have the value zero. `inputs` is flat, or has a row a problem."""

    def _message_starts(self) -> NDArray[np.uint32]:
        """Where each factor's rows begin in the first array of messages, and where the last one's end."""
        return self._starts

    def _default_inputs(self) -> NDArray[Any] | None:
        """Flat parameters that a batch may replace problem by problem, such as the parities."""
        return None

    def _update_step(self, sweep: Sweep, orders: NDArray[np.uint32]) -> Step | None:
        """`_update` as a step of the compiled loop, if there is one. Iterations take `orders` in turn."""
        return None

    def _satisfaction_step(self, sweep: Sweep) -> Step | None:
        """A step that keeps those lanes of a bit mask whose likeliest assignment frustrates no factor."""
        return None

    def _linear_system(self) -> "sp.csc_array | None":
        """For factors that are equations over GF(2) with the inputs on the right: `(factors, rows)`."""
        return None
