"""What must hold for any life history."""

from dataclasses import replace

import numpy as np
from helpers import run_loop
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import mse
from mse.metrics import METRICS, Outcomes, score
from operating_models.components import ages_every_step
from operating_models.dynamics.equilibrium import equilibrium
from operating_models.dynamics.growth import logistic
from operating_models.simulation.operating_model import resolve

YEARS = 10


def seeded(examples):
    return settings(
        max_examples=examples,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


@st.composite
def stocks(draw, harsh=True):
    """From sprats to rockfish. A `harsh` history may be fished to nothing, or lose year classes."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    steps, sexes = draw(st.sampled_from([1, 2, 4])), draw(st.sampled_from([1, 2]))
    count, per_year = draw(st.integers(4, 14)), draw(st.sampled_from([1, steps]))
    rank = np.arange(1, count + 1)
    growth = (1 - np.exp(-rng.uniform(1, 4) * rank / count)) ** 3

    def ogive():
        return logistic(rank, rng.uniform(0.2, 0.6) * count, rng.uniform(0.1, 0.3) * count)

    biology = mse.Biology(
        ages=rank / per_year,
        sexes=sexes,
        steps_per_year=steps,
        plus_group=draw(st.booleans()),
        natural_mortality=mse.by(rng.uniform(0.5, 4, sexes) * per_year / count, "sex"),
        weight=mse.by(np.outer(rng.uniform(0.1, 10, sexes), growth), "sex", "age"),
        maturity=ogive(),
        spawning_steps=(draw(st.integers(0, steps - 1)),),
        spawning_time=rng.uniform(),
    )
    heaviest = draw(st.sampled_from([0.0, 0.5, 30.0])) if harsh else 4 * per_year / count
    fleets = [
        mse.Fleet(
            name=f"fleet {k}",
            fishing=rng.uniform(0, heaviest / steps, YEARS * steps),
            selectivity=ogive() * (ogive()[::-1] if k else 1),
            discard_selectivity=draw(st.sampled_from([0.0, 0.3])) * (1 - ogive()),
        )
        for k in range(draw(st.integers(1, 2)))
    ]
    r0, h = 10 ** rng.uniform(1, 7), rng.uniform(0.25, 1)
    curves = [mse.BevertonHolt(r0, h), mse.Ricker(r0, 2 * h), mse.HockeyStick(r0, 1.1 - h)]
    shares = rng.dirichlet(np.ones(steps)) if draw(st.booleans()) else np.eye(steps)[0]
    recruits = r0 * np.tile(shares, YEARS) * rng.lognormal(0, 0.4, YEARS * steps)
    if harsh and draw(st.booleans()):
        recruits *= rng.random(len(recruits)) < 0.5
    deviations = mse.Lognormal(rng.uniform(0, 1.5 if harsh else 0.7), rng.uniform(-0.5, 0.9))
    return mse.Stock(
        name="random",
        first_year=2000,
        biology=biology,
        fleets=fleets,
        recruitment=mse.Recruitment(
            draw(st.sampled_from(curves)), deviations, None, tuple(shares), rng.uniform(0.3, 0.7)
        ),
        initial_numbers=r0 / sexes / per_year * np.exp(-3 * rank / count),
        recruits=recruits,
        implementation=mse.Implementation(cv=0.2),
        max_f=draw(st.sampled_from([3.0, 20.0])) if harsh else 10.0,
    )


RULES = [
    mse.ConstantCatch(0),
    mse.ConstantCatch(1e12),
    mse.ConstantRate(0.9),
    mse.Threshold(mse.ConstantF(2), 0.1, 0.5),
    mse.Escapement(1.0),
]


@seeded(100)
@given(stocks(), st.sampled_from(RULES), st.integers(0, 3))
def test_numbers_are_never_negative_or_nan(stock, rule, lag):
    record = run_loop(stock, mse.Procedure(rule, mse.Shortcut(sigma=0.5), data_lag=lag), 12)
    names = ("spawning_output", "biomass", "recruits", "f", "catch", "discards", "advice")
    for values in (
        resolve(stock).past.numbers,
        *map(record.get, (*names, "estimated_biomass", "shortfall")),
    ):
        assert ((values >= 0) & (values < np.inf)).all()
    assert record["f"].max() <= stock.max_f * (1 + 1e-9)


@seeded(60)
@given(stocks())
def test_every_fish_is_accounted_for(stock):
    """Fish weigh 1, so catches are numbers. Natural deaths are integrated numerically."""
    stock = replace(stock, biology=replace(stock.biology, weight=1.0))
    biology, past, steps = stock.biology, resolve(stock).past, stock.biology.steps_per_year
    numbers = past.numbers[0].reshape(-1, biology.sexes, len(biology.ages))
    m = biology.natural_mortality[0, 0] / steps
    z = m + sum(
        k.fishing[0, :, None, None] * (k.selectivity + k.discard_selectivity)[0, 0]
        for k in stock.fleets
    )
    moments, weights = np.polynomial.legendre.leggauss(40)
    alive = numbers[:-1] * (np.exp(-z[..., None] * (moments + 1) / 2) @ weights) / 2
    birthday = ages_every_step(biology) | (np.arange(1, stock.steps + 1) % steps == 0)
    too_old = (numbers[:-1] * np.exp(-z))[..., -1].sum(axis=1) * birthday * (not biology.plus_group)
    caught = past.landings[0, :-1].sum(axis=1) + past.discards[0, :-1]
    total = numbers.sum(axis=(1, 2))
    np.testing.assert_allclose(
        total[1:] + caught + (m * alive).sum(axis=(1, 2)) + too_old,
        total[:-1] + past.recruits[0, 1:],
        rtol=1e-10,
    )


@seeded(60)
@given(stocks())
def test_more_f_never_gives_more_spawning_per_recruit(stock):
    levels = np.append(0, np.geomspace(1e-4, 20, 40))
    spawning = equilibrium(resolve(stock).references.model, levels).spawning_per_recruit
    assert (np.diff(spawning) < 0).all()
    points = stock.reference_points(["f60", "f40", "f20"]).iloc[0].dropna()
    assert (np.diff(points) > 0).all()


def in_other_units(stock, numbers, weight, spawning):
    biology, recruitment = stock.biology, stock.recruitment
    return replace(
        stock,
        biology=replace(
            biology, weight=biology.weight * weight, fecundity=biology.weight * spawning
        ),
        recruitment=replace(
            recruitment, curve=replace(recruitment.curve, r0=recruitment.curve.r0 * numbers)
        ),
        initial_numbers=stock.initial_numbers * numbers,
        recruits=stock.recruits * numbers,
    )


def assert_same_in_other_units(stock, estimator, kind, powers, tolerance):
    def outcomes(numbers, weight, spawning):
        converted = in_other_units(stock, numbers, weight, spawning)
        tonnes = stock.history()["catch"].mean() * stock.biology.steps_per_year * numbers * weight
        rule = {
            "catch": mse.ConstantCatch(tonnes),
            "threshold": mse.Threshold(mse.ConstantF(0.8), 0.15, 0.4),
            "escapement": mse.Escapement(
                0.2 * resolve(stock).references["b0"][0] * numbers * spawning
            ),
        }[kind]
        procedure = mse.Procedure(rule, estimator, max_change=0.5, cap=3 * tonnes)
        return Outcomes(run_loop(converted, procedure, 6).__getitem__, np.arange(6))

    units = 10.0 ** np.array(powers)
    before, after = outcomes(1, 1, 1), outcomes(*units)
    for name, metric in METRICS.items():
        if name.startswith(("p_", "fit_")):
            risks = (score(name, metric, each).values for each in (before, after))
            np.testing.assert_array_equal(*risks, err_msg=name)
    np.testing.assert_allclose(after.f, before.f, rtol=tolerance, atol=tolerance)


KIND = st.sampled_from(["catch", "threshold", "escapement"])
POWERS = st.tuples(*[st.sampled_from([3, -3, 6, -6])] * 3)


@seeded(40)
@given(stocks(harsh=False), KIND, POWERS)
def test_changing_units_changes_no_risk(stock, kind, powers):
    assert_same_in_other_units(stock, mse.Shortcut(), kind, powers, 1e-8)


@seeded(15)
@given(stocks(harsh=False), KIND, POWERS)
def test_changing_units_changes_no_risk_with_an_assessment(stock, kind, powers):
    # Fits stop at a gradient of 0.001, so they agree only as closely as that.
    assert_same_in_other_units(stock, mse.CatchAtAge(), kind, powers, 2e-3)
