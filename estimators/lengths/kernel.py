"""What the length-based likelihoods share: quantities under priors, and the age-length key."""

import math
from typing import NamedTuple

from operating_models.arrays import Array
from operating_models.dynamics.cohort import dot
from operating_models.numerics.compiled import inner
from operating_models.numerics.elementary import multiply_add

GROWTH = ("linf", "k", "first_length", "sd_intercept", "sd_slope")  # the first quantities
LINF, K, FIRST_LENGTH, SD_INTERCEPT, SD_SLOPE = range(5)


class Quantities(NamedTuple):
    """Values that are each either fixed, or estimated as a logarithm with a normal prior."""

    at: Array  # the place of each in the vector of parameters; -1 if it is fixed
    given: Array  # the fixed value, or the prior's median
    sd: Array
    values: Array  # this and the next are working space
    d_values: Array


class Growth(NamedTuple):
    """Sizes by (row, age). There is a row for each step whose lengths differ from the others'."""

    estimated: bool  # otherwise the arrays are set once, and never rebuilt
    elapsed: Array  # years since the first length
    edges: Array  # of the length bins
    at_length: Array  # (2, bin): weight and mature weight; no rows if they are given by age
    mean: Array
    key: Array  # (row, age, bin)
    per_fish: Array  # (2, row, age): `at_length` averaged over the key
    slopes: Array  # (2, row, age, bin): the key's derivatives by the mean and by the sd
    d_mean: Array
    d_key: Array
    d_per_fish: Array


@inner()
def set_quantities(quantities: Quantities, x: Array) -> None:
    for j in range(len(quantities.at)):
        i = quantities.at[j]
        quantities.values[j] = math.exp(x[i]) if i >= 0 else quantities.given[j]
        quantities.d_values[j] = 0.0


@inner()
def pull_quantities(quantities: Quantities, x: Array, gradient: Array) -> float:
    """Pass `d_values` to the gradient, and return the priors' part of the objective."""
    value = 0.0
    for j in range(len(quantities.at)):
        i = quantities.at[j]
        if i >= 0:
            miss = (x[i] - math.log(quantities.given[j])) / quantities.sd[j]
            value += miss * miss / 2
            gradient[i] += miss / quantities.sd[j] + quantities.d_values[j] * quantities.values[j]
    return value


@inner(inline=False)
def grow(growth: Growth, values: Array) -> None:
    """`operating_models.growth.length_key` for von Bertalanffy lengths, with its derivatives."""
    rows, ages, bins = growth.key.shape
    for g in range(rows):
        for a in range(ages):
            left = math.exp(-values[K] * growth.elapsed[g, a])
            mean = growth.mean[g, a] = values[LINF] - (values[LINF] - values[FIRST_LENGTH]) * left
            sd = values[SD_INTERCEPT] + values[SD_SLOPE] * mean
            key, by_mean, by_sd = growth.key[g, a], growth.slopes[0, g, a], growth.slopes[1, g, a]
            below = density = moment = total = total_by_mean = total_by_sd = 0.0
            for b in range(-1, bins):
                z = (growth.edges[b + 1] - mean) / sd
                upto = math.erfc(-z / math.sqrt(2)) / 2
                height = math.exp(-z * z / 2) / (sd * math.sqrt(2 * math.pi))
                if b >= 0:
                    key[b], by_mean[b], by_sd[b] = (
                        upto - below,
                        density - height,
                        moment - z * height,
                    )
                    total += key[b]
                    total_by_mean += by_mean[b]
                    total_by_sd += by_sd[b]
                below, density, moment = upto, height, z * height
            scale = 1 / total if total > 0 else 0.0
            for b in range(bins):
                key[b] *= scale
                by_mean[b] = (by_mean[b] - key[b] * total_by_mean) * scale
                by_sd[b] = (by_sd[b] - key[b] * total_by_sd) * scale
            for kind in range(len(growth.at_length)):
                growth.per_fish[kind, g, a] = dot(key, growth.at_length[kind])
    growth.d_mean[:] = 0.0
    growth.d_key[:] = 0.0
    growth.d_per_fish[:] = 0.0


@inner(inline=False)
def pull_growth(growth: Growth, values: Array, d_values: Array) -> None:
    rows, ages, bins = growth.key.shape
    for g in range(rows):
        for a in range(ages):
            d_key = growth.d_key[g, a]
            for kind in range(len(growth.at_length)):
                for b in range(bins):
                    d_key[b] += growth.d_per_fish[kind, g, a] * growth.at_length[kind, b]
            d_sd = dot(d_key, growth.slopes[1, g, a])
            d_mean = dot(d_key, growth.slopes[0, g, a]) + d_sd * values[SD_SLOPE]
            d_mean += growth.d_mean[g, a]
            left = math.exp(-values[K] * growth.elapsed[g, a])
            d_values[LINF] += d_mean * (1 - left)
            d_values[K] += d_mean * (values[LINF] - growth.mean[g, a]) * growth.elapsed[g, a]
            d_values[FIRST_LENGTH] += d_mean * left
            d_values[SD_INTERCEPT] += d_sd
            d_values[SD_SLOPE] += d_sd * growth.mean[g, a]


@inner()
def add_lengths(growth: Growth, g: int, at_age: Array, at_length: Array) -> None:
    """Three ages at a time, since writing `at_length` costs more than the arithmetic."""
    key, whole = growth.key[g], len(at_age) // 3 * 3
    for a in range(0, whole, 3):
        first, second, third = at_age[a], at_age[a + 1], at_age[a + 2]
        for b in range(len(at_length)):
            total = multiply_add(first, key[a, b], at_length[b])
            total = multiply_add(second, key[a + 1, b], total)
            at_length[b] = multiply_add(third, key[a + 2, b], total)
    for a in range(whole, len(at_age)):
        for b in range(len(at_length)):
            at_length[b] += at_age[a] * key[a, b]


@inner()
def pull_lengths(growth: Growth, g: int, at_age: Array, d_length: Array, d_age: Array) -> None:
    """Set `d_age` from a derivative with respect to the fish at length."""
    for a in range(len(at_age)):
        d_age[a] = dot(growth.key[g, a], d_length)
    if growth.estimated:
        for a in range(len(at_age)):
            d_key, fish = growth.d_key[g, a], at_age[a]
            for b in range(len(d_length)):
                d_key[b] += fish * d_length[b]
