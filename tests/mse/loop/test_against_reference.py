"""The product's loop against the plain one in tests/reference, given the same random draws."""

import re
import sys
from dataclasses import replace
from functools import cache

import helpers
import numpy as np
import pytest
from helpers import KINDS, ROOT, make_stock
from reference.life import Life
from reference.loop import Draws, Managed, simulate
from reference.points import Points

import mse
from mse.variables import Bound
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


STOCKS = {name: make_stock(years=PAST, **kind) for name, kind in KINDS.items()} | {
    "varying": varying(),
    "everything varying": replace(varying(**KINDS["everything"]), reference_years=(2001, 2004)),
    "unusual": unusual(),
    "short season": short_season(),
    "no lag": no_lag(),
    "hockey stick": make_stock(
        years=PAST, recruitment=mse.Recruitment(mse.HockeyStick(1e4, 0.35), mse.Lognormal(0.6, 0.8))
    ),
}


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


def compare_fishery(names, procedure, replicates=None, correlation=0.0, **changes):
    """Require the two records of each stock to agree, and return the product's."""
    stocks = [replace(STOCKS[name], name=name, **changes) for name in names]
    replicates = np.arange(replicates or max(stock.draws for stock in stocks))
    years = range(2000 + PAST, 2000 + PAST + YEARS)
    fishery = mse.Fishery(stocks, correlation)
    records = helpers.simulate(fishery, procedure, years, Stream(SEED, replicates))
    normals = normals_by_stock(stocks, replicates, correlation)
    for r in replicates:
        managed = []
        for stock, draws in zip(stocks, normals, strict=True):
            known = points(stock.name, r % stock.draws)
            known.life.stock = stock  # the changes leave the reference points alone
            managed.append(Managed(known, procedure, Draws(*(each[r] for each in draws))))
        for found, expected in zip(records, simulate(managed, YEARS), strict=True):
            for variable, values in expected.items():
                ours = found[variable][r]
                if np.size(ours) > len(values):
                    ours = ours[:: procedure.interval]
                np.testing.assert_allclose(
                    ours.ravel(), values, rtol=1e-9, atol=1e-9, err_msg=f"{variable}, replicate {r}"
                )
    return records


@pytest.mark.parametrize("name", STOCKS)
def test_reference_points(name):
    names = ["b0", "f20", "f40", "fb40", "f01", "fmax", "fmsy", "msy", "bmsy"]
    for draw, found in STOCKS[name].reference_points(names).iterrows():
        for point in names:
            # The product takes slopes by differences, so it stops just short of a corner.
            tolerance = 2e-5 if name == "hockey stick" and "msy" in point else 1e-9
            expected = pytest.approx(points(name, draw)[point], rel=tolerance, nan_ok=True)
            assert found[point] == expected, point


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("name", STOCKS)
def test_with_perfect_information(name, rule):
    compare(name, mse.Procedure(rules(name)[rule]))


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("name", STOCKS)
def test_with_errors_a_lag_and_limits(name, rule):
    procedure = mse.Procedure(
        rules(name)[rule], mse.Shortcut(1.1, 0.3, 0.6), data_lag=2, max_change=(0.3, 0.2)
    )
    compare(name, procedure, implementation=ERRING)


@pytest.mark.parametrize("name", [*KINDS, "everything varying"])
def test_with_a_shortfall_at_the_largest_f(name):
    procedure = mse.Procedure(mse.ConstantCatch(4 * fair_catch(name)), data_lag=3)
    assert compare(name, procedure, max_f=0.8, implementation=ERRING)["shortfall"].any()


@pytest.mark.parametrize("name", ["annual", "everything varying"])
def test_with_every_constraint(name):
    procedure = mse.Procedure(
        mse.Threshold(mse.ReferenceF("fmsy", 0.8), limit=0.2, measure="dynamic_depletion"),
        mse.Shortcut(sigma=0.6, rho=0),
        max_change=0.2,
        lapse_below=0.3,
        floor=0.6 * fair_catch(name),
        cap=1.3 * fair_catch(name),
    )
    last_words = compare(name, procedure, 10)["constraint"]
    assert set(last_words.ravel()) == set(range(Bound.CLOSURE + 1))


@pytest.mark.parametrize("name", ["annual", "everything varying"])
def test_with_advice_held_between_assessments(name):
    procedure = mse.Procedure(mse.SprRate(), mse.Shortcut(), interval=2, data_lag=3, max_change=0.1)
    compare(name, procedure, implementation=ERRING)


@pytest.mark.parametrize(
    ("rule", "lag"), [("catch", 1), ("rate", 2), ("spr", 0), ("threshold", 1), ("escapement", 0)]
)
@pytest.mark.parametrize("name", ["quarterly ages", "everything varying"])
def test_with_decisions_within_the_year(name, rule, lag):
    procedure = mse.Procedure(
        rules(name)[rule], mse.Shortcut(), data_lag=lag, decision_steps=(0, 1), max_change=0.4
    )
    compare(name, procedure, implementation=ERRING)


@pytest.mark.parametrize("lag", [1, 2])
@pytest.mark.parametrize("name", ["annual", "everything varying"])
def test_with_a_limit_on_effort(name, lag):
    procedure = mse.Procedure(mse.ConstantF(0.3), mse.Shortcut(), data_lag=lag, max_effort=1.2)
    assert compare(name, procedure, implementation=ERRING)["forgone"].any()


@pytest.mark.parametrize(("lag", "steps"), [(1, (0,)), (3, (0,)), (1, (0, 1)), (2, (0, 2, 3))])
@pytest.mark.parametrize("name", ["quarterly ages", "everything varying"])
def test_with_advice_that_is_an_effort(name, lag, steps):
    rule = mse.Threshold(mse.ConstantEffort(4), limit=0.5, trigger=0.7)
    procedure = mse.Procedure(rule, mse.Shortcut(sigma=0.4), data_lag=lag, decision_steps=steps)
    found = compare(name, procedure, 4, implementation=ERRING)
    assert (found["taken"] == 0).any()
    assert found["taken"].any()


@pytest.mark.parametrize("name", ["quarterly ages", "everything varying"])
def test_with_a_closure_in_season(name):
    procedure = mse.Procedure(
        mse.Escapement(0.6 * points(name, 0).b0),
        mse.Shortcut(),
        data_lag=0,
        decision_steps=range(4),
        max_effort=3,
        stay_closed=True,
    )
    found = compare(name, procedure, 4, implementation=ERRING)
    assert ((found["raw_advice"] > 0) & (found["advice"] == 0)).any()


@pytest.mark.parametrize(("lag", "max_effort"), [(1, None), (2, 1.5)])
@pytest.mark.parametrize("name", ["two fleets", "everything varying"])
def test_with_quotas_by_fleet(name, lag, max_effort):
    shares = {"trawl": 0.3, "net": 0.7}
    procedure = mse.Procedure(mse.SprRate(0.5), data_lag=lag, shares=shares, max_effort=max_effort)
    assert compare(name, procedure, implementation=ERRING)["forgone"].any() == bool(max_effort)


@pytest.mark.parametrize("advice", ["indicator", "weakest", "each"])
@pytest.mark.parametrize(
    ("names", "steps"), [(("varying", "two fleets"), (0,)), (("seasonal", "everything"), (0, 2))]
)
def test_with_a_mixed_fishery(names, steps, advice):
    rule = mse.Threshold(mse.SprRate(), limit=0.3, trigger=0.5)
    procedure = mse.Procedure(
        {names[1]: rule} if advice == "indicator" else rule,
        mse.Shortcut(sigma=0.4),
        data_lag=2,
        decision_steps=steps,
        max_change=0.3,
        mixed="each" if advice == "each" else "weakest",
    )
    found = compare_fishery(names, procedure, 3, 0.6, implementation=ERRING)
    assert any(record["forgone"].any() for record in found) == (advice == "weakest")


def test_the_reference_imports_nothing_of_the_product():
    files = list((ROOT / "tests" / "reference").glob("*.py"))
    imported = {
        name
        for file in files
        for name in re.findall(r"^\s*(?:from|import) (\w+)", file.read_text(), re.MULTILINE)
    }
    assert imported - sys.stdlib_module_names == {"numpy", "scipy", "reference"}
