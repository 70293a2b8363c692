"""Sliders, previews and tuning."""

import json
import threading
from dataclasses import replace

import numpy as np
import pytest
from helpers import make_stock
from live_workshop import alone, design, open_room, results_of, score, study

import mse
from mse.workshop import previews
from mse.workshop.designs import KINDS, Design
from mse.workshop.setups import find_setups, procedure_of


@pytest.fixture(scope="module")
def room(tmp_path_factory):
    with open_room(tmp_path_factory.mktemp("room")) as opened:
        yield opened


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    stocks = [make_stock(name="sardine", f=0.1), make_stock(name="mackerel", f=0.4)]
    rule, shortcut = mse.ConstantRate(0.1), mse.Shortcut(sigma=0.25)
    procedures = {
        "indicator": mse.Procedure({"mackerel": rule}, shortcut),
        "each": mse.Procedure(rule, shortcut, mixed="each"),
    }
    experiment = mse.Experiment({"both": mse.Fishery(stocks)}, procedures, years=6, replicates=30)
    with open_room(tmp_path_factory.mktemp("mixed"), experiment) as opened:
        yield opened


def previewed(room, given):
    return room.growing.beyond(Design.parse(given), room.growing.most, threading.Event())


def setups_with(**procedures):
    experiment = replace(study(), procedures=procedures, replicates=10)
    return experiment, find_setups(experiment, results_of(experiment))


def tuned(room, given, objective, weights=(3, 1)):
    return room.tune(Design.parse(given), [objective], weights).outcome.result()


def test_only_rules_that_the_real_estimator_can_serve_are_offered(room):
    assert list(room.setups) == ["survey", "assumed"]
    assert list(room.setups["survey"].sliders) == ["catch", "rate", "effort"]
    assert list(room.setups["assumed"].sliders) == list(KINDS)


def test_sliders_start_at_the_studys_rules_and_reach_past_what_the_stock_can_give(room):
    first = {kind: own[0] for kind, own in room.setups["assumed"].sliders.items()}
    assert [first[kind].start for kind in ("catch", "rate", "spr")] == [1500, 0.12, 0.45]
    msy, b0 = (float(room.results.data[name].max()) for name in ("msy", "b0"))
    assert 2 * msy <= first["catch"].high < 4 * msy
    assert b0 <= first["escapement"].high < 1.2 * b0
    for slider in first.values():
        assert 50 <= (slider.high - slider.low) / slider.step <= 260


def test_both_ends_of_every_slider_can_be_previewed(room):
    for kind, own in room.setups["assumed"].sliders.items():
        for end in ("low", "high"):
            given = design(kind, "assumed", 0.5, **{s.parameter: getattr(s, end) for s in own})
            room.setups["assumed"].check(Design.parse(given))
            assert np.isfinite(previewed(room, given).data["catch"]).all()


def test_a_preview_is_the_first_replicates_of_the_true_run_and_ends_as_all_of_it(room, monkeypatch):
    monkeypatch.setattr(previews, "_FIRST_SECONDS", 1e-9)
    real = replace(study().procedures["survey"], rule=mse.ConstantRate(0.17))
    whole, counts, growing = alone(real).data, [0], previews.Previews(study(), None)
    while counts[-1] < 60:
        part = growing.beyond(Design.parse(design(rate=0.17)), counts[-1], threading.Event()).data
        counts.append(part.sizes["replicate"])
        for name in ("catch", "estimated_biomass", "spawning_output", "b0"):
            np.testing.assert_array_equal(part[name], whole[name][:, :, : counts[-1]])
    assert len(counts) > 2


@pytest.mark.parametrize(
    ("given", "same"),
    [
        (design("catch", catch=1500), "fixed"),
        (design("spr", "assumed", spr=0.45), "assumed"),
        (design(rate=0.12), "survey"),
    ],
)
def test_a_preview_meets_the_studys_own_futures(room, given, same):
    found = json.loads(room.preview(Design.parse(given)).outcome.result())
    known = next(one for one in room.payload["procedures"] if one["name"] == same)
    for part in ("scores", "series"):
        assert found["stocks"][0][part] == json.loads(json.dumps(known["stocks"][0][part]))


def test_a_design_keeps_the_management_of_the_procedure_that_it_is_like():
    like = mse.Procedure(
        mse.ConstantRate(0.1), mse.Shortcut(), interval=2, cap=900, max_change=0.2, lapse_below=0.1
    )
    experiment, setups = setups_with(it=like)
    assert setups["it"].start("rate").max_change == 0.2
    ramp = design("threshold", "it", rate=0.2, limit=0.1, trigger=0.3)
    made = procedure_of(experiment, Design.parse(ramp))
    assert made.rule == mse.Threshold(mse.ConstantRate(0.2), 0.1, 0.3)
    assert (made.interval, made.cap, made.max_change, made.lapse_below) == (2, 900, None, None)
    cliff = design("threshold", "it", 0.1, rate=0.2, limit=0.3, trigger=0.3)
    made = procedure_of(experiment, Design.parse(cliff))
    assert (made.rule.trigger, made.max_change, made.lapse_below) == (None, 0.1, 0.1)


def test_an_estimator_with_no_biomass_serves_only_rules_that_need_none():
    _, setups = setups_with(fixed=mse.Procedure(mse.ConstantCatch(1000)))
    assert list(setups["fixed"].sliders) == list(KINDS)
    _, setups = setups_with(trend=mse.Procedure(mse.IndexRatio(), mse.NoModel()))
    assert list(setups["trend"].sliders) == ["catch", "effort"]


def test_tuning_stops_at_the_last_place_on_the_slider_that_meets_the_risk(room):
    found = tuned(room, design("catch", catch=100), mse.Objective("p_ssb_below_limit", at_most=0.1))
    catch, step = found["design"]["values"]["catch"], room.setups["survey"].sliders["catch"][0].step
    risks = [
        score(alone(mse.Procedure(mse.ConstantCatch(c))), "p_ssb_below_limit")
        for c in (catch, catch + step)
    ]
    assert risks[0] <= 0.1 < risks[1]
    assert catch % step == 0
    assert not found["at_end"]


def test_tuning_follows_the_readers_weights_and_years(room):
    goal = mse.Objective("p_ssb_below_limit", at_most=0.05, years=(2024, 2027))
    catch = tuned(room, design("catch", catch=100), goal, (0, 1))["design"]["values"]["catch"]
    only = replace(study(), weights={"high": 0})
    risks = [
        score(alone(mse.Procedure(mse.ConstantCatch(c)), only), goal.metric, years=goal.years)
        for c in (catch, catch + room.setups["survey"].sliders["catch"][0].step)
    ]
    assert risks[0] <= 0.05 < risks[1]


def test_tuning_runs_the_real_estimator(room):
    goal = mse.Objective("p_ssb_below_limit", at_most=0.1)
    rate = tuned(room, design(), goal, (0, 1))["design"]["values"]["rate"]
    step, real = room.setups["survey"].sliders["rate"][0].step, study().procedures["survey"]
    risks = [
        mse.Comparison(alone(replace(real, rule=mse.ConstantRate(r))))
        .decision_table(goal.metric)["low"]
        .item()
        for r in (rate, rate + step)
    ]
    assert risks[0] <= 0.1 < risks[1]


def test_a_clear_tuning_stops_at_the_last_place_that_passes(room):
    given = Design.parse(design("catch", catch=100))
    found = room.tune(given, study().objectives, (3, 1), clearly=True).outcome.result()
    catch, step = found["design"]["values"]["catch"], room.setups["survey"].sliders["catch"][0].step
    runs = (alone(mse.Procedure(mse.ConstantCatch(c))) for c in (catch, catch + step))
    verdicts = [mse.Comparison(run).verdicts()["verdict"].item() for run in runs]
    assert verdicts == ["pass", "too close to call"]


def test_tuning_says_when_no_value_will_do(room):
    assert tuned(room, design(), mse.Objective("mean_catch", at_least=1e9)) == {"design": None}


def test_amounts_go_by_the_stocks_that_a_mixed_fisherys_rule_manages(mixed):
    assert list(mixed.setups) == ["each", "indicator"]
    assert [s.stock for s in mixed.setups["each"].sliders["catch"]] == ["sardine", "mackerel"]
    assert [s.stock for s in mixed.setups["indicator"].sliders["catch"]] == ["mackerel"]
    given = design("catch", "each", catch={"sardine": 900, "mackerel": 300})
    catches = previewed(mixed, given).data["catch"].mean(["procedure", "replicate", "year"])
    assert catches.values == pytest.approx([900, 300])
    rate = procedure_of(mixed.experiment, Design.parse(design(like="indicator")))
    assert rate.rule == {"mackerel": mse.ConstantRate(0.1)}
    for amounts in (500, {"sardine": 500}, {"sardine": 1, "mackerel": 1, "tuna": 1}):
        with pytest.raises(mse.InputError, match="by the stocks"):
            mixed.preview(Design.parse(design("catch", "each", catch=amounts)))


def test_a_mixed_fisherys_amounts_are_tuned_in_proportion(mixed):
    given = design("catch", "each", catch={"sardine": 200, "mackerel": 400})
    found = tuned(mixed, given, mse.Objective("p_ssb_below_limit", at_most=0.1), [1])
    amounts = found["design"]["values"]["catch"]
    assert amounts["mackerel"] == pytest.approx(2 * amounts["sardine"], abs=50)
    assert amounts["mackerel"] > 400
    scores = mse.Comparison(previewed(mixed, found["design"])).scores("p_ssb_below_limit")
    assert 0.05 < scores["value"].max() <= 0.1
