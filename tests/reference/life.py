"""One draw of a stock's inputs, and what happens to its fish in one step."""

import copy
from typing import NamedTuple

import numpy as np
from scipy.stats import norm


def first_given(*choices):
    return next(choice for choice in choices if choice is not None)


def of_draw(values, draw):
    values = np.atleast_1d(values)
    return values[draw if len(values) > 1 else 0]


class Step(NamedTuple):
    survivors: np.ndarray  # by (sex, age), after any birthday
    landings: np.ndarray  # by fleet
    discards: np.ndarray
    spawning: float
    spawning_biomass: float


class Year:
    """The values of one year, or the means of several. Arrays go by (step, sex, age)."""

    def __init__(self, life, years, regulated=True, recent=False):
        stock, biology = life.stock, life.stock.biology
        self.life, self.biology, self.steps = life, biology, biology.steps_per_year
        shape = (self.steps, biology.sexes, len(biology.ages))

        def mean(*choices):
            values = of_draw(first_given(*choices), life.draw)
            return np.broadcast_to(np.mean([life.in_year(values, y) for y in years], 0), shape)

        def by_fleet(pick):
            return np.stack([mean(*pick(fleet)) for fleet in stock.fleets], axis=1)

        self.m = mean(biology.natural_mortality) / self.steps
        self.weight = mean(biology.weight)
        self.start_weight = mean(biology.start_weight, biology.weight)
        self.maturity = mean(biology.maturity)
        self.fecundity = mean(biology.fecundity, biology.weight)
        self.p_m = mean(biology.spawning_time)
        self.p_f = mean(biology.fishing_before_spawning, biology.spawning_time)
        self.landed = by_fleet(lambda k: [k.selectivity])
        self.discarded = by_fleet(lambda k: [k.discard_selectivity])
        self.landed_weight = by_fleet(lambda k: [k.weight, biology.weight])
        self.discard_weight = by_fleet(lambda k: [k.discard_weight, biology.weight])
        self.fishing = np.mean([life.fishing(y, recent) for y in years], 0)
        usual = (
            self.fishing if self.fishing.any() else life.fishing(life.last_fished(years[-1]), True)
        )
        if regulated and life.procedure:
            usual = self.regulate(life.procedure, usual, mean)
        self.pattern = usual / self.yearly_f(usual)

    def regulate(self, procedure, usual, mean):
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
        females = sum(self.f_at_age(step, fishing[step])[0] for step in range(self.steps))
        ages, named = self.biology.ages, self.life.stock.f_ages
        if named is None:
            return females.max()
        return females[(ages >= named[0]) & (ages <= named[1])].mean()

    def biomass(self, step, numbers):
        counted = self.biology.ages >= self.biology.biomass_age
        return (numbers * self.start_weight[step] * counted).sum()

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
        mothers = (spawners * self.maturity[step])[0] * (step in self.biology.spawning_steps)
        survivors = numbers * np.exp(-z)
        if step == self.steps - 1 or self.biology.ages[1] - self.biology.ages[0] < 0.99:
            older = np.zeros_like(survivors)
            older[:, 1:] = survivors[:, :-1]
            if self.biology.plus_group:
                older[:, -1] += survivors[:, -1]
            survivors = older
        eggs, tonnes = mothers @ self.fecundity[step, 0], mothers @ self.weight[step, 0]
        return Step(survivors, landings, discards, eggs, tonnes)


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
        self._years = {}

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

    def with_recruits(self, numbers, recruits):
        females = self.stock.recruitment.female_share
        arriving = np.zeros(numbers.shape)
        arriving[:, 0] = [females, 1 - females] if len(numbers) == 2 else 1.0
        return numbers + recruits * arriving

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
