"""What results hold by fleet, index and age, where stocks differ in all three."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from compared import measured
from helpers import make_stock

import mse

TWO = make_stock(fleets=2, sexes=2)
INDICES = [mse.Index("rare", cv=0, timing=0, every=2, catchability=3), mse.Index("cpue")]
SAMPLING = mse.Sampling(indices=INDICES, length_samples=300, length_bins=np.arange(5, 100, 5))
SCENARIOS = {
    "two": TWO,
    "swapped": replace(measured(TWO), fleets=TWO.fleets[::-1], sampling=SAMPLING),
    "young": make_stock(steps=4, every_step=True),
}
pytestmark = pytest.mark.filterwarnings("ignore::mse.InputWarning")


def trawled(o):
    return o.fleet_catch[..., o.fleet.index("trawl")]


def study(scenarios=SCENARIOS, replicates=4):
    procedures = {"effort": mse.Procedure(mse.ConstantEffort(1.5))}
    return mse.Experiment(
        scenarios, procedures, years=4, replicates=replicates, metrics={"trawled": trawled}
    )


@pytest.fixture(scope="module")
def results():
    return study().run(progress=False)


def test_fleets_are_found_by_name_and_add_up(results):
    data = results.data
    assert data["fleet_catch"].sum("fleet").values == pytest.approx(data["catch"].values)
    assert data["fleet_discards"].sum("fleet").values == pytest.approx(data["discards"].values)
    two, swapped, young = data["fleet_catch"].sel(fleet="net").values
    assert swapped == pytest.approx(two)
    assert np.isnan(young).all()
    assert data["fleet_effort"].sel(fleet="trawl").values == pytest.approx(1.5)


def test_a_metric_sees_the_same_in_the_run_and_afterwards(results):
    table = results.summary(metrics={"later": trawled}).set_index("metric")["value"]
    np.testing.assert_array_equal(table["later"], table["trawled"])


def test_an_index_is_recorded_in_its_years_even_if_no_estimator_reads_it(results):
    data = results.data.sel(scenario="swapped")
    index = data["index"].sel(series="rare")
    assert index.isnull().all("replicate").values.ravel().tolist() == [True, False, True, False]
    assert index[..., 1].values == pytest.approx(3 * data["biomass"][..., 1].values)


def test_the_recorded_data_are_those_that_the_estimator_saw():
    seen = []

    def rule(estimate):
        seen.append((estimate.index[:, 20:], estimate.mean_length[:, 20:]))
        return 2000.0

    experiment = replace(
        study({"s": SCENARIOS["swapped"]}),
        procedures={"p": mse.Procedure(rule, mse.NoModel("cpue"))},
    )
    data = experiment.run(workers=1, progress=False).data.isel(
        scenario=0, procedure=0, year=slice(3)
    )
    index, lengths = next(pair for pair in seen if pair[0].shape == (4, 3))
    assert data["index"].sel(series="cpue").values == pytest.approx(index)
    assert data["mean_length"].values == pytest.approx(lengths)


def test_the_final_state_is_where_a_longer_run_goes_on_from(results):
    longer = replace(study(), years=5).run(progress=False).data.isel(year=-1)
    assert results.data["final_biomass"].values == pytest.approx(longer["biomass"].values)
    annual = {"scenario": "two"}  # in others, more recruits arrive before they spawn
    final = results.data.sel(annual)
    assert final["final_spawning_output"].values == pytest.approx(
        longer["spawning_output"].sel(annual).values
    )
    assert final["final_numbers"].sel(age=1).sum("sex").values == pytest.approx(
        longer["recruits"].sel(annual).values
    )


def test_a_file_grown_by_scenarios_and_replicates_holds_the_same(results, tmp_path):
    path = tmp_path / "r.h5"
    study({"swapped": SCENARIOS["swapped"]}, 2).run(path, progress=False).close()
    with study().run(path, progress=False) as grown:
        for name in results.data.data_vars:
            xr.testing.assert_equal(grown.data[name], results.data[name])
        grown.export(tmp_path / "fleets.csv", "fleets")
    assert len(pd.read_csv(tmp_path / "fleets.csv")) == 5 * 4 * 4


def test_yearly_points_judge_only_the_stocks_that_have_them(tmp_path):
    jump, stock = mse.stresses.MortalityJump(0.6, 2022), make_stock()
    scenarios = {"old": jump(stock), "each": jump(replace(stock, reference_years="each"))}
    procedure = mse.Procedure(mse.ConstantF(0.95 * stock.reference_points("f40").f40[0]))
    experiment = mse.Experiment(scenarios, {"p": procedure}, years=4, replicates=2)
    with experiment.run(tmp_path / "r.h5", progress=False) as found:
        assert found.summary().query("metric == 'p_f_above_f40'").value.tolist() == [0, 0.5]
        mse.write_report(found, tmp_path / "r.html")
        found.plot.save(tmp_path / "figures")


def test_a_users_metric_keeps_a_name_that_was_built_in_later():
    experiment = replace(study({"s": TWO}), metrics={"estimate_error": lambda o: o.catch * 0 + 7})
    table = experiment.run(progress=False).summary()
    assert table.query("metric == 'estimate_error'").value.tolist() == [7]
