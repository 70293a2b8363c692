"""The model's equations, as the list of terms that the kernel sums."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from estimators.fitting import laplace
from estimators.fitting.cohorts import by_step
from estimators.state_space import kernel
from estimators.state_space.kernel import Problem, Terms, Work
from estimators.state_space.layout import Layout, Places
from estimators.state_space.sources import Source
from estimators.state_space.walk import Walk
from operating_models.arrays import Array
from operating_models.dynamics.model import Model

# Priors that SAM does not have. They apply only to kinds of data that it does not take.
_FIRST_YEAR_SD = 1.0  # of ln N about the survivors of the age before; twice for a plus group
_STEEPEST, _FLATTEST = 2.0, 0.2  # the sd of the change in ln F or ln q from one age to the next
_SCALE_SD = 0.5  # of the logarithm of the factor on a stated CV
_YOUNGER = 0.6  # the share of unfished biomass up to an age that is taken as fully selected
_LEAST_WEIGHT = 1e-30


class _TermList:
    def __init__(self, layout: Layout, replicates: int) -> None:
        self.layout, self.replicates, self.parts = layout, replicates, 0
        self.blocks: list[tuple[Array, ...]] = []

    def add(self, years: Array, ages: Array, **given: Any) -> None:
        """Terms whose parts are `ages` in `years`. The two broadcast to (term, part).

        What is `given` is named as the kernel's columns, and broadcasts to their shapes.
        """
        years, ages = np.broadcast_arrays(years, ages)
        if not years.size:
            return
        layout, (terms, parts) = self.layout, years.shape

        def table(shape: tuple[int, ...], kind: type, *columns: Any) -> Array:
            out: Array = np.empty((*shape, len(columns)), dtype=kind)
            for i, column in enumerate(columns):
                out[..., i] = column
            return out

        counts = table((self.replicates, terms, parts), float, given.get("counts", 0.0))[..., 0]
        first = self.parts + parts * np.arange(terms)
        data = given.get("datum", 0.0), given.get("precision", 0.0), counts.sum(axis=2)
        cell = years * len(layout.ages) + ages
        states = cell, layout.numbers_at(years, ages), layout.f_at(years, ages)
        values = (given.get(name, 0.0) for name in ("offset", "timing", "caught"))
        self.parts += years.size
        self.blocks.append(
            (
                table((terms,), int, first, given.get("target", -1), given.get("sd", -1)),
                table((self.replicates, terms), float, *data),
                table(years.shape, int, *states, given.get("shift", -1)).reshape(-1, 4),
                table(years.shape, float, *values).reshape(-1, 3),
                counts.reshape(self.replicates, -1),
            )
        )

    def terms(self) -> Terms:
        places, data, part_places, values, counts = zip(*self.blocks, strict=True)
        return Terms(
            np.concatenate([*places, [[self.parts, -1, -1]]]),
            np.concatenate(data, axis=1),
            np.concatenate(part_places),
            np.concatenate(values),
            np.concatenate(counts, axis=1),
        )


def timing_of(source: Source, numbers: bool) -> float:
    """Negative for the year's mean, for which SAM takes the middle in a survey's numbers."""
    if source.is_catch or source.series.timing is None:
        return 0.5 if numbers and not source.is_catch else -1.0
    return source.series.timing


def standard_age(model: Model, layout: Layout, unfished: Array) -> int:
    """The age whose F stands for a CPUE's effort.

    It must be fully selected in all years, or a change in selectivity would pass for one in q.
    """
    (first, last), younger = model.f_ages, np.cumsum(unfished * model.weight[0, 0])
    age = (first + last) // 2 if last > first else np.searchsorted(younger, _YOUNGER * younger[-1])
    return int(layout.caught[np.argmin(abs(layout.caught - age))])


def problem_of(
    layout: Layout, sources: Sequence[Source], model: Model, unfished: Array, neutral: Array
) -> Problem:
    """`unfished` is the numbers per recruit, and `neutral` the states from which to search."""
    catch, years, ages = sources[0], np.arange(layout.years)[:, None], np.arange(len(layout.ages))
    listed = _TermList(layout, len(neutral))
    _add_process(listed, model.plus_group)
    # A sample with none of an age would otherwise let its first N and its F sink without end.
    if 0 not in catch.numbered or not catch.real_numbers:
        sd = np.where((ages == ages[-1]) & model.plus_group, 2, 1)[1:] * _FIRST_YEAR_SD
        listed.add(years[0], ages[:-1, None], timing=1, target=ages[1:], precision=sd**-2)
    standard = standard_age(model, layout, unfished)
    for source, places in zip(sources, layout.sources, strict=True):
        _add_source(listed, source, places, standard)
    terms, smooth = listed.terms(), _smoothness(unfished)

    firsts = np.unique(layout.f_state[layout.caught], return_index=True)[1]
    ties = np.zeros((layout.years, len(firsts)))
    if not catch.real_numbers:
        ties[0] = smooth[layout.caught[firsts]]
    # With no survey, a falling selectivity could hide any biomass among the old.
    if all(source.follows_f for source in sources):
        older = layout.caught[firsts] > standard
        ties[:, older] = smooth[layout.caught[firsts]][older]
    walk = Walk(layout.f_at(years, layout.caught[firsts]), layout.f_sd, layout.correlation, ties)
    precision = terms.data[..., kernel.PRECISION]
    densities = (precision > 0).sum(axis=1) + walk.places[1:].size
    fished = (catch.series.values != 0)[..., None] & (layout.f_state >= 0)
    longest = 2 * int(np.diff(terms.places[:, kernel.FIRST_PART]).max()) + 1
    return Problem(
        states=laplace.states_from(neutral, reach=layout.width + 1),
        terms=terms,
        walk=walk,
        natural_mortality=by_step(model.natural_mortality, layout.years, 1).ravel(),
        fishing_at=layout.f_at(years, ages).ravel(),
        fished=fished.reshape(len(neutral), -1).astype(float),
        constant=(
            densities * math.log(2 * math.pi) - np.log(precision + (precision == 0)).sum(axis=1)
        )
        / 2,
        bounds=layout.bounds(),
        priors=_priors(layout, sources, smooth),
        work=Work(
            cells=np.zeros((6, fished[0].size)),
            parts=np.zeros((listed.parts, 5)),
            terms=np.zeros((precision.shape[1], 2)),
            parameters=np.tile([[0.0], [1.0]], len(layout.names) + 1),
            at=np.zeros(longest, dtype=int),
            local=np.zeros((3, longest)),
        ),
    )


def _add_process(listed: _TermList, plus_group: bool) -> None:
    layout = listed.layout
    years, ages = np.arange(layout.years - 1), len(layout.ages)

    def step(year: Array, age: Array, before: Array, timing: float) -> None:
        target, sd = layout.numbers_at(year + 1, age), layout.process_sd[age]
        listed.add(year[:, None], before, timing=timing, target=target, sd=sd, precision=1.0)

    step(years, 0 * years, np.array(0), timing=0.0)
    year, age = (v.ravel() for v in np.meshgrid(years, np.arange(1, ages - plus_group)))
    step(year, age, age[:, None] - 1, timing=1.0)
    if plus_group:
        step(years, 0 * years + ages - 1, np.array([ages - 2, ages - 1]), timing=1.0)


def _add_source(listed: _TermList, source: Source, places: Places, standard: int) -> None:
    layout = listed.layout
    ages = np.intersect1d(source.ages, layout.caught) if source.follows_f else source.ages

    def seen(year: Array, age: Array, numbers: bool = False) -> dict[str, Any]:
        shift = layout.multiplier[year] if source.is_catch else places.catchability[age]
        part = {"shift": shift, "timing": timing_of(source, numbers), "caught": source.follows_f}
        return {"years": year, "ages": age, **part}

    year, age = (v.ravel() for v in np.meshgrid(source.numbered, ages))
    numbers = source.numbers[:, year, age]
    listed.add(
        **seen(year[:, None], age[:, None], numbers=True),
        sd=places.sd[age],
        datum=np.log(np.where(numbers > 0, numbers, 1.0)),
        precision=numbers > 0,
    )
    year = source.sampled[:, None]
    if len(ages) > 1:
        listed.add(**seen(year, ages), counts=source.counts[:, year, ages])
    year, is_cpue = source.totalled, source.follows_f and not source.is_catch
    listed.add(
        **seen(year[:, None], ages),
        offset=np.log(np.maximum(source.per_fish[year[:, None], ages], _LEAST_WEIGHT)),
        target=layout.f_at(year, standard) if is_cpue else -1,
        sd=places.scale,
        datum=source.log_totals[:, year],
        precision=source.precision[:, year],
    )


def _smoothness(unfished: Array) -> Array:
    """By age, the precision of the change from the age before. Old fish are much alike."""
    alive = np.minimum.accumulate(unfished / unfished[0])
    return np.maximum(_STEEPEST * np.sqrt(alive), _FLATTEST) ** -2


def _priors(layout: Layout, sources: Sequence[Source], smooth: Array) -> Array:
    rows: list[tuple[float, ...]] = []
    for source, places in zip(sources[1:], layout.sources[1:], strict=True):
        series, q = source.series, places.catchability[source.ages]
        if not source.real_numbers:
            changes = np.flatnonzero(np.diff(q)) + 1
            rows += [(q[i], q[i - 1], 0.0, smooth[source.ages[i]]) for i in changes]
        if series.catchability and not source.by_age and len(source.totalled):
            rows += [
                (q[0], -1, math.log(series.catchability), 1 / math.log1p(series.catchability_cv**2))
            ]
        if places.scale >= 0 and (source.by_age or not sources[0].real_numbers):
            rows += [(places.scale, -1, 0.0, _SCALE_SD**-2)]
    return np.array(rows, dtype=float).reshape(-1, 4)
