"""Clauses of the science rules in docs/explanation/proof.md that no test of a single part holds."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import KINDS, make_stock, observe, run_loop

import mse
from mse.metrics import METRICS, Outcomes
from operating_models.simulation.nominal import nominal_assumptions
from operating_models.simulation.operating_model import resolve


def test_the_order_and_the_company_of_procedures_change_nothing():
    procedures = {
        "fitted": mse.Procedure(mse.SprRate(), mse.CatchAtAge()),
        "shortcut": mse.Procedure(mse.ConstantRate(0.2), mse.Shortcut()),
    }
    stock = make_stock(implementation=mse.Implementation(cv=0.2))

    def catch(*names):
        chosen = {name: procedures[name] for name in names}
        data = mse.Experiment({"s": stock}, chosen, years=3, replicates=3).run(progress=False).data
        return data["catch"].sortby("procedure").values

    both = catch("fitted", "shortcut")
    np.testing.assert_array_equal(catch("shortcut", "fitted"), both)
    np.testing.assert_array_equal(catch("shortcut"), both[:, 1:])


@pytest.mark.parametrize("kind", ["annual", "two sexes", "two fleets"])
def test_leaving_exactly_the_limit_is_no_risk(kind):
    stock = make_stock(**KINDS[kind])
    maturity = stock.biology.maturity * (stock.biology.ages > 1)  # unknown recruits do not spawn
    stock = replace(stock, biology=replace(stock.biology, spawning_time=0, maturity=maturity))
    limit = stock.limit * resolve(stock).references["b0"][0]

    def breaches(escapement):
        record = run_loop(stock, mse.Procedure(mse.Escapement(escapement)), 6, 20)
        on_aim = (record["catch"] > 0) & (record["f"] < 0.999 * stock.max_f)
        below = METRICS["p_ssb_below_limit"](Outcomes(record.__getitem__, np.arange(6)))
        return below[:, 1:][on_aim[:, :-1]].mean()

    assert breaches(limit) == 0
    assert breaches(limit * (1 - 1e-6)) == 1


def test_catch_data_hold_the_discards_but_not_what_is_unreported():
    stock = make_stock(
        fleets=2,
        sampling=mse.Sampling(catch_cv=0),
        implementation=mse.Implementation(unreported=0.25),
    )
    truth, data = observe(stock, years=3)
    killed = truth.landings[0, :23].sum(axis=1) + truth.discards[0, :23]
    assert truth.discards[0, :23].all()
    assert data.catch.values[0] == pytest.approx(killed / np.repeat([1, 1.25], [20, 3]))


def test_each_source_of_data_has_its_own_errors():
    indices = [mse.Index(name, cv=0.2, timing=0) for name in ("survey", "other")]
    truth, data = observe(make_stock(sampling=mse.Sampling(tuple(indices), catch_cv=0.2)), 300)
    errors = [data.catch.values / truth.landings[:, :20, 0]]
    errors += [series.values / truth.biomass[:, :20] for series in data.indices]
    correlations = np.corrcoef(np.log(errors).reshape(3, -1))
    assert correlations == pytest.approx(np.eye(3), abs=4 / np.sqrt(300 * 20))


def test_an_estimators_reference_points_are_those_of_its_last_year():
    stock = make_stock(f=0.4, sampling=mse.Sampling((mse.Index(cv=0.02),), age_samples=5000))
    earlier_now = mse.by(np.linspace([0, 0, 0, 0, 0.5, 1, 1, 1], 1, 20), "year", "age")
    stock = replace(stock, biology=replace(stock.biology, maturity=earlier_now))
    estimate = mse.CatchAtAge().start(nominal_assumptions(resolve(stock)))(observe(stock)[1])
    assert estimate.reference_f("f40") == pytest.approx(resolve(stock).references["f40"], rel=0.03)
    assert (
        resolve(stock).references["f40"]
        > 1.3 * stock.reference_points("f40", (2000, 2000))["f40"][0]
    )


@pytest.mark.parametrize(("catch", "expected"), [(10, 400), (5000, 800)])
def test_a_floor_and_a_cap_are_yearly_however_many_the_decisions(catch, expected):
    procedure = mse.Procedure(mse.ConstantCatch(catch), floor=400, cap=800, decision_steps=(0, 1))
    taken = run_loop(make_stock(steps=4), procedure, 1, 1)["taken"]
    assert taken.ravel() == pytest.approx([expected / 4, 3 * expected / 4])


def test_an_estimators_b0_allows_for_the_recruits_lost_to_fishing():
    sampling = mse.Sampling((mse.Index(cv=0.02),), catch_cv=0.01, age_samples=5000)
    stock = make_stock(sigma=0, f=0.0001, years=2, sampling=sampling)
    truth, data = observe(stock, years=25, f=0.5)
    assert truth.recruits[0, :27].mean() < 0.8 * 10_000
    estimate = mse.CatchAtAge().start(nominal_assumptions(resolve(stock)))(data)
    b0 = estimate.spawning_output / estimate.depletion
    assert b0 == pytest.approx(resolve(stock).references["b0"], rel=0.05)
