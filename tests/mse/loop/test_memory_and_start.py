"""What a rule may know and remember, how a procedure starts, and seasons over the new year."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import make_stock, run_loop, simulate

import mse
from mse.variables import Bound
from operating_models.numerics.streams import Stream

EXACT = mse.Sampling((mse.Index(cv=0, timing=0), mse.Index("cpue", 0, None)), catch_cv=0)


def test_a_rule_has_the_data_of_any_estimator_and_its_own_quantities():
    seen = []

    def rule(estimate):
        seen.append(estimate)
        return 100 * estimate.signal[:, 1] + len(seen)

    def estimator(observations):
        return mse.Estimate(signal=np.tile([1, 7], (observations.replicates, 1)))

    record = run_loop(make_stock(sampling=EXACT), mse.Procedure(rule, estimator, data_lag=2), 5)
    last = seen[-1]
    assert last.data_years.tolist() == list(range(2000, 2023))
    assert last.past_advice[0] == pytest.approx([701, 702, 703, 704])
    assert last.catches[0, -3:] == pytest.approx([701, 702, 703])
    assert last.index[:, -3:] == pytest.approx(record["biomass"][:, :3])
    assert last.indices["cpue"][:, -3:] == pytest.approx(record["index"][:, :3, 1])


def test_a_rule_on_the_truth_reads_the_same_samples_and_no_later_ones():
    def rule(estimate):
        assert estimate.data_years[-1] == estimate.year - 2
        return 0.05 * estimate.index[:, -1]

    given = (mse.PerfectInformation(), mse.Shortcut(), mse.NoModel())
    first, *others = (run_loop(make_stock(), mse.Procedure(rule, e, data_lag=2)) for e in given)
    assert all(np.array_equal(first["catch"], other["catch"]) for other in others)


def counting(estimate):
    count = estimate.recall("count", 0) + 1
    estimate.remember(count=count)
    return 100.0 * count


def test_a_failed_fit_leaves_the_memory_alone():
    fails = np.array([[0, 0, 0, 0], [0, 1, 0, 0], [1, 1, 0, 0]], dtype=bool)

    def estimator(observations):
        return mse.Estimate(failed=fails[:, observations.steps - 20])

    def first_year(estimate):
        return 1.0 * estimate.recall("first", estimate.year)

    def catches(rule):
        procedure = mse.Procedure(rule, estimator, start=mse.Start(quota=7))
        return run_loop(make_stock(), procedure, 4, 3)["advice"][..., 0].tolist()

    assert catches(counting) == [[100, 200, 300, 400], [100, 100, 200, 300], [7, 7, 100, 200]]
    assert catches(first_year) == [[2020] * 4, [2020] * 4, [7, 7, 2022, 2022]]


def test_a_percentile_does_not_write_to_the_memory():
    def rule(estimate):
        estimate.percentile(lambda e: counting(e) * e.biomass, 40)
        return 500 + estimate.recall("count")

    record = run_loop(make_stock(), mse.Procedure(rule, mse.CatchAtAge()), 2, 2)
    assert (record["advice"] == 500).all()


def test_a_start_has_known_catches_then_its_quota_until_the_cycle_begins():
    stock = make_stock(implementation=mse.Implementation(bias=1.5))
    start = mse.Start(quota=1000, catches={2020: 300}, cycle=2022)
    procedure = mse.Procedure(mse.ConstantCatch(100), interval=2, max_change=0.1, start=start)
    record = run_loop(stock, procedure, 6, 1)
    assert record["catch"][0] == pytest.approx([300, 1500, 1350, 1350, 1215, 1215])
    said = [Bound(code).name for code in record["constraint"][0, :4, 0]]
    assert said == ["KNOWN_CATCH", "HELD", "MAX_DECREASE", "HELD"]


@pytest.mark.parametrize(("quota", "first"), [(None, 330), (1000, 900)])
def test_the_first_limit_on_change_is_from_the_quota_or_else_the_known_catch(quota, first):
    start = mse.Start(quota=quota, catches={2020: 300})
    procedure = mse.Procedure(mse.ConstantCatch(600), max_change=0.1, start=start)
    assert run_loop(make_stock(), procedure, 2)["catch"][0] == pytest.approx([300, first])


def test_a_cycle_that_began_in_history_goes_on():
    procedure = mse.Procedure(counting, interval=3, start=mse.Start(quota=50, cycle=2015))
    assert run_loop(make_stock(), procedure)["catch"][0] == pytest.approx([50, 100, 100, 100, 200])


def test_a_procedure_with_known_catches_can_be_swept_and_stored(tmp_path):
    procedure = mse.Procedure(mse.ConstantCatch(500), start=mse.Start(catches={2020: 300}))
    procedures = mse.sweep(procedure, {"catch": [600], "catches.2020": [400]})
    experiment = mse.Experiment({"s": make_stock()}, procedures, years=2, replicates=1)
    with experiment.run(tmp_path / "run.h5") as results:
        assert results.data["catch"].values.ravel() == pytest.approx([400, 600])


def test_a_cycle_after_the_last_year_is_warned_of():
    procedures = {"p": mse.Procedure(mse.ConstantCatch(500), start=mse.Start(cycle=2050))}
    with pytest.warns(mse.InputWarning, match="never decides"):
        mse.Experiment({"s": make_stock()}, procedures, years=4, replicates=2).run()


def test_a_limit_on_change_lapses_on_any_function_of_the_estimate():
    procedure = mse.Procedure(
        lambda e: 1000 - 200 * (e.year - 2019),
        max_change=0.1,
        lapse_below=0.5,
        lapse_measure=lambda e: np.full(len(e.biomass), 1.0 * (e.year != 2021)),
        start=mse.Start(quota=1000),
    )
    assert run_loop(make_stock(), procedure, 3)["catch"][0] == pytest.approx([900, 600, 540])


def test_an_interim_rule_adjusts_the_quota_between_assessments():
    def interim(estimate, quota):
        index = estimate.index[:, -1]
        if estimate.assessed:
            estimate.remember(index=index)
            return quota
        return quota * index / estimate.recall("index")

    procedure = mse.Procedure(mse.ConstantCatch(800), interval=3, adjust=interim)
    record = run_loop(make_stock(), procedure, 6)
    index = record["index"][..., 0]
    assert record["catch"][:, 3:] == pytest.approx(800 * index[:, 2:5] / index[:, [2]])
    with pytest.raises(mse.InputError, match="between assessments there is no biomass"):
        run_loop(make_stock(), replace(procedure, adjust=lambda e, quota: 0.1 * e.biomass))


def test_a_season_over_the_new_year_takes_its_quota_in_both():
    stock = make_stock(steps=4, recruitment=mse.Recruitment(mse.BevertonHolt(10_000, 0.75)))
    quotas, start = [100, 200, 300, 0], mse.Start(quota=2500)
    procedure = mse.Procedure(
        lambda e: quotas[e.year - 2020], decision_steps=np.array([2]), start=start
    )
    record = run_loop(stock, procedure, 4, 1)
    assert record["taken"][0, :, 0] == pytest.approx(quotas)
    assert 0 < record["catch"][0, -1] < 300
    rest = 2500 - stock.history().catch.iloc[-2:].sum()  # of the season under way at the start
    assert record["catch"].sum() == pytest.approx(rest + 600)


@pytest.mark.parametrize("rule", [mse.ConstantRate(0.15), mse.ConstantEffort(1.3)])
@pytest.mark.parametrize("decisions", [(2,), (1, 3)])
@pytest.mark.parametrize("lag", [0, 1, 2, 3])
def test_exact_information_is_carried_exactly_over_the_new_year(rule, decisions, lag):
    recruitment = mse.Recruitment(mse.ConstantRecruitment(10_000))
    stock = make_stock(steps=4, fleets=2, sigma=0, recruitment=recruitment)
    record = run_loop(stock, mse.Procedure(rule, data_lag=lag, decision_steps=decisions), 5, 1)
    # Before management the fleets' mix was another, which an estimate does not know.
    assert (record["estimated_biomass"] / record["true_biomass"])[0, lag:] == pytest.approx(1, 1e-9)


@pytest.mark.parametrize("lag", [1, 2, 3])
def test_with_one_fleet_that_holds_from_the_first_decision(lag):
    recruitment = mse.Recruitment(mse.ConstantRecruitment(10_000))
    stock = make_stock(steps=4, sigma=0, recruitment=recruitment)
    stock = replace(stock, fleets=(replace(stock.fleets[0], fishing=np.full(80, 0.05)),))
    procedure = mse.Procedure(mse.ConstantRate(0.15), data_lag=lag, decision_steps=(2,))
    record = run_loop(stock, procedure, 5, 1)
    assert record["estimated_biomass"] == pytest.approx(record["true_biomass"], rel=1e-9)


def varying(steps):
    stock = make_stock(steps=steps, sexes=2, fleets=2)
    trend = mse.by(np.linspace(0.8, 1.2, 20), "year")
    trawl = replace(stock.fleets[0], selectivity=stock.fleets[0].selectivity ** trend)
    survey = mse.Index(rho=0.6, age_sd=0.3, timing=0.5)
    return replace(
        stock,
        biology=replace(stock.biology, weight=stock.biology.weight * trend),
        fleets=(trawl, stock.fleets[1]),
        recruits=stock.recruits * np.array([[0.9], [1.0], [1.1]]),
        recruitment=replace(stock.recruitment, deviations=mse.Resampled(smooth=True)),
        sampling=mse.Sampling((survey, mse.Index("cpue", selectivity=None)), catch_age_sd=0.2),
        implementation=mse.Implementation(cv=0.2, rho=0.5, creep=0.02),
        variability=mse.Variability(
            biology_years=(2010, 2019), selectivity_years=(2015, 2019), survival_sd=0.1
        ),
    )


@pytest.mark.parametrize(
    ("steps", "procedure"),
    [
        (1, mse.Procedure(mse.Rb(1), mse.NoModel(), interval=2, adjust=mse.BankAndBorrow())),
        (1, mse.Procedure(mse.Tier3(), mse.Shortcut(), data_lag=2)),
        (4, mse.Procedure(mse.IndexHockeyStick(1500), mse.NoModel(), decision_steps=(1, 3))),
        (4, mse.Procedure(mse.IcesRule(0.3, 9000, control="effort"), decision_steps=(2,))),
    ],
)
def test_neither_the_batch_nor_more_years_change_a_replicate(steps, procedure):
    fishery = mse.Fishery((varying(steps),))

    def run(replicates, years):
        stream = Stream(3, np.array(replicates))
        return simulate(fishery, procedure, range(2020, 2020 + years), stream)[0]

    whole, part, short = run(range(7), 6), run([2, 4, 5], 6), run([6], 3)
    assert np.ptp(whole["catch"][:, -1]) > 0
    for name, values in whole.items():
        assert np.array_equal(values[[2, 4, 5]], part[name], equal_nan=True), name
        if values.ndim > 1 and name != "final_numbers":
            assert np.array_equal(values[6:, :3], short[name], equal_nan=True), name


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (lambda: {"start": {"quota": 5}}, "start by stock|mse.Start"),
        (lambda: {"start": mse.Start(catches=[5])}, "catches go by year"),
        (lambda: {"start": mse.Start(catches={2020: -5})}, "the catch of 2020"),
        (lambda: {"start": mse.Start(catches={2018: 500})}, "before management starts"),
        (lambda: {"adjust": mse.BankAndBorrow}, "BankAndBorrow"),
        (lambda: {"adjust": lambda e, quota: None}, "adjust must return"),
        (lambda: {"adjust": lambda e, quota: -quota}, "0 or more"),
        (lambda: {"adjust": mse.BankAndBorrow(), "rule": mse.ConstantEffort()}, "not an effort"),
        (lambda: {"rule": lambda e: e.remember(note="low") or 1}, "the memory 'note'"),
        (lambda: {"estimator": lambda data: mse.Estimate(ssb=1)}, "spawning_biomass"),
        (lambda: {"estimator": lambda data: mse.Estimate(index=1)}, "the name is taken"),
    ],
)
def test_bad_input_is_refused(settings, message):
    def run():
        procedure = mse.Procedure(**{"rule": mse.ConstantCatch(500)} | settings())
        mse.Experiment({"s": make_stock()}, {"p": procedure}, years=4, replicates=2).run()

    with pytest.raises(mse.InputError, match=message):
        run()
