"""One draw of a stock's inputs, and what happens to its fish in one step."""

import copy
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.stats import norm


def first_given(*choices):
    return next(choice for choice in choices if choice is not None)


def of_draw(values, draw):
    values = np.atleast_1d(values)
    return values[draw if len(values) > 1 else 0]


class Step(NamedTuple):
    survivors: np.ndarray  # by (group, age), after any move and birthday
    landings: np.ndarray  # by fleet
    discards: np.ndarray
    spawning: float
    spawning_biomass: float
    area_spawning: np.ndarray
    area_landings: np.ndarray


class Year:
    """The values of one year, or the means of several. Arrays go by (step, group, age).

    A group is a sex in an area, and the females' come first.
    """

    def __init__(self, life, years, regulated=True, recent=False):
        stock, biology = life.stock, life.stock.biology
        self.life, self.biology, self.steps = life, biology, biology.steps_per_year

        def mean(*choices):
            values = of_draw(first_given(*choices), life.draw)
            return life.by_group(np.mean([life.in_year(values, y) for y in years], 0))

        def by_fleet(pick):
            return np.stack([mean(*pick(fleet)) for fleet in stock.fleets], axis=1)

        reach = np.array([life.in_areas(fleet.areas or life.areas) for fleet in stock.fleets])
        self.settling, self.moves = life.by_group(np.ones((1, 1, 1))), None
        if stock.areas:
            self.settling = mean(stock.areas.shares)
        if stock.areas and stock.areas.movement is not None:
            self.moves = [mean(stock.areas.movement[..., to]) for to in range(len(life.areas))]
        self.m = mean(biology.natural_mortality) / self.steps
        self.weight = mean(biology.weight)
        self.start_weight = mean(biology.start_weight, biology.weight)
        self.maturity = mean(biology.maturity)
        self.fecundity = mean(biology.fecundity, biology.weight)
        self.p_m = mean(biology.spawning_time)
        self.p_f = mean(biology.fishing_before_spawning, biology.spawning_time)
        self.landed = by_fleet(lambda k: [k.selectivity]) * reach
        self.discarded = by_fleet(lambda k: [k.discard_selectivity]) * reach
        self.landed_weight = by_fleet(lambda k: [k.weight, biology.weight])
        self.discard_weight = by_fleet(lambda k: [k.discard_weight, biology.weight])
        self.fishing = np.mean([life.fishing(y, recent) for y in years], 0)
        usual = (
            self.fishing if self.fishing.any() else life.fishing(life.last_fished(years[-1]), True)
        )
        if regulated and life.procedure:
            usual = self.regulate(life.procedure, usual, mean)
        self.usual = usual

    @cached_property
    def pattern(self):
        return self.usual / self.yearly_f(self.usual)

    def steady(self, fishing):
        """Each step's numbers and outcome at equilibrium, with one recruit a year.

        A year maps numbers N to A N + b, so the equilibrium solves a linear system.
        """
        shape = self.m.shape[1:]

        def one_year(numbers, recruits):
            numbers, steps = numbers.reshape(shape), []
            for step, share in enumerate(self.life.shares):
                numbers = self.with_recruits(step, numbers, recruits * share)
                steps.append((numbers, self.step(step, numbers, fishing[step])))
                numbers = steps[-1][1].survivors
            return numbers.ravel(), steps

        units = np.eye(np.prod(shape))
        a = np.transpose([one_year(unit, 0.0)[0] for unit in units])
        b = one_year(np.zeros(shape), 1.0)[0]
        return one_year(np.linalg.solve(units - a, b), 1.0)[1]

    def with_recruits(self, step, numbers, recruits):
        females = self.life.stock.recruitment.female_share
        sexes = [females, 1 - females] if self.biology.sexes == 2 else [1.0]
        arriving = np.zeros(numbers.shape)
        arriving[:, 0] = np.repeat(sexes, len(self.life.areas)) * self.settling[step, :, 0]
        return numbers + recruits * arriving

    def by_area(self, values):
        return values.reshape(-1, len(self.life.areas), values.shape[-1]).sum(axis=(0, 2))

    def close_areas(self, zoning):
        is_open = np.ones((self.steps, 1, *self.m.shape[1:]))
        for name, steps in zoning.closed.items():
            is_open[list(steps or range(self.steps))] *= 1 - self.life.in_areas([name])
        if zoning.displaced == "moved":
            usual = Year(self.life, self.life.recent_years, regulated=False)
            biomass = (usual.landed + usual.discarded) * (usual.weight * self.life.unfished)[
                :, None
            ]
            whole, left = (v.sum((2, 3), keepdims=True) for v in (biomass, biomass * is_open))
            is_open = is_open * whole / np.where(left > 0, left, 1)
        self.landed, self.discarded = self.landed * is_open, self.discarded * is_open

    def regulate(self, procedure, usual, mean):
        if procedure.zoning:
            self.close_areas(procedure.zoning)
        if procedure.minimum_size:
            lengths = mean(self.biology.length), mean(self.biology.length_sd)
            small = self.landed * norm.cdf(procedure.minimum_size, *lengths)[:, None]
            dying, dead = procedure.release_mortality * small, self.discarded
            mass = dying * self.landed_weight + dead * self.discard_weight
            self.landed, self.discarded = self.landed - small, dead + dying
            self.discard_weight = mass / np.maximum(self.discarded, 1e-300)
        is_open = np.array([[step not in procedure.closed_steps] for step in range(self.steps)])
        self.fishing = self.fishing * is_open
        return usual * is_open

    def f_at_age(self, step, fishing):
        return np.einsum("k,kxa->xa", fishing, self.landed[step] + self.discarded[step])

    def yearly_f(self, fishing):
        """From the fleets' fishing in each step of the year."""
        f = np.array([self.f_at_age(step, fishing[step]) for step in range(self.steps)])
        females = (f * self.life.area_shares)[:, : len(self.life.areas)].sum(axis=(0, 1))
        ages, named = self.biology.ages, self.life.stock.f_ages
        if named is None:
            return females.max()
        return females[(ages >= named[0]) & (ages <= named[1])].mean()

    def biomass(self, step, numbers):
        return self.area_biomass(step, numbers).sum()

    def area_biomass(self, step, numbers):
        counted = self.biology.ages >= self.biology.biomass_age
        return self.by_area(numbers * self.start_weight[step] * counted)

    def step(self, step, numbers, fishing):
        f = self.f_at_age(step, fishing)
        z = self.m[step] + f
        mean_numbers = numbers * (1 - np.exp(-z)) / z
        landings = fishing * (self.landed[step] * self.landed_weight[step] * mean_numbers).sum(
            (1, 2)
        )
        discards = fishing * (self.discarded[step] * self.discard_weight[step] * mean_numbers).sum(
            (1, 2)
        )
        spawners = numbers * np.exp(-self.p_m[step] * self.m[step] - self.p_f[step] * f)
        count = len(self.life.areas)
        mothers = (spawners * self.maturity[step])[:count] * (step in self.biology.spawning_steps)
        survivors = numbers * np.exp(-z)
        if self.moves is not None:
            going = np.array([survivors * chance[step] for chance in self.moves])
            going = going.reshape(count, -1, count, going.shape[2])
            survivors = np.einsum("txfa->xta", going).reshape(survivors.shape)
        if step == self.steps - 1 or self.biology.ages[1] - self.biology.ages[0] < 0.99:
            older = np.zeros_like(survivors)
            older[:, 1:] = survivors[:, :-1]
            if self.biology.plus_group:
                older[:, -1] += survivors[:, -1]
            survivors = older
        eggs, tonnes = ((mothers * v[step, :count]).sum(1) for v in (self.fecundity, self.weight))
        landed = np.einsum("k,kxa->xa", fishing, self.landed[step] * self.landed_weight[step])
        by_area = self.by_area(landed * mean_numbers)
        return Step(survivors, landings, discards, eggs.sum(), tonnes.sum(), eggs, by_area)


class Life:
    """One draw of a stock, under a procedure's measures from the year `first`.

    Years count from the first of history.
    """

    def __init__(self, stock, draw, procedure=None, first=None):
        self.stock, self.draw, self.procedure = stock, draw, procedure
        self.steps = stock.biology.steps_per_year
        self.past_years = stock.recruits.shape[1] // self.steps
        self.first, self.horizon = first_given(first, self.past_years), np.inf
        last = stock.first_year + self.past_years - 1
        stated = None if stock.reference_years == "each" else stock.reference_years
        recent = stock.recent_years or (last, last)
        self.recent_years, self.reference_years = (
            range(first - stock.first_year, last - stock.first_year + 1)
            for first, last in (recent, stated or recent)
        )
        recruitment = stock.recruitment
        self.shares = recruitment.shares or (1.0,) + (0.0,) * (self.steps - 1)
        self.lag = first_given(recruitment.lag, round(stock.biology.ages[0] * self.steps))
        self.r0 = of_draw(recruitment.curve.r0, draw)
        shares = procedure and procedure.shares
        self.landing_shares = shares and [shares.get(fleet.name, 0) for fleet in stock.fleets]
        self._years, self.areas = {}, stock.areas.names if stock.areas else ("all",)

    def by_group(self, values):
        """From (step, sex, age), perhaps with an area before the age."""
        biology, values = self.stock.biology, values if values.ndim == 4 else values[:, :, None]
        shape = (self.steps, biology.sexes, len(self.areas), len(biology.ages))
        return np.broadcast_to(values, shape).reshape(self.steps, -1, len(biology.ages))

    def in_areas(self, names):
        return np.tile(np.isin(self.areas, names), self.stock.biology.sexes)[:, None]

    @cached_property
    def unfished(self):
        """Numbers per recruit by (step, group, age)."""
        year = Year(self, self.recent_years, regulated=False)
        return np.array([numbers for numbers, _ in year.steady(0 * year.fishing)])

    @cached_property
    def area_shares(self):
        if len(self.areas) == 1:
            return np.ones((self.steps, 1, 1))
        numbers = self.unfished.reshape(self.steps, -1, len(self.areas), self.unfished.shape[2])
        numbers = np.where(numbers.sum(axis=2, keepdims=True) > 0, numbers, 1.0)
        return (numbers / numbers.sum(axis=2, keepdims=True)).reshape(self.unfished.shape)

    def in_year(self, values, year):
        if len(values) == self.past_years and year >= self.past_years:
            return np.mean([values[y] for y in self.recent_years], axis=0)
        return values[min(year, len(values) - 1)]

    def past_fishing(self, year):
        """By (step, fleet)."""
        each = [of_draw(k.fishing, self.draw).reshape(-1, self.steps) for k in self.stock.fleets]
        return np.transpose([fishing[year] for fishing in each])

    def last_fished(self, year):
        years = range(min(year, self.past_years - 1), -1, -1)
        return next(y for y in years if self.past_fishing(y).any())

    def fishing(self, year, recent):
        """For `recent` means, what was idle in the last fished year is as in the year before."""
        if year >= self.past_years:
            return np.mean([self.fishing(y, True) for y in self.recent_years], 0)
        fishing = self.past_fishing(year)
        if recent and not self.stock.recent_years and year == self.last_fished(self.past_years):
            for (step, fleet), before in np.ndenumerate(self.past_fishing(year - 1)):
                then = self.past_fishing(year)
                if not then[step].any() or not then[:, fleet].any():
                    fishing[step, fleet] = before
        return fishing

    def year(self, year):
        year = min(year, self.horizon)
        if year not in self._years:
            self._years[year] = Year(self, [year], regulated=year >= self.first)
        return self._years[year]

    def known_through(self, year):
        """The same, for one who expects this year's values to last."""
        other = copy.copy(self)
        other.horizon = year
        return other

    def curve(self, depletion):
        """Recruits over R0."""
        curve = self.stock.recruitment.curve
        kind = type(curve).__name__
        if kind == "ConstantRecruitment":
            return 1.0
        if kind == "HockeyStick":
            return min(1.0, depletion / of_draw(curve.hinge, self.draw))
        h = of_draw(curve.steepness, self.draw)
        if kind == "Ricker":
            return depletion * (5 * h) ** (1.25 * (1 - depletion))
        return 4 * h * depletion / (1 - h + (5 * h - 1) * depletion)
