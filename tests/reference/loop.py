"""Estimate, advise, constrain, implement: one replicate, one decision at a time."""

import math
from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from reference.advice import Estimate, advise, constrain, is_effort
from reference.life import Year, of_draw
from reference.population import history


class Draws(NamedTuple):
    """One replicate's standard normals."""

    recruitment: np.ndarray  # by arrival after history
    shortcut: np.ndarray  # the first starts the series; then by year of management
    implementation: np.ndarray  # by step of management


class Given(NamedTuple):
    """A period's advice, which is a catch, an effort or both."""

    stop: int
    catch: float | None = None
    effort: float = math.inf


def shortcut_errors(estimator, normals):
    if type(estimator).__name__ == "PerfectInformation":
        return [None] * len(normals)
    x, errors = estimator.sigma * normals[0], []
    for e in normals[1:]:
        x = estimator.rho * x + estimator.sigma * math.sqrt(1 - estimator.rho**2) * e
        errors.append(estimator.bias * math.exp(x - estimator.sigma**2 / 2))
    return errors


def implementation_error(implementation, normal):
    variance = math.log(1 + implementation.cv**2)
    error = math.exp(math.sqrt(variance) * normal - variance / 2)
    return implementation.bias * (1 + implementation.unreported) * error


class Managed:
    """One replicate of one stock. Its `record` holds lists by year, or by decision."""

    def __init__(self, points, procedure, draws):
        self.points, self.procedure, self.draws = points, procedure, draws
        life = self.life = points.life
        rule = procedure.rule
        self.rule = rule.get(life.stock.name) if isinstance(rule, dict) else rule
        truth = self.truth = history(life, points.curve_b0, draws.recruitment)
        self.errors = shortcut_errors(procedure.estimator, draws.shortcut)
        recent = Year(life, life.recent_years, recent=True)
        self.recent_f = self.f_per_effort = recent.yearly_f(recent.fishing)
        self.record, self.closed = defaultdict(list), False
        # By the first step of each period. In history, it is the catch taken.
        past = [period for year in range(life.first) for period in self.periods(year)]
        self.given = {start: Given(stop, truth.landings(start, stop)) for start, stop in past}
        self.expected = dict(self.given)  # with the effort at which another stock stopped it
        self.taken = {start: given.catch for start, given in self.given.items()}
        self.reported = list(truth.fishing)

    def periods(self, year):
        steps = self.life.steps
        edges = [*self.procedure.decision_steps, steps]
        return [(year * steps + a, year * steps + b) for a, b in pairwise(edges)]

    def duration(self, start, stop):
        steps, year = self.life.steps, self.life.year(start // self.life.steps)
        if self.procedure.spread != "season":
            return (stop - start) / steps
        f = [year.f_at_age(step, year.pattern[step]).mean() for step in range(steps)]
        return sum(f[t % steps] for t in range(start, stop)) / sum(f)

    def estimate(self, start, stop):
        year, lag, steps = start // self.life.steps, self.procedure.data_lag, self.life.steps
        cutoff = (year - lag + 1) * steps if lag else start
        seen = cutoff // steps - 1
        reported = self.life.year(seen).yearly_f(self.reported[seen * steps :][:steps])
        if reported and self.recent_f:
            self.f_per_effort = self.truth.yearly_f(seen) / (reported / self.recent_f)
        error, duration = self.errors[year - self.life.first], self.duration(start, stop)
        estimate = Estimate(
            self.truth, self.points, cutoff, stop, error, self.expected, self.f_per_effort, duration
        )
        estimate.last_catch = self.taken[start - steps]
        return estimate

    def decide(self, start, stop):
        procedure, record, steps = self.procedure, self.record, self.life.steps
        given = last = self.given[start - steps]
        if (start // steps - self.life.first) % procedure.interval == 0:
            estimate, most = self.estimate(start, stop), procedure.max_effort or math.inf
            raw, closed = advise(self.rule, estimate)
            if is_effort(self.rule):
                given = Given(stop, effort=min(raw, most))
            else:
                given = Given(stop, constrain(procedure, raw, last.catch, estimate), most)
                record["raw_advice"].append(raw)
            self.closed = self.closed and procedure.stay_closed and start % steps > 0
            if closed or self.closed:
                given = Given(stop, effort=0.0) if is_effort(self.rule) else Given(stop, 0.0)
            self.closed = self.closed or (closed and self.in_season(start, stop))
            record["estimated_biomass"].append(estimate.biomass)
            record["estimated_spawning"].append(estimate.spawning_output)
            record["estimated_f"].append(estimate.f)
            last_year = start // steps - max(procedure.data_lag, 1)
            record["true_f"].append(self.truth.yearly_f(last_year))
        self.given[start] = self.expected[start] = given._replace(stop=stop)

    def in_season(self, start, stop):
        pattern = self.life.year(start // self.life.steps).pattern
        return any(pattern[t % self.life.steps].any() for t in range(start, stop))

    def error(self, start):
        normal = self.draws.implementation[start - self.life.first * self.life.steps]
        return implementation_error(self.life.stock.implementation, normal)

    def needed(self, start, stop):
        """The catch aimed at, and the level at which this stock's advice stops the fleets."""
        given, error = self.given[start], self.error(start)
        level = self.truth.level_under(given, error, self.recent_f)
        if given.catch is None:
            return self.truth.catch_at(level, stop), level
        self.record["advice"].append(given.catch)
        return given.catch * error, level

    def stops_at(self, aim, level, start, stop):
        """The effort at which the others must stop too. The largest F stops nobody."""
        given = self.given[start]
        if not self.in_season(start, stop):
            return math.inf
        reached = given.catch is not None and self.truth.catch_at(level, stop) > aim * (1 - 1e-9)
        if level < self.life.stock.max_f or reached:
            return level / self.recent_f
        return given.effort * self.error(start)

    def fish(self, aim, own_level, level, start, stop):
        record, max_f, error = self.record, self.life.stock.max_f, self.error(start)
        level = level if np.ndim(level) else min(level, max_f)
        taken = self.truth.fish(level, stop).landings(start, stop)
        missed = max(aim - taken, 0.0)
        exhausted = np.ndim(level) == 0 and level >= max_f and self.in_season(start, stop)
        self.reported += [fishing / error for fishing in self.truth.fishing[start:stop]]
        if given := self.given.get(start) if self.rule else None:
            short = given.catch is None or (missed > 1e-9 * taken > 0)
            self.taken[start] = taken / error if short else given.catch
            if np.any(level < own_level * (1 - 1e-9)):
                self.expected[start] = given._replace(effort=level / error / self.recent_f)
        record["true_biomass"].append(self.truth.biomass(start))
        record["taken"].append(taken)
        record["shortfall"].append(missed if exhausted else 0.0)
        record["forgone"].append(0.0 if exhausted else missed)
        if stop % self.life.steps == 0:
            for name, value in year_of(self.truth, self.points, start // self.life.steps).items():
                record[name].append(value)


def simulate(stocks, years):
    """Each stock's record of one replicate."""
    first = stocks[0]
    advised = [stock for stock in stocks if stock.rule is not None]
    for year in range(first.life.first, first.life.first + years):
        for period in first.periods(year):
            for stock in advised:
                stock.decide(*period)
            needs = {stock: stock.needed(*period) for stock in advised}
            levels = {stock: level for stock, (_, level) in needs.items()}
            if len(stocks) > 1 and first.procedure.mixed == "weakest":
                effort = min(stock.stops_at(*need, *period) for stock, need in needs.items())
                if effort == math.inf:
                    effort = max(s.life.stock.max_f / s.recent_f for s in advised)
                levels = {stock: effort * stock.recent_f for stock in stocks}
            for stock, level in levels.items():
                stock.fish(*needs.get(stock, (0.0, 0.0)), level, *period)
    for stock in stocks:
        numbers = stock.truth.numbers[-1]
        stock.record["final_numbers"] = numbers.reshape(
            -1, len(stock.life.areas), numbers.shape[1]
        ).sum(1)
    return [stock.record for stock in stocks]


def year_of(truth, points, year):
    life, start, stop = truth.life, year * truth.steps, (year + 1) * truth.steps
    stock, outcomes, fishing = life.stock, truth.outcomes[start:stop], truth.fishing[start:stop]
    spawning = truth.spawning_steps(start, stop)
    dynamic_b0 = np.mean([truth.unfished_spawning[t] for t in spawning])
    b0 = dynamic_b0 if stock.dynamic_b0 else points.of_year(year).b0
    by_area = {
        "area_spawning_output": np.mean([truth.outcomes[t].area_spawning for t in spawning], 0),
        "area_biomass": life.year(year).area_biomass(0, truth.numbers[start]),
        "area_catch": sum(outcome.area_landings for outcome in outcomes),
    }
    return (by_area if stock.areas else {}) | {
        "spawning_output": np.mean([truth.outcomes[t].spawning for t in spawning]),
        "spawning_biomass": np.mean([truth.outcomes[t].spawning_biomass for t in spawning]),
        "dynamic_b0": dynamic_b0,
        "limit": of_draw(stock.limit, life.draw) * b0,
        "target": of_draw(stock.target, life.draw) * b0,
        "biomass": truth.biomass(start),
        "recruits": sum(truth.recruits[start:stop]),
        "f": truth.yearly_f(year),
        "catch": truth.landings(start, stop),
        "discards": sum(outcome.discards.sum() for outcome in outcomes),
        "fleet_catch": sum(outcome.landings for outcome in outcomes),
        "fleet_discards": sum(outcome.discards for outcome in outcomes),
        "fleet_f": [life.year(year).yearly_f(fishing * only) for only in np.eye(len(stock.fleets))],
    }
