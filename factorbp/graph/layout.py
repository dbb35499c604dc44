"""Where each variable's log-odds lie among the rows of the state."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import softmax

from .segments import ranges


class Layout:
    """Variable `v` has the rows `offsets[v]` to `offsets[v + 1]`: one for each state after the first."""

    def __init__(self, states: ArrayLike) -> None:
        self.states = np.asarray(states, np.intp)
        self.offsets = np.concatenate([[0], np.cumsum(self.states - 1)]).astype(np.intp)
        self.num_variables = len(self.states)
        self.num_rows = int(self.offsets[-1])
        self.max_states = int(self.states.max(initial=1))
        self.all_binary = bool((self.states == 2).all())
        self.assignment_dtype = np.uint8 if self.max_states <= 256 else np.int32

    @cached_property
    def variable_of_row(self) -> NDArray[np.uint32]:
        return np.repeat(np.arange(self.num_variables, dtype=np.uint32), self.states - 1)

    def padded_rows(self, variables: NDArray[np.intp]) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
        """`(variables, max_states - 1)`: the rows of each variable, and which of the entries are real."""
        steps = np.arange(self.max_states - 1)
        real = steps < self.states[variables, None] - 1
        return np.where(real, self.offsets[variables, None] + steps, 0), real

    def assignments(
        self, rows: NDArray[np.integer], starts: NDArray[Any], stops: NDArray[Any]
    ) -> NDArray[Any]:
        """`(runs, variables)`: the states that each run `rows[start:stop]` stands for, and otherwise 0."""
        lengths = stops - starts
        chosen = rows[ranges(starts, lengths)]
        variables = self.variable_of_row[chosen]
        states: NDArray[Any] = np.zeros((len(starts), self.num_variables), self.assignment_dtype)
        states[np.repeat(np.arange(len(starts)), lengths), variables] = chosen - self.offsets[variables] + 1
        return states

    def probabilities(self, log_odds: NDArray[Any]) -> NDArray[np.float64]:
        """Turn `(problems, rows)` into `(problems, variables, max_states)`, padded with zeros."""
        rows, real = self.padded_rows(np.arange(self.num_variables))
        return padded_probabilities(log_odds[:, rows], real)


def padded_probabilities(log_odds: NDArray[Any], real: NDArray[np.bool_]) -> NDArray[np.float64]:
    weights = np.zeros((*log_odds.shape[:-1], log_odds.shape[-1] + 1))
    weights[..., 1:] = np.where(real, -log_odds, -np.inf)
    return softmax(weights, axis=-1)
