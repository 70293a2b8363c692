"""Stocks of every kind, and the comparison of the product's loop with that of tests/reference."""

from dataclasses import dataclass, replace
from functools import cache

import helpers
import numpy as np
from helpers import KINDS, make_stock
from reference.life import Life
from reference.loop import Draws, Managed, simulate
from reference.points import Points

import mse
from operating_models.arrays import product
from operating_models.numerics.streams import Stream

YEARS, PAST, SEED = 5, 8, 1
RULES = ("catch", "rate", "spr", "threshold", "escapement")
ERRING = mse.Implementation(bias=1.05, cv=0.15, unreported=0.1)


def varying(**kind):
    """Two draws, with nearly every value different by draw and by year."""
    stock = make_stock(years=PAST, **kind)
    rng, biology = np.random.default_rng(3), stock.biology

    def vary(values, years=PAST):
        return values * rng.uniform(0.8, 1, (2, years, biology.steps_per_year, biology.sexes, 8))

    def by_draw(values):
        return values * rng.uniform(0.7, 1.3, (2, values.shape[1]))

    return replace(
        stock,
        biology=replace(
            biology,
            natural_mortality=vary(biology.natural_mortality, PAST + 3),
            weight=vary(biology.weight),
            maturity=vary(biology.maturity),
        ),
        fleets=[
            replace(k, fishing=by_draw(k.fishing), selectivity=vary(k.selectivity))
            for k in stock.fleets
        ],
        recruitment=replace(stock.recruitment, curve=mse.BevertonHolt([9e3, 12e3], [0.6, 0.85])),
        recruits=by_draw(stock.recruits),
        recent_years=(2005, 2007),
    )


def unusual():
    """Every option that the other stocks leave at its default."""
    stock = make_stock(years=PAST, steps=2, sexes=2, fleets=2)
    biology = replace(
        stock.biology,
        plus_group=False,
        fecundity=40 * np.arange(1, 9) ** 1.5,
        fishing_before_spawning=0.7,
        start_weight=0.9 * stock.biology.weight,
        biomass_age=2,
        spawning_steps=(0, 1),
    )
    deviations = mse.Lognormal(0.5, -0.3, bias_correction=False, mean=-0.1)
    return replace(
        stock,
        biology=biology,
        fleets=(stock.fleets[0], replace(stock.fleets[1], discard_weight=0.2)),
        recruitment=mse.Recruitment(mse.Ricker(1e4, 0.9), deviations, 3, (0.7, 0.3), 0.4),
        recruits=np.random.default_rng(2).uniform(3e3, 7e3, 2 * PAST),
        f_ages=(3, 6),
        dynamic_b0=True,
    )


def short_season():
    """Fished for half of the year, before the spawning that gives the next step's recruits."""
    stock = make_stock(years=PAST, steps=4, every_step=True)
    season = np.tile([0.3, 0.2, 0, 0], PAST)
    return replace(
        stock,
        fleets=[replace(stock.fleets[0], fishing=season)],
        recruitment=replace(stock.recruitment, lag=1),
    )


def no_lag():
    """Recruits join in the step in which they are spawned."""
    stock = make_stock(years=PAST)
    biology = replace(stock.biology, maturity=[0, 0.2, 0.6, 0.9, 1, 1, 1, 1])
    curve = mse.BevertonHolt(1e4, 0.7, b0=5e4)
    return replace(
        stock, biology=biology, recruitment=replace(stock.recruitment, lag=0, curve=curve)
    )


def idle(steps=(), fleets=(), years=1):
    """In the last `years`, nobody fished in these steps, and these fleets not at all."""
    stock = make_stock(years=PAST, steps=4, fleets=2)
    last = np.arange(4 * PAST) >= 4 * (PAST - years)
    shut = last & np.isin(np.arange(4 * PAST) % 4, steps)
    changed = [
        replace(k, fishing=k.fishing * ~(last if k.name in fleets else shut)) for k in stock.fleets
    ]
    return replace(stock, fleets=changed)


def uncertain():
    """What is one number elsewhere goes by draw, and reference points by year."""
    stock = varying()
    deviations = mse.Lognormal([0.2, 0.7], [0.8, -0.2], mean=[0.1, -0.1])
    return replace(
        stock,
        recruitment=replace(stock.recruitment, deviations=deviations),
        limit=[0.15, 0.25],
        target=[0.3, 0.5],
        reference_years="each",
        unfished_recruits="curve",
    )


def spatial(stock):
    """Three areas. Recruits, movement and M differ by all that they can, and fleets by area."""
    rng, biology = np.random.default_rng(4), stock.biology
    shares = mse.by(rng.dirichlet([3, 2, 1], (2, PAST)), "draw", "year", "area")
    moves = rng.dirichlet([1, 2, 3], (2, PAST, biology.steps_per_year, biology.sexes, 8, 3))
    moves = mse.by(
        0.6 * np.eye(3) + 0.4 * moves, "draw", "year", "step", "sex", "age", "area", "to"
    )
    mortality = product(biology.natural_mortality, mse.by([0.8, 1, 1.3], "area"))
    fleets = [
        replace(k, areas=list(own)) for k, own in zip(stock.fleets, ("ab", "bc"), strict=False)
    ]
    return replace(
        stock,
        areas=mse.Areas(["a", "b", "c"], shares, movement=moves),
        biology=replace(biology, natural_mortality=mortality),
        fleets=fleets,
    )


def steady(stock):
    """With no surprise in recruitment after history."""
    return replace(stock, recruitment=replace(stock.recruitment, deviations=mse.Lognormal(0.0)))


def measured(stock):
    length = 70 * (1 - np.exp(-0.3 * np.arange(1, 9)))
    return replace(stock, biology=replace(stock.biology, length=length, length_sd=length / 8))


@dataclass(frozen=True)
class Creeping:
    factor: float

    def __call__(self, estimate):
        return self.factor * estimate.last_catch


STOCKS = {name: make_stock(years=PAST, **kind) for name, kind in KINDS.items()} | {
    "varying": varying(),
    "everything varying": replace(varying(**KINDS["everything"]), reference_years=(2001, 2004)),
    "unusual": unusual(),
    "short season": short_season(),
    "no lag": no_lag(),
    "hockey stick": make_stock(
        years=PAST, recruitment=mse.Recruitment(mse.HockeyStick(1e4, 0.35), mse.Lognormal(0.6, 0.8))
    ),
    "idle fleet": idle(fleets=["trawl"]),
    "idle season": idle(steps=[2, 3]),
    "moratorium": idle(steps=range(4), years=2),
    "uncertain": uncertain(),
    "areas": spatial(varying()),
    "everything in areas": spatial(varying(steps=2, sexes=2, fleets=2)),
}
STOCKS = {name: measured(stock) for name, stock in STOCKS.items()}


@cache
def points(name, draw):
    return Points(Life(STOCKS[name], draw))


def fair_catch(name):
    known = points(name, 0)
    return known.equilibrium(known["f40"])[1]


def rules(name):
    """Sized to the stock, so that each has work to do."""
    return {
        "catch": mse.ConstantCatch(1.2 * fair_catch(name)),
        "rate": mse.ConstantRate(0.2),
        "spr": mse.SprRate(0.4),
        "threshold": mse.Threshold(mse.ConstantF(0.6), limit=0.3, trigger=0.7),
        "escapement": mse.Escapement(0.45 * points(name, 0).b0),
    }


def normals_by_stock(stocks, replicates, correlation):
    """Each process's standard normals by replicate, for one stock or two."""
    count = (YEARS + 3) * stocks[0].biology.steps_per_year

    def normals(process):
        return Stream(SEED, replicates, process).normal(0, count)

    recruitment = [normals(f"/{k}/recruitment") for k in range(len(stocks))]
    if len(stocks) == 2:
        recruitment[1] = correlation * recruitment[0] + (1 - correlation**2) ** 0.5 * recruitment[1]
    implementation = normals("/implementation")
    return [(own, normals(f"/{k}/shortcut"), implementation) for k, own in enumerate(recruitment)]


def compare(name, procedure, replicates=None, **changes):
    return compare_fishery([name], procedure, replicates, **changes)[0]


def compare_fishery(names, procedure, replicates=None, correlation=0.0, first=PAST, **changes):
    """Require the two records of each stock to agree, and return the product's."""
    stocks = [replace(STOCKS[name], name=name, **changes) for name in names]
    replicates = np.arange(replicates or max(stock.draws for stock in stocks))
    years = range(2000 + first, 2000 + first + YEARS)
    fishery = mse.Fishery(stocks, correlation)
    records = helpers.simulate(fishery, procedure, years, Stream(SEED, replicates))
    normals = normals_by_stock(stocks, replicates, correlation)
    for r in replicates:
        managed = []
        for stock, draws in zip(stocks, normals, strict=True):
            known = points(stock.name, r % stock.draws)
            known.life.stock = stock  # the changes leave the reference points alone
            measures = procedure.closed_steps, procedure.minimum_size, procedure.shares
            if any(measures) or procedure.zoning or first < PAST:
                known = Points(Life(stock, r % stock.draws, procedure, first))
            managed.append(Managed(known, procedure, Draws(*(each[r] for each in draws))))
        for found, expected in zip(records, simulate(managed, YEARS), strict=True):
            for variable, values in expected.items():
                ours = found[variable][r]
                if np.size(ours) > np.size(values):
                    ours = ours[:: procedure.interval]
                np.testing.assert_allclose(
                    ours.ravel(),
                    np.ravel(values),
                    rtol=1e-9,
                    atol=1e-9,
                    err_msg=f"{variable}, replicate {r}",
                )
    return records
