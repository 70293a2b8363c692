"""Our vectorisable exponential and logarithm, against the C library's."""

import math

import numba
import numpy as np
import pytest

from operating_models.numerics.elementary import exp, log


@numba.njit(error_model="numpy")
def ours(values):
    exponentials, logarithms = np.empty(len(values)), np.empty(len(values))
    for i in range(len(values)):
        exponentials[i], logarithms[i] = exp(values[i]), log(values[i])
    return exponentials, logarithms


def spread(low, high):
    return np.random.default_rng(1).uniform(low, high, 20_000)


@pytest.mark.parametrize("reach", [1e-9, 1.0, 30.0, 700.0])
def test_both_are_within_one_unit_in_the_last_place_of_the_c_librarys(reach):
    powers = spread(-reach, reach)
    values = np.array([math.exp(x) for x in powers])
    np.testing.assert_array_max_ulp(ours(powers)[0], values, 1)
    np.testing.assert_array_max_ulp(ours(values)[1], np.array([math.log(x) for x in values]), 1)


def test_exact_values_and_limits():
    values = np.array([0.0, -800, 800, -np.inf, np.inf, np.nan])
    np.testing.assert_array_equal(ours(values)[0], [1, 0, np.inf, 0, np.inf, np.nan])
    values = np.array([1.0, 0, -1, -np.inf, np.inf, np.nan])
    np.testing.assert_array_equal(ours(values)[1], [0, -np.inf, np.nan, np.nan, np.inf, np.nan])


def test_a_value_is_the_same_alone_and_in_a_vector():
    values = spread(0, 5)[:500]
    alone = np.hstack([ours(values[i : i + 1]) for i in range(len(values))])
    np.testing.assert_array_equal(alone, ours(values))
