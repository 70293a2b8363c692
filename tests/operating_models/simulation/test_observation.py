from dataclasses import replace

import numpy as np
import pytest
from helpers import make_stock, observe
from scipy import stats

import mse
from operating_models.simulation.nominal import nominal_assumptions
from operating_models.simulation.operating_model import resolve


def sampled(*indices, replicates=1, years=4, stock=None, **plan):
    stock = replace(stock or make_stock(), sampling=mse.Sampling(indices, **plan))
    return stock, *observe(stock, replicates, years)


def test_errors_are_lognormal_with_the_stated_mean_and_cv():
    index = mse.Index(cv=0.4, timing=0, bias=1.3, catchability=0.01)
    _, truth, data = sampled(index, replicates=1000, years=0, catch_cv=0.2, catch_bias=0.8)
    for errors, mean, cv in (
        (data.catch.values / truth.landings[:, :20, 0], 0.8, 0.2),
        (data.index().values / truth.biomass[:, :20], 0.013, 0.4),
    ):
        assert errors.mean() == pytest.approx(mean, rel=4 * cv / np.sqrt(errors.size))
        assert errors.std() / mean == pytest.approx(cv, rel=0.03)
        assert stats.normaltest(np.log(errors).ravel()).pvalue > 0.001
        assert abs(np.corrcoef(errors[:, :-1].ravel(), errors[:, 1:].ravel())[0, 1]) < 0.03


def test_timing_measure_and_selectivity():
    young = np.arange(8) < 2
    stock, truth, data = sampled(
        mse.Index("late", 0, young * 1.0, "numbers", timing=0.75),
        mse.Index("eggs", 0, measure="spawning", timing=0.4),
        mse.Index("cpue", 0, None),
    )
    z = 0.25 + truth.fishing[0, :20] * stock.fleets[0].selectivity.ravel()
    expected = (truth.numbers[0, :20] * np.exp(-0.75 * z)) @ young
    assert data.index("late").values[0, :20] == pytest.approx(expected)
    assert data.index("eggs").values[0] == pytest.approx(truth.spawning[0, :24])
    f = stock.history().f.to_numpy()
    assert data.index("cpue").values[0, :20] == pytest.approx(truth.landings[0, :20, 0] / f)


def test_frequency():
    data = sampled(mse.Index(every=2, past_years=(2003, 2010)), years=5)[2]
    assert data.time[np.isfinite(data.index().values[0])].tolist() == [2003, 2010, 2020, 2022, 2024]


def test_hyperstability_and_drift():
    _, truth, data = sampled(mse.Index(cv=0, timing=0, hyperstability=0.5, drift=0.1))
    biomass, drift = truth.biomass[0, :24], 1.1 ** np.maximum(np.arange(24) - 19, 0)
    assert data.index().values[0] == pytest.approx(np.sqrt(biomass * biomass[19]) * drift)


def test_compositions_centre_on_the_catch():
    stock = make_stock()
    length, bins = np.linspace(20, 55, 8), np.arange(10.0, 70, 5)
    stock = replace(stock, biology=replace(stock.biology, length=length, length_sd=4.0))
    plan = {"age_samples": 40, "length_samples": 30, "length_bins": bins}
    _, truth, data = sampled(replicates=2000, years=0, stock=stock, **plan)
    f = truth.fishing[0, 19] * stock.fleets[0].selectivity.ravel()
    caught = truth.numbers[0, 19] * f / (f + 0.25) * (1 - np.exp(-f - 0.25))
    key = np.diff(stats.norm.cdf(np.append(bins - 2.5, 67.5), length[:, None], 4))
    at_length = caught @ (key / key.sum(axis=1, keepdims=True))
    for found, shares, size in (
        (data.catch.at_age, caught, 40),
        (data.catch.at_length, at_length, 30),
    ):
        counts = found[:, 19].sum(axis=0)
        assert counts.sum() == 2000 * size
        assert stats.chisquare(counts, shares / shares.sum() * counts.sum()).pvalue > 0.001


def test_the_past_is_the_real_data_and_the_future_carries_on_its_scale():
    stock = make_stock()
    survey = 0.002 * stock.history().biomass.to_numpy()
    survey[5] = np.nan
    real = mse.Observations(
        2000, mse.Series(np.arange(20.0), name="catch"),
        (mse.Series(survey, 0.3, "survey"), mse.Series(np.ones(20), name="ended")),
    )  # fmt: skip
    _, truth, data = sampled(mse.Index(cv=0, timing=0), stock=replace(stock, observations=real))
    assert np.array_equal(data.catch.values[0, :20], np.arange(20))
    assert np.array_equal(data.index("survey").values[0, :20], survey, equal_nan=True)
    assert data.index("survey").values[0, 20:] == pytest.approx(0.002 * truth.biomass[0, 20:24])
    assert data.index("survey").cv.tolist() == [0.3] * 20 + [0] * 4
    assert np.isnan(data.index("ended").values[0, 20:]).all()
    assert data.catch.at_age[0].sum(axis=1) == pytest.approx(100)


def test_assumptions_are_nominal_and_know_nothing_of_the_future():
    stock = make_stock()
    mortality = np.outer([0.2, 0.4], np.r_[np.ones(20), 5])
    biology = replace(stock.biology, natural_mortality=mse.by(mortality, "draw", "year"))
    assumed = nominal_assumptions(resolve(replace(stock, biology=biology)))
    assert assumed.biology.natural_mortality == pytest.approx(0.3)
    assert assumed.recruitment.curve.r0 == 1


def test_pooled_sexes_keep_the_unfished_stock_and_its_units():
    from operating_models.dynamics.equilibrium import equilibrium

    stock = make_stock(sexes=2)
    models = resolve(stock).references.model, nominal_assumptions(resolve(stock)).model
    two, pooled = (equilibrium(model, np.zeros(1)) for model in models)
    assert pooled.spawning_per_recruit == pytest.approx(two.spawning_per_recruit, rel=0.02)
    biomass = [
        e.numbers_per_recruit[0, 0] @ m.weight[0, 0]
        for e, m in zip((two, pooled), models, strict=True)
    ]
    assert biomass[1] == pytest.approx(biomass[0], rel=1e-9)
