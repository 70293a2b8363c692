"""The product's loop against the plain one in tests/reference, given the same random draws."""

import re
import sys

import numpy as np
import pytest
from compared import (
    ERRING,
    RULES,
    STOCKS,
    Creeping,
    compare,
    compare_fishery,
    fair_catch,
    points,
    rules,
)
from helpers import KINDS, ROOT

import mse
from mse.variables import Bound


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


@pytest.mark.parametrize("name", ["varying", "two fleets"])
def test_with_a_stock_at_its_largest_f_in_a_mixed_fishery(name):
    for rule in (mse.ConstantEffort(5), mse.ConstantCatch(3 * fair_catch(name))):
        procedure = mse.Procedure(rule, data_lag=2, max_effort=6)
        found = compare_fishery([name, "two sexes"], procedure, max_f=0.9, implementation=ERRING)
        assert any((record["constraint"] == Bound.MAX_F).any() for record in found)


@pytest.mark.parametrize("rule", ["catch", "spr", "escapement"])
@pytest.mark.parametrize("name", ["everything", "idle season", "moratorium"])
def test_with_a_closed_season_and_a_minimum_size(name, rule):
    measures = {"closed_steps": (1,), "minimum_size": 40, "release_mortality": 0.3}
    procedure = mse.Procedure(
        rules(name)[rule], mse.Shortcut(), decision_steps=(0, 1, 2), spread="season", **measures
    )
    assert compare(name, procedure, implementation=ERRING)["discards"].any()


@pytest.mark.parametrize("estimator", [mse.PerfectInformation(), mse.Shortcut()])
@pytest.mark.parametrize("name", ["quarterly ages", "everything varying", "uncertain"])
def test_with_history_replayed(name, estimator):
    compare(name, mse.Procedure(rules(name)["escapement"], estimator), first=5)


def test_with_a_rule_that_scales_what_was_taken():
    procedure = mse.Procedure(Creeping(1.4), max_effort=1.5)
    found = compare("annual", procedure, implementation=ERRING)
    assert (found["constraint"] == Bound.MAX_EFFORT).any()


def test_with_a_limit_on_change_that_reopens():
    rule = mse.Threshold(mse.ConstantF(0.6), limit=0.3, trigger=0.9)
    procedure = mse.Procedure(
        rule, mse.Shortcut(sigma=0.5, rho=0), max_change=(1, 0.1), reopen_share=0.6
    )
    found = compare("annual", procedure, 6)
    assert np.isclose(found["advice"], 0.6 * found["raw_advice"])[found["advice"] > 0].any()


def test_the_reference_imports_nothing_of_the_product():
    files = list((ROOT / "tests" / "reference").glob("*.py"))
    imported = {
        name
        for file in files
        for name in re.findall(r"^\s*(?:from|import) (\w+)", file.read_text(), re.MULTILINE)
    }
    assert imported - sys.stdlib_module_names == {"numpy", "scipy", "reference"}
