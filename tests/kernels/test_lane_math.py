import numba
import numpy as np
import pytest

from factorbp.kernels.lane_math import LOG_BITS_OF_ONE, LOG_BITS_UNIT, exp, from_log_bits, log, to_log_bits
from factorbp.kernels.lanes import cast_like, rows

LANES = (0,) * 16


def across_lanes(function):
    @numba.njit
    def apply(given, taken, lanes):
        source, target = rows(given, 0, lanes), rows(taken, 0, lanes)
        for row in range(given.shape[1]):
            target[row] = cast_like(function(source[row]), target)

    def call(values, dtype=None):
        given = np.resize(values, (1, -(-len(values) // len(LANES)), len(LANES)))
        taken = np.empty(given.shape, dtype or given.dtype)
        apply(given, taken, LANES)
        return taken.ravel()[: len(values)]

    return call


@pytest.mark.parametrize(("dtype", "reach"), [(np.float32, 80), (np.float64, 700)])
def test_exp(dtype, reach):
    lane_exp, values = across_lanes(exp), np.linspace(-reach, reach, 4001, dtype=dtype)
    truth = np.exp(values.astype(np.float64))
    # Rounding the argument alone costs this much.
    assert (abs(lane_exp(values) / truth - 1) < np.finfo(dtype).eps * (2 + abs(values))).all()
    assert lane_exp(np.array([0, -1.2 * reach, -1e30, -np.inf], dtype)).tolist() == [1, 0, 0, 0]


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_log(dtype):
    lane_log, info = across_lanes(log), np.finfo(dtype)
    values = np.concatenate([np.geomspace(info.tiny, info.max / 2, 2000), np.linspace(0.5, 2, 2000)])
    values = values.astype(dtype)
    np.testing.assert_allclose(lane_log(values), np.log(values.astype(np.float64)), rtol=4 * info.eps)
    of_zero, of_tiny, of_one = lane_log(np.array([0, info.tiny, 1], dtype))
    assert -np.inf < of_zero < of_tiny and of_one == 0


def test_log_bits_are_a_rough_logarithm_and_come_back_in_order():
    bits = np.arange(128, 255 * 128, dtype=np.int16)
    floats = np.sort(across_lanes(from_log_bits)(bits, np.float32))
    assert abs(np.log(floats) - (bits - LOG_BITS_OF_ONE) / LOG_BITS_UNIT).max() < 0.06
    there_and_back = numba.njit(lambda vector: to_log_bits(from_log_bits(vector)))
    np.testing.assert_array_equal(across_lanes(there_and_back)(bits), bits)


def test_floats_round_to_the_nearest_integer_alike_on_both_sides_of_zero():
    values = np.array([0.4, 0.6, 2.5, 31999.7, -0.4, -0.6, -2.5, -31999.7], np.float32)
    rounded = across_lanes(numba.njit(lambda vector: vector))(values, np.int16)
    assert rounded.tolist() == [0, 1, 3, 32000, 0, -1, -3, -32000]
