"""No estimator's advice may depend on anything after its data lag, or on a replicate's truth."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from helpers import make_stock, observe, run_loop

import mse
from operating_models.arrays import lengthen
from operating_models.deviations import Deviations
from operating_models.simulation.operating_model import resolve

CHANGE = 2  # the year of management from which the truth differs


def sampled_every_way():
    stock = make_stock(f=0.4, years=14)
    survey = mse.Index(cv=0.15, timing=0.5, age_samples=100, length_samples=100)
    length = 60 * (1 - np.exp(-0.3 * np.arange(1, 9)))
    return replace(
        stock,
        biology=replace(stock.biology, length=length, length_sd=0.1 * length),
        sampling=mse.Sampling((survey,), length_samples=300, length_bins=np.arange(4.0, 76, 3)),
    )


@dataclass(frozen=True)
class Shifted(Deviations):
    shift: float

    def __call__(self, arrivals, stream):
        later = arrivals.future_years >= arrivals.future_years[0] + CHANGE
        return mse.Lognormal(0.3)(arrivals, stream) + self.shift * later


def changing(stock, factor):
    """Recruitment, mortality, growth, maturity and selectivity all change at once."""
    same = stock.years + CHANGE

    def change(values):
        return lengthen(resolve(stock).timeline(values), same + 1) * mse.by(
            [1] * same + [factor], "year"
        )

    names = ("natural_mortality", "weight", "maturity", "length")
    given = {name: getattr(stock.biology, name) for name in names}
    return replace(
        stock,
        biology=replace(stock.biology, **{k: change(v) for k, v in given.items() if v is not None}),
        fleets=[replace(fleet, selectivity=change(fleet.selectivity)) for fleet in stock.fleets],
        recruitment=replace(stock.recruitment, deviations=Shifted(np.log(factor))),
    )


CASES = {
    "catch at age": (mse.SprRate(), mse.CatchAtAge()),
    "catch at length": (mse.SprRate(), mse.CatchAtLength()),
    "state space": (mse.SprRate(), mse.StateSpace()),
    "adapt": (mse.SprRate(), mse.Adapt()),
    "production": (mse.ConstantRate(0.1), mse.SurplusProduction()),
    "length spr": (mse.EffortTarget(), mse.LengthSpr()),
    "depletion": (mse.ConstantF(1.0), mse.Depletion()),
    "index": (mse.IndexRatio(), mse.NoModel()),
    "mean length": (mse.MeanLength(40.0), mse.NoModel()),
}


@pytest.mark.parametrize("lag", [1, 3])
@pytest.mark.parametrize("case", CASES)
def test_changing_the_truth_after_the_lag_changes_no_advice(case, lag):
    stock = mse.load_stock("dorado") if case == "depletion" else sampled_every_way()

    def decisions(factor):
        procedure = mse.Procedure(*CASES[case], data_lag=lag)
        record = run_loop(changing(stock, factor), procedure, CHANGE + lag + 1, 2)
        assert not record["fit_failed"].any()
        names = ("advice", "advised_effort", "estimated_biomass", "estimated_f")
        return np.nan_to_num(np.concatenate([record[name] for name in names], axis=2))

    same, changed = decisions(1.0), decisions(0.8)
    np.testing.assert_array_equal(same[:, :-1], changed[:, :-1])
    assert (same[:, -1] != changed[:, -1]).any(axis=1).all()


@pytest.mark.parametrize(
    "case", [case for case in CASES if case not in ("depletion", "index", "mean length")]
)
def test_the_same_data_give_the_same_advice_whatever_the_draw(case):
    """So no fit takes a replicate's true values, even as its starting point."""
    stock = sampled_every_way()
    data = observe(stock)[1]
    two_truths = replace(
        stock,
        biology=replace(stock.biology, natural_mortality=mse.by([0.15, 0.35], "draw")),
        recruits=stock.recruits * [[1], [3]],
        observations=data,
    )
    record = run_loop(two_truths, mse.Procedure(*CASES[case]), 1, 2)
    assert record["true_biomass"][0] != record["true_biomass"][1]
    name = "advised_effort" if case == "length spr" else "advice"
    assert record[name][0] == record[name][1]
