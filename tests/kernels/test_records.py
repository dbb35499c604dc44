import numba
import numpy as np
import pytest

from factorbp.kernels.records import Record, Shareable, address_of


@numba.njit
def gather(record):
    record.total = record.inner.flat[1] + record.matrix[1][2] + len(record.matrix)
    record.target[1][0] = record.shareable[1][2]


def test_a_kernel_reads_and_writes_every_kind_of_field():
    lanes = np.arange(24, dtype=np.float32).reshape(2, 3, 4)
    record = Record(
        total=0.0,
        inner=Record(flat=np.array([5, 7])),
        matrix=np.arange(6.0).reshape(2, 3),
        shareable=Shareable(lanes, 4),
        target=np.zeros((2, 1, 4), np.float32),
    )
    gather(record)
    assert record.total == 7 + 5 + 2 and record.target[1, 0].tolist() == [20, 21, 22, 23]
    record.shareable = np.float32([1, 2, 3])
    gather(record)
    assert record.target[1, 0].tolist() == [3] * 4


@pytest.mark.parametrize("wrong", [np.zeros(4, np.int32), np.zeros((2, 2)), np.zeros(8)[::2]])
def test_a_field_keeps_its_type(wrong):
    with pytest.raises(TypeError, match="values must be a contiguous float64"):
        Record(values=np.zeros(4)).values = wrong


def test_addresses_are_numpys_own():
    array = np.zeros(10)[3:]
    assert address_of(array) == array.ctypes.data
