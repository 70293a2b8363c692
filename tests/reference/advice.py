"""From an estimate to advice: the rules, and the limits on them."""

import math
from functools import cached_property

import numpy as np

from reference.points import root


class Estimate:
    """The truth at the cutoff times any error, carried over the gap with the advice known."""

    def __init__(self, truth, points, cutoff, stop, error, given, f_per_effort, duration):
        self.start, self.stop, self.cutoff, self.duration = truth.now, stop, cutoff, duration
        stock = self.stock = truth.copy(cutoff)
        self.points = points.of_year((self.start - (error is not None)) // stock.steps)
        stock.given_recruits, stock.deviations, stock.per_egg = [], {}, {}
        if error is not None:
            stock.life = stock.life.known_through(self.start // stock.steps)
            stock.numbers = [error * numbers for numbers in stock.numbers]
            if cutoff == self.start:
                stock.deviations = dict.fromkeys(range(stop + 2 * stock.steps), math.log(error))
        elif cutoff == self.start:
            stock.deviations = {t: x for t, x in truth.deviations.items() if t < stop}
            stock.per_egg = {t: x for t, x in truth.per_egg.items() if t < stop}
        while stock.now < self.start:
            advice = given[stock.now]
            if stock.now < stock.life.first * stock.steps:
                stock.fish(stock.level_for(advice.catch, advice.stop), advice.stop)
            else:
                stock.fish(stock.level_under(advice, 1.0, f_per_effort), advice.stop)
        self.biomass = stock.biomass(self.start)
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
        levels = self.stock.levels_at(min(f, self.stock.life.stock.max_f), self.stop)
        return self.stock.catch_at(levels, self.stop)

    def catch_for_escapement(self, amount):
        def spare(level):
            return self.stock.escapement(self.stock.levels_at(level, self.stop), self.stop) - amount

        largest = self.stock.life.stock.max_f
        if spare(0.0) <= 0:
            return 0.0
        return self.catch_at_f(largest if spare(largest) >= 0 else root(spare, 0, largest))


def advise(rule, estimate):
    """Tonnes for the period, or an effort, and whether the rule closes the fishery."""
    match type(rule).__name__:
        case "ConstantEffort":
            return rule.effort, False
        case "ConstantCatch":
            return rule.catch * estimate.duration, False
        case "Creeping":  # the tests' own, which scales what was taken
            return rule.factor * estimate.last_catch, False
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


def is_effort(rule):
    return type(getattr(rule, "rule", rule)).__name__ == "ConstantEffort"


def constrain(procedure, advice, last, estimate):
    lapsed = (
        procedure.lapse_below is not None
        and getattr(estimate, procedure.lapse_measure) < procedure.lapse_below
    )
    if procedure.max_change is not None and last > 0 and not lapsed:
        down, up = np.broadcast_to(procedure.max_change, 2)
        reopened = (procedure.reopen_share or 0) * advice
        advice = min(max(advice, last * (1 - down)), max(last * (1 + up), reopened))
    if procedure.floor is not None:
        advice = max(advice, procedure.floor * estimate.duration)
    if procedure.cap is not None:
        advice = min(advice, procedure.cap * estimate.duration)
    return advice
