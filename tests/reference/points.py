"""Reference points, by another road than the product's sums down a cohort.

Equilibria solve a linear system. Slopes are exact, by the complex step, and roots are SciPy's.
"""

import numpy as np
from scipy.optimize import brentq

from reference.life import Year, of_draw

TINY, LARGEST_F = 1e-30, 20.0


def root(function, low, high):
    return brentq(function, low, high, xtol=1e-300, rtol=1e-14)


def first_fall(function):
    """The first F at which a function that starts above 0 reaches it; NaN if there is none."""
    low = 0.0
    for high in np.geomspace(0.05, LARGEST_F, 16):
        if function(high) <= 0:
            return root(function, low, high)
        low = high
    return np.nan


def shared_levels(year, f, shares, landings):
    """Two fleets' levels that give this F, and at which `landings(levels)` stand in the shares."""

    def levels(tilt):
        mix = np.array([tilt, 1 - tilt])
        return f * mix / year.yearly_f(mix * year.pattern)

    def excess(tilt):
        first, second = landings(levels(tilt))
        return first * shares[1] - second * shares[0]

    return levels(root(excess, 0, 1)) if shares and f else f


def by_fleet_per_recruit(year, f):
    """A year's spawning output and each fleet's yield at equilibrium, with one recruit a year."""
    outcomes = [outcome for _, outcome in year.steady(f * year.pattern)]
    spawning = sum(outcome.spawning for outcome in outcomes) / len(year.biology.spawning_steps)
    return spawning, sum(outcome.landings for outcome in outcomes)


def per_recruit(year, f):
    """The same for all fleets. Under shares `f` must be real, so there are no slopes."""
    shares = year.life.landing_shares
    levels = shared_levels(year, f, shares, lambda levels: by_fleet_per_recruit(year, levels)[1])
    spawning, landings = by_fleet_per_recruit(year, levels)
    return np.array([spawning, landings.sum()])


class Points:
    def __init__(self, life, years=None):
        self.life, self.year = life, Year(life, years or life.reference_years, recent=True)
        anchor = getattr(life.stock.recruitment.curve, "b0", None)
        if anchor is None:
            self.curve_b0 = life.r0 * per_recruit(Year(life, life.recent_years), 0.0)[0]
        else:
            self.curve_b0 = of_draw(anchor, life.draw)
        self.b0 = self.equilibrium(0.0)[0]
        self._known = {}

    def of_year(self, year):
        if self.life.stock.reference_years != "each":
            return self
        if year not in self._known:
            self._known[year] = Points(self.life, [year])
        return self._known[year]

    def recruits(self, spawning_per_recruit):
        """Those whose own spawning gives as many again; none if the stock cannot replace itself."""
        life = self.life

        def surplus(recruits):
            return life.r0 * life.curve(recruits * spawning_per_recruit / self.curve_b0) - recruits

        few = 1e-12 * life.r0
        return root(surplus, few, 100 * life.r0) if surplus(few) > 0 else 0.0

    def equilibrium(self, f):
        """Spawning output and yield."""
        each = per_recruit(self.year, f)
        return each * self.recruits(each[0])

    def slopes(self, f):
        return per_recruit(self.year, f + TINY * 1j).imag / TINY

    def yield_slope(self, f):
        (spawning, landings), (d_spawning, d_landings) = per_recruit(self.year, f), self.slopes(f)
        recruits = self.recruits(spawning)
        if recruits == 0:
            return -1.0
        # R = R0 g(R s / B0), differentiated on both sides.
        depletion = recruits * spawning / self.curve_b0
        gain = self.life.r0 * np.imag(self.life.curve(depletion + TINY * 1j)) / TINY / self.curve_b0
        d_recruits = gain * recruits * d_spawning / (1 - gain * spawning)
        return recruits * d_landings + d_recruits * landings

    def __getitem__(self, name):
        if name not in self._known:
            self._known[name] = self._solve(name)
        return self._known[name]

    def _solve(self, name):
        if name == "b0":
            return self.b0
        if name in ("bmsy", "msy"):
            # From just below, since a hockey stick's yield can peak where it collapses.
            return self.equilibrium(self["fmsy"] * (1 - 1e-12))[int(name == "msy")]
        if name == "fmsy":
            return first_fall(self.yield_slope)
        if name in ("f01", "fmax"):
            wanted = 0.1 * self.slopes(0.0)[1] if name == "f01" else 0.0
            return first_fall(lambda f: self.slopes(f)[1] - wanted)
        if name.startswith("fb"):
            return first_fall(lambda f: self.equilibrium(f)[0] - int(name[2:]) / 100 * self.b0)
        wanted = int(name[1:]) / 100 * per_recruit(self.year, 0.0)[0]
        return first_fall(lambda f: per_recruit(self.year, f)[0] - wanted)
