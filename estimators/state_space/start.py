"""Where a fit with no past begins: an even stock, fished moderately, that gives the mean data."""

import math
from collections.abc import Sequence

import numpy as np

from estimators.fitting.cohorts import by_step
from estimators.state_space.layout import Layout
from estimators.state_space.sources import Source
from operating_models.arrays import Array, ratio
from operating_models.dynamics.model import Model

_LOWEST_F, _HIGHEST_F = 0.05, 0.4  # between these, F starts at M
_RECRUITS_SD, _PROCESS_SD, _OBSERVATION_SD, _RHO = 0.7, 0.2, 0.35, 0.7
_LEAST_SHARE = 1e-3


def neutral_start(
    layout: Layout, sources: Sequence[Source], model: Model, standard: int
) -> tuple[Array, Array]:
    """The parameters and the states, each by replicate."""
    catch, replicates = sources[0], len(sources[0].numbers)
    mortality = by_step(model.natural_mortality, layout.years, 1).mean(axis=0)
    level = np.clip(mortality[-1], _LOWEST_F, _HIGHEST_F)
    # Selectivity rises to the age that is most caught for its numbers, and stays there.
    caught = _mean_at_age(catch)
    curve = caught / _survivors(mortality + level / 2, model.plus_group)
    curve = np.maximum.accumulate(curve / curve.max(axis=1, keepdims=True), axis=1)
    f = level * curve * (layout.f_state >= 0)
    shape = _survivors(mortality + f, model.plus_group)
    alive = shape * np.exp(-(mortality + f) / 2)
    tonnes = _mean_total(catch)
    scale = (tonnes / (f * alive * catch.per_fish.mean(axis=0)).sum(axis=1))[:, None]

    states = np.empty((replicates, layout.years, layout.width))
    states[..., : len(mortality)] = np.log(scale * shape)[:, None]
    effort = np.where(catch.precision > 0, catch.log_totals - np.log(tonnes)[:, None], 0.0)
    effort = effort.clip(-4, 1)[..., None]
    states[..., layout.f_at(0, layout.caught)] = np.log(f[:, None, layout.caught]) + effort

    x = np.zeros((replicates, len(layout.names)))
    x[:, layout.process_sd], x[:, layout.f_sd] = math.log(_PROCESS_SD), math.log(_PROCESS_SD)
    x[:, layout.process_sd[0]] = math.log(_RECRUITS_SD)
    if layout.correlation >= 0:
        x[:, layout.correlation] = math.atanh(_RHO)
    for source, places in zip(sources, layout.sources, strict=True):
        x[:, places.sd[places.sd >= 0]] = math.log(_OBSERVATION_SD)
        if (ages := np.flatnonzero(places.catchability >= 0)).size:
            seen = scale * alive * (f / f[:, standard, None] if source.follows_f else 1.0)
            relative = np.ones(seen.shape)
            if source.by_age and not source.follows_f:
                relative = _mean_at_age(source) / seen
            total = (relative * seen * source.per_fish.mean(axis=0)).sum(axis=1)
            q = relative * (_mean_total(source) / total)[:, None]
            x[:, places.catchability[ages]] = np.log(q[:, ages])
    return x, states.reshape(replicates, -1)


def _survivors(mortality: Array, plus_group: bool) -> Array:
    shape = np.exp(mortality - np.cumsum(mortality, axis=-1))
    if plus_group:
        shape[..., -1] /= -np.expm1(-np.maximum(mortality[..., -1], _LOWEST_F))
    return shape


def _mean_at_age(source: Source) -> Array:
    """Shares that are never quite zero."""
    total = source.numbers.sum(axis=2, keepdims=True)
    shares = np.where(total > 0, ratio(source.numbers, total), source.counts).sum(axis=1)
    shares = ratio(shares, shares.sum(axis=1, keepdims=True), 1.0)
    return shares + _LEAST_SHARE * np.maximum.accumulate(shares[:, ::-1], axis=1)[:, ::-1] + 1e-6


def _mean_total(source: Source) -> Array:
    seen = source.precision > 0
    return np.exp(ratio((source.log_totals * seen).sum(axis=1), seen.sum(axis=1)))
