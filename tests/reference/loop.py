"""Estimate, advise, constrain, implement: one replicate, one decision at a time."""

import math
from collections import defaultdict
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from reference.points import root
from reference.population import history


class Draws(NamedTuple):
    """One replicate's standard normals."""

    recruitment: np.ndarray  # by arrival after history
    shortcut: np.ndarray  # the first starts the series; then by year of management
    implementation: np.ndarray  # by step of management


class Estimate:
    """The truth at the cutoff times an error, carried over the gap with the catches known."""

    def __init__(self, truth, points, cutoff, stop, error, catches):
        self.points, self.start, self.stop, self.cutoff = points, truth.now, stop, cutoff
        stock = self.stock = truth.copy(cutoff)
        stock.numbers = [error * numbers for numbers in stock.numbers]
        stock.given_recruits = []
        if cutoff < self.start:
            stock.deviations = {}
        else:
            stock.deviations = {t: x + math.log(error) for t, x in stock.deviations.items()}
        while stock.now < self.start:
            end, catch = catches[stock.now]
            stock.fish(stock.level_for(catch, end), end)
        self.biomass = stock.biomass(self.start)
        self.duration = (stop - self.start) / stock.steps
        self.f = stock.yearly_f(cutoff // stock.steps - 1)

    @cached_property
    def coming_year(self):
        """Spawning output at the last whole year's fishing, and had there never been any."""
        ahead, steps = self.stock.copy(), self.stock.steps
        end, last_year = self.start + steps, (self.cutoff // steps - 1) * steps
        for t in range(self.start, end):
            ahead.step(ahead.fishing[last_year + t % steps])
        spawning = ahead.spawning_steps(self.start, end)
        return np.mean(
            [(ahead.outcomes[t].spawning, ahead.unfished_spawning[t]) for t in spawning], 0
        )

    @property
    def spawning_output(self):
        return self.coming_year[0]

    @property
    def dynamic_depletion(self):
        return self.coming_year[0] / self.coming_year[1]

    @property
    def depletion(self):
        return self.spawning_output / self.points.b0

    def catch_at_f(self, f):
        return self.stock.catch_at(min(f, self.stock.life.stock.max_f), self.stop)

    def catch_for_escapement(self, amount):
        def spare(level):
            return self.stock.escapement(level, self.stop) - amount

        largest = self.stock.life.stock.max_f
        if spare(0.0) <= 0:
            return 0.0
        return self.catch_at_f(largest if spare(largest) >= 0 else root(spare, 0, largest))


def advise(rule, estimate):
    """Tonnes for the period, and whether the rule closes the fishery."""
    match type(rule).__name__:
        case "ConstantCatch":
            return rule.catch * estimate.duration, False
        case "ConstantRate":
            return rule.rate * estimate.biomass * estimate.duration, False
        case "ConstantF":
            return estimate.catch_at_f(rule.f), False
        case "SprRate":
            return estimate.catch_at_f(estimate.points[f"f{round(100 * rule.spr)}"]), False
        case "ReferenceF":
            return estimate.catch_at_f(rule.multiplier * estimate.points[rule.name]), False
        case "Escapement":
            catch = estimate.catch_for_escapement(rule.escapement)
            return catch, catch == 0
        case "Threshold":
            level, (catch, closed) = getattr(estimate, rule.measure), advise(rule.rule, estimate)
            if rule.trigger is not None:
                catch *= min(1.0, max(0.0, (level - rule.limit) / (rule.trigger - rule.limit)))
            return catch, closed or level < rule.limit
    raise NotImplementedError(rule)


def constrain(procedure, advice, last, estimate):
    lapsed = (
        procedure.lapse_below is not None
        and getattr(estimate, procedure.lapse_measure) < procedure.lapse_below
    )
    if procedure.max_change is not None and last > 0 and not lapsed:
        down, up = np.broadcast_to(procedure.max_change, 2)
        advice = min(max(advice, last * (1 - down)), last * (1 + up))
    if procedure.floor is not None:
        advice = max(advice, procedure.floor * estimate.duration)
    if procedure.cap is not None:
        advice = min(advice, procedure.cap * estimate.duration)
    return advice


def shortcut_errors(estimator, normals):
    if type(estimator).__name__ == "PerfectInformation":
        return [1.0] * len(normals)
    x, errors = estimator.sigma * normals[0], []
    for e in normals[1:]:
        x = estimator.rho * x + estimator.sigma * math.sqrt(1 - estimator.rho**2) * e
        errors.append(estimator.bias * math.exp(x - estimator.sigma**2 / 2))
    return errors


def aim_at(advice, implementation, normal):
    variance = math.log(1 + implementation.cv**2)
    error = math.exp(math.sqrt(variance) * normal - variance / 2)
    return advice * implementation.bias * (1 + implementation.unreported) * error


def simulate(points, procedure, years, draws):
    """The record of one replicate: lists by year, or by decision."""
    life, record = points.life, defaultdict(list)
    steps, stock = life.steps, life.stock
    truth = history(life, points.curve_b0, draws.recruitment)
    errors = shortcut_errors(procedure.estimator, draws.shortcut)
    edges = [*procedure.decision_steps, steps]

    def periods(year):
        return [(year * steps + a, year * steps + b) for a, b in pairwise(edges)]

    # By the first step of each period: its end, and the catch that the manager believes in.
    catches = {a: (b, truth.landings(a, b)) for y in range(life.past_years) for a, b in periods(y)}
    for count, year in enumerate(range(life.past_years, life.past_years + years)):
        for start, stop in periods(year):
            advice = last = catches[start - steps][1]
            if count % procedure.interval == 0:
                lag = procedure.data_lag
                cutoff = (year - lag + 1) * steps if lag else start
                estimate = Estimate(truth, points, cutoff, stop, errors[count], catches)
                raw, closed = advise(procedure.rule, estimate)
                advice = 0.0 if closed else constrain(procedure, raw, last, estimate)
                record["estimated_biomass"].append(estimate.biomass)
                record["estimated_spawning"].append(estimate.spawning_output)
                record["estimated_f"].append(estimate.f)
                record["raw_advice"].append(raw)
            catches[start] = stop, advice
            normal = draws.implementation[start - life.past_years * steps]
            aim = aim_at(advice, stock.implementation, normal)
            level = truth.level_for(aim, stop)
            taken = truth.fish(level, stop).landings(start, stop)
            record["true_biomass"].append(truth.biomass(start))
            record["advice"].append(advice)
            record["taken"].append(taken)
            record["shortfall"].append(aim - taken if level == stock.max_f else 0.0)
        for name, value in year_of(truth, points, year).items():
            record[name].append(value)
    return record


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
