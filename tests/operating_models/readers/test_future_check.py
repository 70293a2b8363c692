"""An import's future against its source's, on reports that a separate simulation wrote."""

import re
import warnings
from dataclasses import replace

import numpy as np
import pytest
from helpers import command, make_stock, run_loop
from synthesis_report import R0, YEARS, Synthetic

import mse
from operating_models.readers.departures import check_alive
from operating_models.simulation.operating_model import resolve

pytestmark = pytest.mark.filterwarnings("ignore::mse.InputWarning")
VERSIONS = ["3.24U", "3.30.11", "3.30.22"]


@pytest.fixture
def write(tmp_path):
    def write(name="run", edit=str, **options):
        (tmp_path / name).mkdir()
        (tmp_path / name / "Report.sso").write_text(edit(Synthetic(**options).text()))
        return tmp_path / name

    return write


def load(source, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        stock = mse.load_stock(source, **options)
    return stock, "\n".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize("age", [0, 1])
@pytest.mark.parametrize("forecast", ["curve", "mean", "regime"])
def test_the_forecast_is_followed(write, forecast, age):
    # The second fleet fishes in odd years only, so the forecast's mix is not the recent one.
    stock, said = load(write(forecast=forecast, settlements=((age, 0),), sexes=2))
    future = mse.ImportCheck(stock).future
    assert future.index.tolist() == ["forecast", "b0"]
    assert future["departure"].abs().max() < 1e-4
    assert "departs" not in said
    assert ("assumed: as in" in said) == (forecast != "curve")


def test_the_loop_has_the_last_year_class_and_then_the_forecasts_mean(write):
    stock = load(write(forecast="mean", settlements=((1, 0),)))[0].changed(sigma=0.0, rho=0.0)
    recruits = run_loop(stock, mse.Procedure(mse.ConstantCatch(0.0)))["recruits"][0]
    assert recruits[:3] == pytest.approx([3 * R0, 400, 400], rel=1e-5)


def test_the_curve_can_be_chosen_instead_and_is_then_named_as_the_cause(write):
    stock, said = load(write(forecast="mean"), forecast_recruitment=False)
    assert stock.recruitment.near_term is None
    assert re.search(r"forecast.* by \+\d+\.\d%.*cause: the forecast's mean recruitment", said)


@pytest.mark.parametrize("version", VERSIONS)
def test_a_forecast_with_another_m_leaves_the_history_right_and_warns(write, version):
    folder = write(version=version, forecast="curve", forecast_m=0.5)
    stock, said = load(folder)
    assert stock.biology.natural_mortality[0, -1, 0, 0, 1:] == pytest.approx(0.3)
    assert re.search(r"forecast.* by -\d+\.\d%.*cause: the forecast's M is -50%", said)
    assert "departs" not in load(folder, steepness=0.9)[1]


@pytest.mark.parametrize(("basis", "warns"), [("calculate_FMSY", True), ("set_Fmsy=Fspr", False)])
def test_a_proxy_for_msy_is_compared_at_its_own_spr(write, basis, warns):
    model, b0 = Synthetic(), Synthetic().virgin[0]["ssb"].sum()
    numbers = model.virgin[0]["numbers"]
    for _ in range(100):
        (year,), numbers = model.year(numbers, 0, 0.05, R0)
    spr = year["ssb"].sum() / b0
    recruits = (4 * 0.7 * spr - 0.3) / (2.5 * spr)  # Beverton-Holt's equilibrium, over R0
    catch = recruits * (year["landed"] * 1.1 * model.weight(0, 0)).sum()
    lines = f"SSB_unfished {b0}\nMSY_basis:_{basis}\nSPR_MSY {spr}\nSSB_MSY {recruits * spr * b0}\n"
    folder = write(edit=lambda text: f"{text}{lines}Ret_Catch_MSY {catch}\n")
    stock, said = load(folder, recent_years=(2011, 2011))
    assert bool(re.search("our MSY departs .* and our BMSY .*does not peak there", said)) == warns
    assert (mse.ImportCheck(stock).future["departure"].abs().max() > 1e-4) == warns


def test_dynamic_b0_starts_without_the_fishing_before_history(write):
    stock = load(write(start_fished=0.3))[0]
    b0 = Synthetic().virgin[0]["ssb"].sum()
    assert resolve(stock).past.spawning[0, 0] < 0.7 * b0
    assert resolve(stock).past.unfished_spawning[0, 0] == pytest.approx(b0, rel=1e-4)


def test_fecundity_printed_as_zeros_is_recovered(write):
    def zeros(text):
        return re.sub(r"(?m)^(Fecund NA 20(?!01).* label) .*", r"\1" + " 0" * 7, text)

    stock, said = load(write(version="3.30.11", edit=zeros))
    assert "prints as zeros" in said
    b0 = Synthetic().virgin[0]["ssb"].sum()
    assert stock.reference_points("b0").b0[0] == pytest.approx(b0, rel=1e-4)


def test_a_version_that_is_too_old_is_told_so(write):
    with pytest.raises(mse.InputError, match=r"3\.04b, which is too old.*3\.24 and 3\.30"):
        mse.load_stock(write(version="3.04b", edit=lambda text: text.replace("Season_Dur", "")))


def test_a_stock_with_no_spawners_or_no_b0_is_refused():
    stock = make_stock()
    early = mse.by(np.arange(stock.years) < 2, "year")
    barren = replace(stock.biology, maturity=stock.biology.maturity * early)
    with pytest.raises(mse.InputError, match=f"no spawners in {stock.years - 2} of"):
        check_alive(replace(stock, biology=barren, recent_years=(stock.first_year,) * 2))
    curve = replace(stock.recruitment.curve, b0=1e4 * stock.reference_points("b0").b0[0])
    with pytest.raises(mse.InputError, match="B0 is 0"):
        check_alive(replace(stock, recruitment=replace(stock.recruitment, curve=curve)))


def test_reports_are_the_draws_of_one_stock(write, tmp_path):
    folders = [
        write("a", forecast="mean", curve=(3, 0.6)),
        write("b", forecast="curve", curve=(3, 0.9), discards=True, forecast_m=0.5),
        write("c", trend=0.02, edit=lambda text: text.replace("sigmaR 0.45", "sigmaR 0.6")),
    ]
    alone = [mse.load_stock(folder) for folder in folders]
    for source in (folders, tmp_path):
        stock, said = load(source)
        for draw, one in enumerate(alone):
            assert resolve(stock).past.numbers[draw] == pytest.approx(resolve(one).past.numbers[0])
            points = stock.reference_points().iloc[draw].to_numpy()
            assert points == pytest.approx(one.reference_points().iloc[0], nan_ok=True)
        assert re.search(r"in draw 1\).*cause: the forecast's M", said)
        assert "sigma, 0.5, though it ranges from 0.45 to 0.6" in said
    stock.save(tmp_path / "grid.stock")
    plain = mse.load_stock(tmp_path / "grid.stock").changed(sigma=0.0, rho=0.0)
    recruits = run_loop(plain, mse.Procedure(mse.ConstantCatch(0.0)), replicates=3)["recruits"]
    assert (abs(recruits[:, 0] / 400 - 1) < 1e-5).tolist() == [True, False, False]


def test_reports_that_cannot_be_draws_are_named(write):
    with pytest.raises(mse.InputError, match=r"same sexes .* one has 1 and two has 2"):
        mse.load_stock([write("one"), write("two", sexes=2)])


def test_the_command_prints_and_draws_the_forecast(write, tmp_path):
    ran = command("stock", write(forecast="curve"), "--figure", tmp_path / "check.png")
    assert re.search(r"forecast: [+-]0\.00%", ran.out)
    lines = mse.ImportCheck(mse.load_stock(tmp_path / "run")).plot().axes[0].lines
    assert lines[-1].get_xdata()[0] == YEARS[-1] + 1
