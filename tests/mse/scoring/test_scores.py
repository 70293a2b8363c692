"""The summary against direct computation from the stored arrays."""

import re
from dataclasses import replace

import numpy as np
import pytest
from helpers import command, make_stock

import mse

N = 2300  # more than one chunk


@pytest.fixture(scope="module")
def results():
    procedures = {
        "hard": mse.Procedure(mse.ConstantCatch(3400)),
        "none": mse.Procedure(mse.ConstantCatch(0)),
    }
    own = {"p_thin": lambda o: o.biomass < 15_000, "mean_rate": lambda o: o.catch / o.biomass}
    experiment = mse.Experiment(
        {"s": make_stock(max_f=1)}, procedures, years=8, replicates=N, metrics=own
    )
    return experiment.run(progress=False)


def scores(results, procedure, **options):
    return results.summary(**options).query("procedure == @procedure").set_index("metric")


def with_error(by_replicate):
    return pytest.approx((by_replicate.mean(), by_replicate.std(ddof=1) / np.sqrt(N)))


def test_the_three_meanings_of_risk(results):
    data = results.data.sel(scenario="s", procedure="hard", year=slice(2022, 2026))
    table = scores(results, "hard", periods=[(2022, 2026)])[["value", "mc_se"]]
    for name, breach in {
        "p_ssb_below_limit": data.spawning_output < 0.2 * data.b0,
        "p_f_above_f20": data.f > data.f20,
        "p_thin": data.biomass < 15_000,
    }.items():
        breach = breach.values
        assert 0 < breach.mean() < breach.mean(axis=0).max() <= breach.any(axis=1).mean() < 1
        assert tuple(table.loc[name]) == with_error(breach.mean(axis=1))
        assert tuple(table.loc[f"{name}_any"]) == with_error(breach.any(axis=1))
        assert tuple(table.loc[f"{name}_max"]) == with_error(
            breach[:, breach.mean(axis=0).argmax()]
        )


def test_means_variability_and_shortfall(results):
    data, table = results.data.sel(scenario="s", procedure="hard"), scores(results, "hard")
    catch = data.catch.values
    assert tuple(table.loc["mean_catch", ["value", "mc_se"]]) == with_error(catch.mean(axis=1))
    assert table.value["mean_rate"] == pytest.approx((catch / data.biomass.values).mean())
    changes = np.abs(np.diff(catch, prepend=make_stock().history().catch.iloc[-1]))
    assert table.value["catch_variability"] == pytest.approx(changes.sum() / catch.sum())
    assert table.value["catch_shortfall"] == pytest.approx(1 - catch.mean() / 3400)


def test_a_risk_of_zero_has_its_upper_bound(results):
    table = scores(results, "none")
    assert table.value["p_f_above_f40"] == 0
    assert (1 - table.upper_bound["p_f_above_f40"]) ** N == pytest.approx(0.05)
    assert table.value["p_closure"] == 1


def test_by_year(results):
    table = scores(results, "hard", by_year=True).loc["mean_biomass"]
    assert table.period.tolist() == [str(year) for year in range(2020, 2028)]
    expected = results.data.biomass.sel(scenario="s", procedure="hard").mean("replicate")
    assert table.value.to_numpy() == pytest.approx(expected.values)


def test_a_reference_point_that_does_not_exist_has_no_risk():
    stock = make_stock()
    flat = mse.Biology(ages=stock.biology.ages, natural_mortality=0.25, weight=1, maturity=1)
    experiment = mse.Experiment(
        {"s": make_stock(biology=flat)},
        {"p": mse.Procedure(mse.ConstantF(0.1))},
        years=2,
        replicates=3,
    )
    table = experiment.run(progress=False).summary()
    assert table.query("metric == 'p_f_above_fmax'").value.isna().all()
    assert "fmax does not exist" in " ".join(table.attrs["notes"])


@pytest.mark.filterwarnings("ignore:.*cannot be judged")
def test_the_printed_summary_judges_the_objectives(tmp_path):
    procedures = {
        "none": mse.Procedure(mse.ConstantCatch(0)),
        "all": mse.Procedure(mse.ConstantF(3)),
    }
    goal = mse.Objective("p_f_above_f40", at_most=0.1)
    study = mse.Experiment({"a": make_stock()}, procedures, years=2, replicates=40)
    replace(study, objectives=[goal]).run(path := tmp_path / "x.h5", progress=False).close()
    out = command("summary", path, "--full").out
    assert re.search(r"^none +0 .* pass$\n^all +1 .* fail$", out, re.MULTILINE)
    assert re.search(r"^none +none .*\n^all +PerfectInformation", out, re.MULTILINE)

    late = replace(goal, years=(2030, 2031))
    replace(study, objectives=[late]).run(path, progress=False).close()
    assert "The objectives cannot be judged: 2030-2031" in command("summary", path).out
