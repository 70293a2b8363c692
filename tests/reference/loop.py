"""Estimate, advise, constrain, implement: one replicate, one decision at a time."""

import math
from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from reference.advice import Estimate, advise, constrain, is_effort
from reference.life import Year
from reference.population import history


class Draws(NamedTuple):
    """One replicate's standard normals."""

    recruitment: np.ndarray  # by arrival after history
    shortcut: np.ndarray  # the first starts the series; then by year of management
    implementation: np.ndarray  # by step of management


class Given(NamedTuple):
    """A period's advice, which is a catch or an effort."""

    stop: int
    catch: float | None = None
    effort: float | None = None


def shortcut_errors(estimator, normals):
    if type(estimator).__name__ == "PerfectInformation":
        return [1.0] * len(normals)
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
        self.recent = Year(life, life.recent_years)
        self.recent_f = self.f_per_effort = self.recent.yearly_f(self.recent.fishing)
        self.record, self.closed = defaultdict(list), False
        # By the first step of each period. In history, it is the catch taken.
        past = [period for year in range(life.past_years) for period in self.periods(year)]
        self.given = {start: Given(stop, truth.landings(start, stop)) for start, stop in past}

    def periods(self, year):
        steps = self.life.steps
        edges = [*self.procedure.decision_steps, steps]
        return [(year * steps + a, year * steps + b) for a, b in pairwise(edges)]

    def estimate(self, start, stop):
        year, lag, steps = start // self.life.steps, self.procedure.data_lag, self.life.steps
        cutoff = (year - lag + 1) * steps if lag else start
        seen = cutoff // steps - 1
        efforts = [self.given[a].effort for a, b in self.periods(seen) for _ in range(a, b)]
        if None not in efforts and any(efforts):
            effort = self.recent.yearly_f(np.array(efforts)[:, None] * self.recent.pattern)
            self.f_per_effort = self.truth.yearly_f(seen) / effort
        error = self.errors[year - self.life.past_years]
        return Estimate(self.truth, self.points, cutoff, stop, error, self.given, self.f_per_effort)

    def decide(self, start, stop):
        procedure, record, steps = self.procedure, self.record, self.life.steps
        given = last = self.given[start - steps]
        if (start // steps - self.life.past_years) % procedure.interval == 0:
            estimate = self.estimate(start, stop)
            raw, closed = advise(self.rule, estimate)
            self.closed = closed or (procedure.stay_closed and self.closed and start % steps > 0)
            if is_effort(self.rule):
                given = Given(stop, effort=0.0 if self.closed else raw)
            else:
                catch = constrain(procedure, raw, last.catch, estimate)
                given = Given(stop, 0.0 if self.closed else catch)
                record["raw_advice"].append(raw)
            record["estimated_biomass"].append(estimate.biomass)
            record["estimated_spawning"].append(estimate.spawning_output)
            record["estimated_f"].append(estimate.f)
        self.given[start] = given._replace(stop=stop)

    def needed(self, start, stop):
        """The catch aimed at, and the level at which this stock's advice stops the fleets."""
        procedure, stock, given = self.procedure, self.life.stock, self.given[start]
        normal = self.draws.implementation[start - self.life.past_years * self.life.steps]
        error = implementation_error(stock.implementation, normal)
        if given.catch is None:
            level = min(given.effort * error * self.recent_f, stock.max_f)
            return self.truth.catch_at(level, stop), level
        self.record["advice"].append(given.catch)
        aim, most = given.catch * error, (procedure.max_effort or math.inf) * error * self.recent_f
        if procedure.shares:
            parts = [aim * procedure.shares.get(fleet.name, 0) for fleet in stock.fleets]
            return aim, self.truth.levels_for(parts, stop, most)
        return aim, min(self.truth.level_for(aim, stop), most)

    def fish(self, aim, level, start, stop):
        record, max_f = self.record, self.life.stock.max_f
        taken = self.truth.fish(np.minimum(level, max_f), stop).landings(start, stop)
        missed = max(aim - taken, 0.0)
        exhausted = np.max(level) >= max_f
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
    for year in range(first.life.past_years, first.life.past_years + years):
        for period in first.periods(year):
            for stock in advised:
                stock.decide(*period)
            needs = {stock: stock.needed(*period) for stock in advised}
            if len(stocks) > 1 and first.procedure.mixed == "weakest":
                effort = min(level / stock.recent_f for stock, (_, level) in needs.items())
                needs = {s: (needs.get(s, [0.0])[0], effort * s.recent_f) for s in stocks}
            for stock, (aim, level) in needs.items():
                stock.fish(aim, level, *period)
    return [stock.record for stock in stocks]


def year_of(truth, points, year):
    stock, start, stop = truth.life.stock, year * truth.steps, (year + 1) * truth.steps
    spawning = truth.spawning_steps(start, stop)
    dynamic_b0 = np.mean([truth.unfished_spawning[t] for t in spawning])
    b0 = dynamic_b0 if stock.dynamic_b0 else points.b0
    return {
        "spawning_output": np.mean([truth.outcomes[t].spawning for t in spawning]),
        "spawning_biomass": np.mean([truth.outcomes[t].spawning_biomass for t in spawning]),
        "dynamic_b0": dynamic_b0,
        "limit": stock.limit * b0,
        "target": stock.target * b0,
        "biomass": truth.biomass(start),
        "recruits": sum(truth.recruits[start:stop]),
        "f": truth.yearly_f(year),
        "catch": truth.landings(start, stop),
        "discards": sum(outcome.discards for outcome in truth.outcomes[start:stop]),
    }
