"""The vector scans, against numpy."""

import numpy as np
import pytest

from factorbp.kernels.compile import record_kernel
from factorbp.kernels.records import Record
from factorbp.kernels.scans import list_between


@record_kernel
def scan(job):
    return list_between(job.values, 0.0, job.high, job.found)


@pytest.mark.parametrize("size", [0, 15, 16, 17, 4099])
@pytest.mark.parametrize("high", [0.0, 0.1, 0.5, 1.0])
def test_a_scan_lists_the_places_in_order_and_stays_within_its_room(size, high):
    values, room = np.random.default_rng(size).random(size, np.float32), np.full(size + 8, -1, np.int32)
    count = scan(Record(values=values, high=high, found=room[:size]))
    np.testing.assert_array_equal(room[:count], np.flatnonzero(values < high))
    assert (room[size:] == -1).all()
