"""A population that goes forward one step at a time, and remembers every step."""

import copy
import math

import numpy as np

from reference.life import Life, of_draw
from reference.points import root, shared_levels


class Population:
    """`numbers[t]` stand at the start of step t, with its recruits; `now` is the last of them."""

    def __init__(self, life, curve_b0):
        self.life, self.curve_b0, self.steps = life, curve_b0, life.steps
        stock = life.stock
        given = of_draw(stock.initial_numbers, life.draw)[0]
        first = life.by_group(given)[0] * (life.area_shares[0] if given.ndim == 3 else 1.0)
        first[:, 0] = 0
        self.given_recruits = of_draw(stock.recruits, life.draw)
        self.recruits = [self.given_recruits[0]]
        self.numbers = [life.year(0).with_recruits(0, first, self.recruits[0])]
        self.unfished = [self.numbers[0]]
        self.fishing, self.outcomes, self.unfished_spawning = [], [], []
        self.deviations = {}  # by step; 0 where there is none
        self.per_egg = {}  # by step, in a replay

    @property
    def now(self):
        return len(self.fishing)

    def copy(self, at=None):
        """The same population as it stood at a step."""
        at, other = self.now if at is None else at, copy.copy(self)
        for name in ("numbers", "unfished", "recruits"):
            setattr(other, name, getattr(self, name)[: at + 1])
        for name in ("fishing", "outcomes", "unfished_spawning"):
            setattr(other, name, getattr(self, name)[:at])
        return other

    def calendar(self, t):
        return self.life.year(t // self.steps), t % self.steps

    def biomass(self, t):
        year, step = self.calendar(t)
        return year.biomass(step, self.numbers[t])

    def yearly_f(self, year):
        return self.life.year(year).yearly_f(self.fishing[year * self.steps :][: self.steps])

    def landings(self, start, stop):
        return sum(outcome.landings.sum() for outcome in self.outcomes[start:stop])

    def spawning_steps(self, start, stop):
        named = self.life.stock.biology.spawning_steps
        return [t for t in range(start, stop) if t % self.steps in named]

    def parents(self, t, numbers, fished=True):
        """Those of step t's recruits, whom `numbers` await. None before history."""
        parents, last = [], t - self.life.lag
        for s in self.spawning_steps(max(last - self.steps + 1, 0), last + 1):
            if s < t:
                parents.append(self.outcomes[s].spawning if fished else self.unfished_spawning[s])
            else:
                year, step = self.calendar(t)
                fishing = self.fishing[t - self.steps] * fished
                parents.append(year.step(step, numbers, fishing).spawning)
        return np.mean(parents) if parents else None

    def expected_recruits(self, t, numbers, fished=True):
        depletion = self.parents(t, numbers, fished) / self.curve_b0
        return self.life.shares[t % self.steps] * self.life.r0 * self.life.curve(depletion)

    def step(self, fishing):
        year, step = self.calendar(self.now)
        outcome = year.step(step, self.numbers[-1], fishing)
        untouched = year.step(step, self.unfished[-1], 0 * fishing)
        self.fishing.append(fishing)
        self.outcomes.append(outcome)
        self.unfished_spawning.append(untouched.spawning)
        t = self.now
        year, step = self.calendar(t)
        if t in self.per_egg:
            recruits = self.per_egg[t] * self.parents(t, outcome.survivors)
        elif t < len(self.given_recruits):
            recruits = self.given_recruits[t]
        else:
            recruits = self.expected_recruits(t, outcome.survivors)
            recruits *= math.exp(self.deviations.get(t, 0.0))
        self.recruits.append(recruits)
        self.numbers.append(year.with_recruits(step, outcome.survivors, recruits))
        by_curve = self.life.stock.unfished_recruits == "curve"
        if by_curve and recruits and self.parents(t, outcome.survivors):
            recruits *= self.expected_recruits(t, untouched.survivors, fished=False)
            recruits /= self.expected_recruits(t, outcome.survivors)
        self.unfished.append(year.with_recruits(step, untouched.survivors, recruits))

    def fish(self, level, stop):
        """Go on to `stop`, at a multiple of the pattern of fishing."""
        while self.now < stop:
            year, step = self.calendar(self.now)
            self.step(level * year.pattern[step])
        return self

    def catch_at(self, level, stop):
        return self.copy().fish(level, stop).landings(self.now, stop)

    def by_fleet(self, level, stop):
        return sum(
            outcome.landings for outcome in self.copy().fish(level, stop).outcomes[self.now :]
        )

    def levels_at(self, f, stop):
        """An F, or under shares the two fleets' levels that make it up."""
        year, shares = self.calendar(self.now)[0], self.life.landing_shares
        return shared_levels(year, f, shares, lambda levels: self.by_fleet(levels, stop))

    def level_for(self, catch, stop):
        largest = self.life.stock.max_f
        if catch <= 0:
            return 0.0
        if self.catch_at(largest, stop) <= catch:
            return largest
        return root(lambda level: self.catch_at(level, stop) - catch, 0, largest)

    def levels_for(self, catches, stop, most):
        """By fleet: each in turn fishes for its own catch, until none has cause to change."""
        levels, before = np.zeros(len(catches)), math.inf
        most = min(most, 50.0)  # the largest F is not meant to be reached

        def excess(level, k):
            levels[k] = level
            return self.by_fleet(levels, stop)[k] - catches[k]

        while np.abs(levels - before).max() > 1e-13:
            before = levels.copy()
            for k in np.flatnonzero(catches):
                if excess(most, k) > 0:
                    levels[k] = root(lambda level, k=k: excess(level, k), 0, most)
        return levels

    def level_under(self, advice, error, f_per_effort):
        """That at which the fleets meet the advice's catch or its effort, times an error."""
        most = advice.effort * error * f_per_effort if advice.effort < math.inf else math.inf
        if advice.catch is None:
            return min(most, self.life.stock.max_f)
        if shares := self.life.landing_shares:
            return self.levels_for(advice.catch * error * np.array(shares), advice.stop, most)
        return min(self.level_for(advice.catch * error, advice.stop), most)

    def escapement(self, level, stop):
        """The spawning output at the first spawning after the period's last fishing."""
        fished = [
            t for t in range(self.now, stop) if self.calendar(t)[0].pattern[t % self.steps].any()
        ]
        stop = fished[-1] + 1 if fished else stop
        spawning = self.spawning_steps(stop, stop + self.steps)[0]
        return self.copy().fish(level, stop).fish(0.0, spawning + 1).outcomes[spawning].spawning


def history(life, curve_b0, normals):
    """The population where management begins, with the recruits that await it."""
    unregulated = Life(life.stock, life.draw)
    population, process = Population(unregulated, curve_b0), life.stock.recruitment.deviations
    sigma, rho, mean = (of_draw(v, life.draw) for v in (process.sigma, process.rho, process.mean))
    start, end, per_egg = life.first * life.steps, life.past_years * life.steps, {}
    last = max(t for t in range(end) if life.shares[t % life.steps])
    for t in range(end):
        waiting = population.outcomes[-1].survivors if t else None
        if t > start:
            per_egg[t] = population.recruits[t] / population.parents(t, waiting)
        if t == last:
            x = math.log(population.recruits[t] / population.expected_recruits(t, waiting))
            centre = mean - (sigma**2 / 2 if process.bias_correction else 0)
            arrivals = (s for s in range(end, 10**9) if life.shares[s % life.steps])
            for e, s in zip(normals, arrivals, strict=False):
                innovation = sigma * math.sqrt(1 - rho**2) * e
                x = population.deviations[s] = centre + rho * (x - centre) + innovation
        year, step = population.calendar(t)
        population.step(year.fishing[step])
    population = population.copy(start)
    population.life, population.per_egg = life, per_egg
    if start == end:  # recruits with no lag are spawned under the first year's regulations
        fishing, population = population.fishing[-1], population.copy(end - 1)
        population.step(fishing)
    return population
