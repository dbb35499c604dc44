"""Checks on the tables of the graphical models that files describe: their sizes, and their sums."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from factorbp.limits import refuse_above

MAX_FILE_VARIABLES = 2**21
MAX_FILE_FACTORS = 2**22
MAX_FILE_STATES = 2**24
MAX_FILE_CELLS = 2**24
MAX_SCOPE = 60

# Published tables are rounded to as few as two digits.
SUM_TOLERANCE = 0.02
_ROUNDING = 1e-5


def add_table_cells(cells_so_far: int, shape: Sequence[int], name: str) -> int:
    """The number of cells in a file's tables once one more is added. Call it before allocating."""
    refuse_above(len(shape), MAX_SCOPE, f"variables in one table of {name}")
    cells = cells_so_far + math.prod(shape)
    refuse_above(cells, MAX_FILE_CELLS, f"table cells in {name}")
    return cells


def worst_sum(tables: Iterable[np.ndarray]) -> float:
    """The furthest that any sum over a table's last axis is from 1."""
    with np.errstate(over="ignore"):
        return max((float(np.abs(table.sum(axis=-1) - 1).max()) for table in tables), default=0.0)


def fits_better(worst: float, rival_worst: float) -> bool:
    """Given `worst_sum` under two readings, whether the first holds distributions and the rival does not."""
    return worst <= SUM_TOLERANCE and rival_worst > min(SUM_TOLERANCE, 10 * worst + _ROUNDING)
