"""Curves by age and length."""

import math

import numpy as np
from scipy.special import expit, ndtr

from operating_models.arrays import Array, Values, ratio


def logistic(x: Values, half: Values, width: Values) -> Array:
    """Rises through 50% at `half` to 95% at `half + width`."""
    return expit(math.log(19) * (np.asarray(x) - half) / width)


def von_bertalanffy(age: Values, asymptote: Values, k: Values, t0: Values = 0.0) -> Array:
    return asymptote * -np.expm1(-k * (np.asarray(age) - t0))


def length_key(mean: Array, sd: Array, bins: Array) -> Array:
    """The share of each age in each length bin, on a new last axis.

    Lengths are normal, cut at the outer edges of the bins, whose midpoints are given.
    """
    half = (bins[1] - bins[0]) / 2
    edges = np.append(bins - half, bins[-1] + half)
    shares = np.diff(ndtr((edges - mean[..., None]) / np.maximum(sd, 1e-9)[..., None]))
    return ratio(shares, shares.sum(axis=-1, keepdims=True))
