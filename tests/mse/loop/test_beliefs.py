"""What managers believe of a scenario, and how old each of their series is."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import make_stock, run_loop

import mse

BASE = make_stock()
SCENARIOS = {"base": BASE, "low M": BASE.changed(natural_mortality=0.15)}


def run(procedure, believe, scenarios=SCENARIOS, path=None):
    options = {"years": 2, "replicates": 3, "managers_believe": believe}
    return mse.Experiment(scenarios, {"p": procedure}, **options).run(path, progress=False).data


class Told:
    def __init__(self):
        self.mortality = set()

    def start(self, assumptions):
        self.mortality.add(round(assumptions.biology.natural_mortality.mean(), 9))
        return lambda data: np.full(data.replicates, 3e4)


@pytest.mark.parametrize(
    ("believe", "expected"),
    [
        ("each", {0.25, 0.15}),
        ("base", {0.25}),
        ({"base": "low M"}, {0.15}),
        (BASE.changed(natural_mortality=0.2), {0.2}),
    ],
)
@pytest.mark.filterwarnings("ignore::mse.InputWarning")
def test_an_estimator_is_told_what_managers_believe(believe, expected):
    run(mse.Procedure(mse.ConstantRate(0.1), told := Told()), believe)
    assert told.mortality == expected


def test_the_shortcut_fishes_at_the_believed_f40_and_is_judged_by_the_true_one():
    data = run(mse.Procedure(mse.SprRate(), mse.Shortcut(sigma=0)), "base")
    believed, true = (stock.reference_points("f40").f40[0] for stock in SCENARIOS.values())
    assert data["f"].values == pytest.approx(believed)
    assert data["f40"].sel(scenario="low M").values == pytest.approx(true)


def test_results_of_another_belief_are_not_reused(tmp_path):
    procedure = mse.Procedure(mse.SprRate(), mse.Shortcut())
    run(procedure, "each", path=tmp_path / "r.h5").close()
    with pytest.raises(mse.InputError, match="'low M' has changed"):
        run(procedure, "base", path=tmp_path / "r.h5")


@pytest.mark.parametrize(
    ("believe", "words"),
    [("bass", "one of 'base'"), ("base", "by scenario"), ({"x": "base"}, "'x'")],
)
def test_an_impossible_belief_is_refused(believe, words):
    with pytest.raises(mse.InputError, match=words):
        run(mse.Procedure(mse.SprRate()), believe, {"base": BASE, "other": make_stock(steps=4)})


def last_years(timing=0.0, **lags):
    """The last year of each series that the first decision, of 2020, sees."""
    seen, indices = [], [mse.Index(name, timing=timing) for name in ("spring", "cpue")]

    def spy(data):
        seen.append([int(data.time[~np.isnan(s.values[0])][-1]) for s in data.sources])
        return np.full(data.replicates, 3e4)

    stock = replace(BASE, sampling=mse.Sampling(indices=indices))
    procedure = mse.Procedure(mse.ConstantRate(0.1), spy, **lags)
    mse.Experiment({"s": stock}, {"p": procedure}).rerun("s", "p", 0)
    assert seen[1] == [year + 1 for year in seen[0]]
    return seen[0]


def test_each_index_has_its_own_lag():
    assert last_years(data_lag=2, index_lags={"spring": 1, "cpue": 3}) == [2018, 2019, 2017]
    assert last_years(index_lags={"spring": 0}) == [2019, 2020, 2019]


def test_a_survey_made_after_the_decision_cannot_have_no_lag():
    with pytest.raises(mse.InputError, match="after the year's only decision"):
        last_years(0.5, index_lags={"spring": 0})
    with pytest.raises(mse.InputError, match="'spring', 'cpue'"):
        last_years(index_lags={"autumn": 0})


def test_this_years_survey_improves_this_years_estimate():
    index = mse.Index(cv=0.05, timing=0.0, age_samples=1000)
    stock = make_stock(sigma=0.9, sampling=mse.Sampling(indices=[index]))

    def error(lag):
        procedure = mse.Procedure(
            mse.SprRate(), mse.CatchAtAge(), data_lag=2, index_lags={"survey": lag}
        )
        record = run_loop(stock, procedure, 4, 10)
        return abs(np.log(record["estimated_biomass"] / record["true_biomass"])).mean()

    assert error(0) < 0.7 * error(2)
