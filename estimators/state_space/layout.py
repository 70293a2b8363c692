"""Where each parameter and each state lies, given the couplings of ages."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from estimators.state_space.settings import StateSpace
from estimators.state_space.sources import Source
from operating_models.arrays import Array
from operating_models.errors import InputError, check_choice

SMALLEST_SD, LARGEST_SD = 0.02, 5.0  # below the first, the likelihood is too flat to climb back
_HIGHEST_RHO = 0.995
_MOST_GROUPS = 12  # of ages, where a sample must tell them apart


class Places(NamedTuple):
    """Of one source's parameters. -1 means none."""

    catchability: Array  # (age,)
    sd: Array  # (age,), of numbers at age
    scale: int  # of the sd of an index's totals


class Layout:
    """A year's states are ln N at each age and then each ln F, and the years follow in order."""

    def __init__(
        self, settings: StateSpace, sources: Sequence[Source], ages: Array, time: Array
    ) -> None:
        self.ages, self.years, self.names = ages, len(time), list[str]()
        catch, every = sources[0], np.arange(len(ages))
        self.f_state = _f_states(settings, catch, len(ages))
        self.caught = np.flatnonzero(self.f_state >= 0)
        self.width = len(ages) + int(self.f_state.max()) + 1
        self.size = self.years * self.width
        self.sources = [
            self._of_source(settings, source, [each.series.name for each in sources])
            for source in sources
        ]
        keys = _keys("process_sds", settings.process_sds, np.minimum(every, 1))
        self.process_sd = self._add("log_sd numbers", keys, every)
        keys = _keys("f_sds", settings.f_sds, 0 * every)[self.caught]
        by_age, self.f_sd = self._add("log_sd F", keys, self.caught), np.empty(0, dtype=int)
        self.f_sd = by_age[self.caught[np.unique(self.f_state[self.caught], return_index=True)[1]]]
        if (self.f_sd[self.f_state[self.caught]] != by_age[self.caught]).any():
            raise InputError("ages that share an F in f_states must share its sd in f_sds")
        correlated = settings.correlated_f and len(self.f_sd) > 1
        self.correlation = self._one("atanh_rho F") if correlated else -1
        self.multiplier = np.full(self.years, -1)
        for year in settings.catch_multiplier_years:
            if year < time[0]:
                raise InputError(f"catch_multiplier_years has {year}; data begin in {time[0]:g}")
            if (y := year - int(time[0])) in catch.numbered or y in catch.totalled:
                self.multiplier[y] = self._one(f"log_share_reported[{year}]")
        self.sds = np.flatnonzero([name.startswith("log_sd") for name in self.names])

    def numbers_at(self, year: Array | int, age: Array | int) -> Array:
        return np.asarray(year * self.width + age)

    def f_at(self, year: Array | int, age: Array | int) -> Array:
        """An age that is never caught points to the first F, which then counts for nothing."""
        return np.asarray(year * self.width + len(self.ages) + self.f_state[age].clip(0))

    def bounds(self) -> Array:
        bounds = np.tile([-np.inf, np.inf], (len(self.names), 1))
        bounds[self.sds] = math.log(SMALLEST_SD), math.log(LARGEST_SD)
        for places in self.sources:
            if places.scale >= 0:
                bounds[places.scale, 1] = np.inf
        if self.correlation >= 0:
            bounds[self.correlation] = -math.atanh(_HIGHEST_RHO), math.atanh(_HIGHEST_RHO)
        return bounds

    def _of_source(self, settings: StateSpace, source: Source, names: list[str]) -> Places:
        name, none = source.series.name, np.full(len(self.ages), -1)
        ages, catchability, sd, scale = source.ages, none, none, -1
        alike = np.zeros(len(ages), dtype=int)
        if not source.is_catch and (source.by_age or len(source.totalled)):
            own = source.by_age and not source.follows_f
            usual = _groups(len(ages), source.real_numbers) if own else alike
            keys = _named("catchabilities", settings.catchabilities, name, names[1:], usual)
            catchability = self._add(f"log_q {name}", keys, ages)
        if len(source.numbered):
            label, names = "catch" if source.is_catch else name, ["catch", *names[1:]]
            keys = _named("observation_sds", settings.observation_sds, label, names, alike)
            fitted = np.isin(ages, self.caught) | (not source.is_catch)
            sd = self._add(f"log_sd {label}", keys[fitted], ages[fitted])
        if len(source.totalled) and not source.is_catch:
            scale = self._one(f"log_sd_scale {name}")
        return Places(catchability, sd, scale)

    def _one(self, name: str) -> int:
        self.names.append(name)
        return len(self.names) - 1

    def _add(self, name: str, keys: Array, ages: Array) -> Array:
        """A parameter for each key. Gives their places by age."""
        places, distinct = np.full(len(self.ages), -1), np.unique(keys)
        for key in distinct:
            group = ages[keys == key]
            label = f"{name}, {_listed(self.ages, group)}" if len(distinct) > 1 else name
            places[group] = self._one(label)
        return places


def _listed(ages: Array, group: Array) -> str:
    if len(group) > 1 and group[-1] - group[0] == len(group) - 1:
        return f"ages {ages[group[0]]:g}-{ages[group[-1]]:g}"
    return f"age{'s' * (len(group) > 1)} {' '.join(f'{age:g}' for age in ages[group])}"


def _groups(ages: int, real_numbers: bool) -> Array:
    """SAM's: the two oldest together. Samples of many ages get groups that widen with age."""
    keys = np.minimum(np.arange(ages), max(ages - 2, 0))
    if real_numbers or ages <= _MOST_GROUPS + 1:
        return keys
    return np.minimum(keys, (_MOST_GROUPS * np.sqrt(keys / (ages - 1))).astype(int))


def _f_states(settings: StateSpace, catch: Source, ages: int) -> Array:
    usual = np.full(ages, -1)
    usual[catch.ages] = _groups(len(catch.ages), catch.real_numbers)
    keys = _keys("f_states", settings.f_states, usual)
    return np.where(keys < 0, -1, np.searchsorted(np.unique(keys[keys >= 0]), keys))


def _keys(setting: str, given: Sequence[int] | None, usual: Array) -> Array:
    if given is not None and len(given) != len(usual):
        raise InputError(f"{setting} needs {len(usual)} numbers, one an age, not {len(given)}")
    return usual if given is None else np.array(given)


def _named(
    setting: str,
    given: Mapping[str, Sequence[int]] | None,
    name: str,
    names: list[str],
    usual: Array,
) -> Array:
    for each in given or ():
        check_choice(f"a name in {setting}", each, names)
    return _keys(f"{setting} of {name}", (given or {}).get(name), usual)
