"""Noise-free length data, worked out by the textbook equations and nothing of the product's."""

from types import SimpleNamespace

import numpy as np
from scipy.stats import norm

import mse
from operating_models.components import ages_every_step
from operating_models.simulation.operating_model import resolve

BINS = np.arange(1.0, 56, 2)
LIFE = {
    "linf": 40.0, "k": 0.35, "first_length": 12.0, "sd_intercept": 0.5, "sd_slope": 0.06,
    "natural_mortality": 0.5, "length_weight": (0.01, 3.0), "maturity_length": (24.0, 28.0),
    "max_age": 7, "spawning_time": 0.3,
}  # fmt: skip


def life(steps=1):
    rank = np.arange(7 * steps)
    mean = 40 - 28 * np.exp(-0.35 * rank / steps)
    key = np.diff(norm.cdf(np.append(BINS - 1, 56), mean[:, None], 0.5 + 0.06 * mean[:, None]))
    key /= key.sum(axis=1, keepdims=True)
    mature = key @ (0.01 * BINS**3 / (1 + 19 ** (-(BINS - 24) / 4)))
    return SimpleNamespace(
        age=(rank + 1) / steps, mean=mean, key=key, weight=key @ (0.01 * BINS**3), mature=mature
    )


def per_recruit(z):
    n = np.exp(z - np.cumsum(z))
    n[-1] /= 1 - np.exp(-z[-1])
    return n


def rising(x, peak, sd):
    return np.exp(-0.5 * (np.minimum(x - peak, 0) / sd) ** 2)


def fishery(steps=1, years=20, steepness=1.0, power=1.0, spread=0.3, cv=0.01, samples=1e5):
    """Unfished in 2000. The fleet's peak moves from 26 to 22 in 2010; the survey's q is 0.8."""
    fish, count, m = life(steps), years * steps, 0.5 / steps
    random = np.random.default_rng(3)
    f = np.interp(np.arange(count), [0, 0.6 * count, count], [0.05, 0.8, 0.3]) / steps
    n = 100 * per_recruit(np.full(7 * steps, m))
    b0, rows, ssb = n * np.exp(-0.3 * m) @ fish.mature, [], []
    for t in range(count):
        if t:
            d = np.mean(ssb[-steps:]) / b0
            n[0] = 400 * steepness * d / (1 - steepness + (5 * steepness - 1) * d)
            n[0] *= random.lognormal(0, spread)
        selected = rising(fish.mean, 26 if t < 10 * steps else 22, 4)
        z = m + f[t] * selected
        middle = n * np.exp(-z / 2)
        caught = n * f[t] * selected / z * (1 - np.exp(-z))
        rows.append((caught, middle * selected, middle * rising(fish.mean, 28, 8), n.copy()))
        ssb.append(n * np.exp(-0.3 * z) @ fish.mature)
        left = n * np.exp(-z)
        n = np.r_[0, left[:-2], left[-2:].sum()]
    caught, fishable, surveyed, numbers = np.array(rows).transpose(1, 0, 2)

    def series(name, values, sampled=None, **options):
        lengths = None if sampled is None else sampled @ fish.key
        return mse.Series(values, cv, name, at_length=lengths, length_samples=samples, **options)

    indices = (
        series("cpue", 0.002 * (fishable @ fish.weight) ** power, timing=0.5, fishery=True),
        series("survey", 0.8 * surveyed @ fish.weight, surveyed, timing=0.5),
    )
    catch = series("catch", caught @ fish.weight, caught, fishery=True)
    data = mse.Observations(2000, catch, indices, steps, BINS)
    return SimpleNamespace(
        data=data, ssb=np.array(ssb), f=f, recruits=numbers[:, 0], biomass=numbers @ fish.weight
    )


def equilibrium(f, a50=2.5, width=1.2, steps=1):
    """The catch's shares at length, the highest F at age, and spawning per recruit."""
    fish = life(steps)
    selected = 1 / (1 + 19 ** (-(fish.age - a50) / width))
    z, m = (0.5 + f * selected) / steps, np.full(7 * steps, 0.5 / steps)
    caught = per_recruit(z) * selected / z * (1 - np.exp(-z)) @ fish.key
    fished, unfished = (per_recruit(each) * np.exp(-0.3 * each) @ fish.mature for each in (z, m))
    return SimpleNamespace(shares=caught / caught.sum(), f=f * selected[-1], spr=fished / unfished)


def gradient_error(method, data, assumptions=None):
    """The largest miss against central differences, relative to the gradient, off the optimum."""
    model = method.start(assumptions)
    problem = model.pose(data)
    x = model.neutral(problem)[0]
    x = x + np.random.default_rng(0).normal(0, 0.1, len(x))
    gradient, spare = np.empty((2, len(x)))
    model.evaluate(problem, 0, x, gradient)
    steps = 1e-5 * np.eye(len(x))
    rises = [
        model.evaluate(problem, 0, x + h, spare) - model.evaluate(problem, 0, x - h, spare)
        for h in steps
    ]
    return np.max(np.abs(np.array(rises) / 2e-5 - gradient) / (1 + np.abs(gradient)))


def measured(stock):
    """A stock from `make_stock` that grows through the year, and is sampled for lengths."""
    from dataclasses import replace

    biology = stock.biology
    seasons = np.arange(biology.steps_per_year)[:, None] / biology.steps_per_year
    age = biology.ages + seasons * (not ages_every_step(biology))
    length = mse.by(40 * (1 - np.exp(-0.3 * age)), "step", "age")
    survey = mse.Index(
        cv=0.15, timing=0.5, selectivity=rising(np.arange(8), 2, 1), length_samples=50
    )
    return replace(
        stock,
        biology=replace(biology, length=length, length_sd=0.08 * length),
        sampling=mse.Sampling(
            (survey, mse.Index("cpue", selectivity=None)), length_samples=100, length_bins=BINS
        ),
    )


def observed(stock, replicates=1):
    """A stock's simulated past, and its nominal assumptions."""
    from helpers import run_loop

    from operating_models.simulation.nominal import nominal_assumptions

    seen = []
    procedure = mse.Procedure(lambda e: e.biomass, lambda data: seen.append(data) or 0.0)
    run_loop(stock, procedure, years=1, replicates=replicates)
    return seen[0], nominal_assumptions(resolve(stock))
