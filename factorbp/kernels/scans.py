"""Finding the few entries that matter in a long row, a vector at a time."""

from typing import Any

from .compile import subroutine
from .lanes import lane_bits, trailing_zeros
from .records import prefetch_item, store_places, vector_at


@subroutine
def list_nonzero(values: Any, found: Any) -> int:
    """Write the places of the nonzero integers into `found`, and count them."""
    count = start = 0
    while start + 32 <= len(values):
        bits = lane_bits(vector_at(values, start, 32) == 0) ^ 0xFFFFFFFF
        while bits:
            found[count] = start + trailing_zeros(bits)
            count += 1
            bits &= bits - 1
        start += 32
    while start < len(values):
        if values[start]:
            found[count] = start
            count += 1
        start += 1
    return count


@subroutine
def list_between(values: Any, low: float, high: float, found: Any) -> int:
    """Write the places where `low <= value < high` into `found`, which is as long, and count them."""
    count = start = 0
    while start + 16 <= len(values):
        some = vector_at(values, start, 16)
        bits = lane_bits(some < high) & ~lane_bits(some < low)
        count = store_places(found, store_places(found, count, start, bits), start + 8, bits >> 8)
        start += 16
    while start < len(values):
        if low <= values[start] < high:
            found[count] = start
            count += 1
        start += 1
    return count


@subroutine
def list_likeliest(log_odds: Any, column_variables: Any, found: Any) -> int:
    """List the column of each variable whose likeliest state is not its first. Ties go to the lowest."""
    count = 0
    for index in range(list_between(log_odds, -1e38, 0.0, found)):
        column = found[index]
        if not count or column_variables[found[count - 1]] != column_variables[column]:
            found[count] = column
            count += 1
        elif log_odds[column] < log_odds[found[count - 1]]:
            found[count - 1] = column
    return count


@subroutine
def prefetch_lists(starts: Any, entries: Any, owners: Any) -> None:
    """Ask for both ends of each owner's list, so that the waits for memory overlap."""
    for index in range(len(owners)):
        prefetch_item(entries, starts[owners[index]])
        prefetch_item(entries, starts[owners[index] + 1] - 1)


@subroutine
def count_bits(bits: int) -> int:
    count = 0
    while bits:
        bits &= bits - 1
        count += 1
    return count
