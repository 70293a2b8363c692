import bz2
import gzip
import lzma
import shutil
import subprocess
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from assessments import AGES, YEARS, assessment, check_five_rules, spawning_biomass
from helpers import command
from r_files import R, encode, flindex, flstock, named, quant, rdata, rds, text, whole

import mse
from operating_models.readers import flr
from operating_models.simulation.operating_model import resolve
from validation.imports import load_quietly

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*no survey goes on:mse.InputWarning")
needs_r = pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
A, B = assessment(), assessment(1)
SSB = spawning_biomass(A, 0.25, 0.5)
SEEN = (A.n * np.exp(-0.5 * (A.f + A.m)))[2:, :3] * [0.01, 0.02, 0.02]
INDICES = {
    "trawl": flindex(quant(SEEN, years=YEARS[2:], ages=AGES[:3]), "Trawl"),
    "echo": flindex(quant(SSB[:, None], ages=["all"]), "Echo", "FLIndexBiomass", (0, 1)),
}


@pytest.fixture
def saved(tmp_path):
    def save(data, name="stock.rds"):
        (tmp_path / name).write_bytes(data)
        return tmp_path / name

    return save


def spawning(stock):
    return resolve(stock).past.spawning[:, :-1]


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress])
def test_a_stock_has_the_history_of_the_equations_however_it_is_packed(saved, pack):
    stock = mse.load_stock(saved(pack(rdata(cod=flstock(A), n=[1.0])), "no suffix"))
    history = stock.history()
    assert (stock.name, history["time"].tolist()) == ("Made up", YEARS.tolist())
    np.testing.assert_allclose(history["ssb"], SSB)
    np.testing.assert_allclose(history["f"], A.f[:, 1:4].mean(axis=1))
    np.testing.assert_allclose(history["catch"], (0.8 * A.caught * A.weight).sum(axis=1))
    np.testing.assert_allclose(stock.observations.catch.values[0], 0.9 / 0.8 * history["catch"])


def test_iterations_are_draws_and_the_choices_of_other_imports_apply(saved):
    slots = {"stock_n": [A.n, B.n], "harvest": [A.f, B.f], "catch_n": [A.caught, B.caught]}
    path = saved(rds(flstock(A, **{name: quant(v) for name, v in slots.items()})))
    stock = mse.load_stock(path.parent, curve="ricker", steepness=0.9, f_ages=(3, 3))
    np.testing.assert_allclose(spawning(stock), [SSB, spawning_biomass(B, 0.25, 0.5)])
    assert isinstance(stock.recruitment.curve, mse.Ricker)
    assert (stock.f_ages, stock.observations) == ((3, 3), None)


def test_item_picks_one_of_a_file_a_list_or_an_operating_model(saved):
    runs = {"low": flstock(A, "1"), "high": flstock(A, "2")}
    path = saved(rdata(runs=runs, om=R(None, {"stock": flstock(A, "3")}), low=flstock(A, "4")))
    with pytest.raises(mse.InputError, match=r"item=.* runs\$low, runs\$high, om@stock, low"):
        mse.load_stock(path)
    items = {"runs$low": "1", "high": "2", 'runs[["high"]]': "2", "om": "3", "low": "4"}
    assert {item: mse.load_stock(path, item=item).name for item in items} == items
    with pytest.raises(mse.InputError, match="several FLStocks"):
        mse.load_stock(path, item="runs")
    with pytest.raises(mse.InputError, match="no FLStock is called 'hig'"):
        mse.load_stock(path, item="hig")


def test_indices_are_the_past_surveys_and_go_on(saved):
    together = saved(rdata(cod=flstock(A), tuning=INDICES), "cod.RData")
    apart = mse.load_stock(saved(rds(flstock(A))), indices=saved(rds(INDICES), "indices.rds"))
    for data in (
        mse.load_stock(together).observations,
        apart.observations,
        flr.read_data(together)[0],
    ):
        trawl, echo = data.indices
        np.testing.assert_allclose(trawl.at_age[0, 2:, :3], SEEN)
        np.testing.assert_allclose(echo.values[0], SSB)
        assert (trawl.timing, echo.timing, echo.measure) == (0.5, None, "biomass")
    np.testing.assert_allclose(apart.sampling.indices[0].selectivity.ravel(), [0.5, 1, 1, 0, 0])


def test_indices_that_may_be_another_stocks_are_left_until_chosen(saved):
    path = saved(rdata(cod=flstock(A), hake=flstock(B), tuning=INDICES))
    with pytest.warns(mse.InputWarning, match=r"the indices in tuning \(choose with indices=\)"):
        assert not mse.load_stock(path, item="cod").observations.indices
    assert len(mse.load_stock(path, item="cod", indices="tuning").observations.indices) == 2


def test_a_stock_without_estimates_is_data_to_fit(saved):
    empty = flstock(A, stock_n=quant(np.nan), harvest=quant(np.nan))
    path = saved(rdata(cod=empty, tuning={"trawl": INDICES["trawl"]}))
    with pytest.raises(mse.InputError, match="data, not yet a stock"):
        mse.load_stock(path)
    fit = mse.assess(mse.CatchAtAge(), path)
    np.testing.assert_allclose(fit.series["ssb"][: len(SSB)], SSB, rtol=0.25)


def test_units_are_followed_and_a_wrong_one_shows_in_the_catch(saved):
    other = flstock(A, stock_n=quant(A.n / 1000, "1e+06"), stock_wt=quant(1000 * A.weight, "g"))
    np.testing.assert_allclose(spawning(mse.load_stock(saved(rds(other))))[0], SSB)
    with pytest.warns(mse.InputWarning, match="give 0.001 times the catch"):
        mse.load_stock(saved(rds(flstock(A, stock_n=quant(A.n / 1000)))))


def test_the_empty_years_of_a_projection_are_left(saved):
    numbers = np.where(YEARS[:, None] > 2010, np.nan, A.n)
    path = saved(rds(flstock(A, stock_n=quant(numbers))))
    with pytest.warns(mse.InputWarning, match="2011-2012, where stock.n or harvest is missing"):
        np.testing.assert_allclose(spawning(mse.load_stock(path))[0], SSB[:-2])
    assert mse.load_stock(path, last_year=2008).last_year == 2008


def test_females_come_first_whatever_their_place(saved):
    mat = quant(A.maturity, sexes="MF")
    mat = mat._replace(value=mat.value * np.reshape([0, 1], (2, 1, 1, 1)))
    slots = {"stock_n": quant(A.n / 2, sexes="MF"), "catch_n": quant(A.caught / 2, sexes="MF")}
    stock = mse.load_stock(saved(rds(flstock(A, mat=mat, **slots))))
    np.testing.assert_allclose(spawning(stock)[0], SSB / 2)


def test_without_a_plus_group_the_oldest_fish_die(saved):
    path = saved(rds(flstock(A, range=named(plusgroup=np.nan))))
    with pytest.warns(mse.InputWarning, match="no plusgroup|do not follow"):
        assert not mse.load_stock(path).biology.plus_group
    assert mse.load_stock(path, plus_group=True).biology.plus_group


REFUSED = {
    "@harvest: its units are 'hr'": {"harvest": quant(A.f, "hr")},
    "@m: it has 4 seasons": {"m": quant(A.m, seasons="1234")},
    "@stock.n: its units .* are N, S": {"stock_n": quant(A.n, sexes="NS")},
    "@stock.wt: its units, 'stone', are not known": {"stock_wt": quant(A.weight, "stone")},
    "@mat: maturity must be between 0 and 1, not 30": {"mat": quant(100 * A.maturity)},
    ": m is empty": {"m": quant(np.nan)},
    "@m: natural_mortality has no value for year 2012": {"m": quant(0.2, years=YEARS[:-1])},
    "@m: not an FLQuant": {"m": R(A.m[:3], quant(A.m).attributes)},
    "@m: its years must be rising": {"m": quant(A.m, years=YEARS[::-1])},
    "have different draws": {"m": quant([A.m, A.m + 0.1]), "mat": quant([[[0.1]], [[0.2]], [[1]]])},
}


@pytest.mark.parametrize("words", REFUSED)
def test_what_cannot_be_right_is_refused_with_its_slot(saved, words):
    with pytest.raises(mse.InputError, match=words):
        mse.load_stock(saved(rdata(cod=flstock(A, **REFUSED[words]))))


def test_files_that_are_cut_off_or_hold_something_else(saved):
    for data, words in (
        (gzip.compress(rds(flstock(A)))[:-40], "damaged or cut off"),
        (rds(flstock(A))[:-40], "or it is damaged"),
        (rds([1.0, 2.0]), r"holds no FLStock(?s:.*)We read Stock Synthesis"),
        (b"year,age\n", "not a file that R"),
    ):
        with pytest.raises(mse.InputError, match=words):
            mse.load_stock(saved(data))


def test_a_small_file_cannot_ask_for_all_memory(saved, monkeypatch):
    kind = whole(2, 1) + text("compact_intseq") + whole(254)
    sequence = whole(238) + kind + encode([2e9, 1, 1]) + whole(254)
    assert (
        flr.rfile.parse(rds(sequence.replace(encode([2e9, 1, 1]), encode([3.0, 1, 1])))).value.sum()
        == 6
    )
    with pytest.raises(mse.InputError, match="only R can open"):
        mse.load_stock(saved(rds(sequence)))
    with pytest.raises(mse.InputError, match="limit of 1,000,000 texts"):
        mse.load_stock(saved(rds(whole(16, 10**6 + 1) + text("a") * (10**6 + 1))))
    monkeypatch.setattr(flr.rfile, "MAX_BYTES", 10**6)
    with pytest.raises(mse.InputError, match=r"limit of .* once unpacked"):
        mse.load_stock(saved(gzip.compress(rds(np.zeros(10**6)))))


def test_values_at_the_ends_of_the_floats(saved):
    """Each overflowed when the reader was fuzzed."""
    tiny = np.where(YEARS == 2005, 1e-320, 1)[:, None]
    index = flindex(quant(A.n * tiny), "Trawl")
    stock = load_quietly(saved(rdata(cod=flstock(A, stock_n=quant(A.n * tiny)), trawl=index)))
    assert np.isfinite(spawning(stock)).all()
    with pytest.raises(mse.InputError, match="trawl@index: it has a value that is infinite"):
        mse.load_stock(saved(rdata(cod=flstock(A), trawl=flindex(quant(1e308), "Trawl"))))


def test_damaged_bytes_end_in_a_stock_or_a_message(saved):
    random, good = np.random.default_rng(0), rdata(cod=flstock(A), tuning=INDICES)
    for _ in range(40):
        data = np.frombuffer(good, np.uint8).copy()
        data[random.integers(len(data), size=2)] = random.integers(256, size=2)
        with suppress(mse.InputError):
            assert np.isfinite(spawning(load_quietly(saved(data.tobytes())))).all()


def test_the_command_takes_an_item_and_any_option(saved):
    path = saved(rdata(cod=flstock(B), hake=flstock(A)))
    lines = command("stock", path, "--item", "hake", "--set", "last_year=2010", "--csv").out.split()
    assert [float(x) for x in lines[-1].split(",")[:2]] == pytest.approx([2010, SSB[-3]], 1e-5)


def table_by_the_lines_of_r(path, folder):
    with pytest.raises(mse.InputError, match="These lines of R") as refusal:
        mse.load_stock(path)
    (folder / "lines.R").write_text(str(refusal.value).split("\n\n")[1], "utf-8")
    subprocess.run(["Rscript", "lines.R"], cwd=folder, check=True, capture_output=True)
    return folder / "stock.csv"


@needs_r
def test_the_lines_of_r_write_an_flr_object_as_a_table(saved, tmp_path):
    script = """
    x <- readRDS("stock.rds"); f <- function() 1; environment(f) <- .BaseNamespaceEnv
    om <- structure(list(), stock = x, rule = f); save(om, file = 'the "om".RData')
    """
    millions = {"stock_n": quant(A.n / 1000, "millions"), "stock_wt": quant(1000 * A.weight, "g")}
    saved(rds(flstock(A, **millions)))
    subprocess.run(["Rscript", "-"], input=script, text=True, cwd=tmp_path, check=True)
    stock = mse.load_stock(table_by_the_lines_of_r(tmp_path / 'the "om".RData', tmp_path))
    np.testing.assert_allclose(spawning(stock)[0], SSB)
    np.testing.assert_allclose(stock.history()["catch"], (0.8 * A.caught * A.weight).sum(axis=1))


@needs_r
def test_the_lines_of_r_write_a_sam_fit_as_a_table(saved, tmp_path):
    """Its last two ages share an F, and its catch weights lack the last year."""

    def matrix(values, years=YEARS):
        values = np.broadcast_to(values, A.n.shape)[: len(years)]
        names = {"year": list(map(str, years)), "age": list(map(str, AGES))}
        return R(values, {"dim": values.shape, "dimnames": names})

    def bare(values):
        return R(values, {"dim": np.shape(values)})

    data = {
        "years": YEARS,
        "fleetTypes": [0, 2],
        "natMor": matrix(A.m),
        "propMat": matrix(A.maturity),
    }
    data |= {"stockMeanWeight": matrix(A.weight), "propM": matrix(0.5), "propF": matrix(0.25)}
    for name in ("catchMeanWeight", "landMeanWeight", "disMeanWeight", "landFrac"):
        data[name] = matrix(0.7, YEARS[:-1])
    fit = {
        "pl": {"logN": bare(np.log(A.n.T)), "logF": bare(np.log(A.f.T[:4]))},
        "conf": {"minAge": 1, "maxAge": 5, "keyLogFsta": bare([[0, 1, 2, 3, 3], [-1] * 5])},
        "data": data,
    }
    table = pd.read_csv(table_by_the_lines_of_r(saved(rdata(fit=fit), "sam.RData"), tmp_path))
    table = table.sort_values(["year", "age"])
    np.testing.assert_allclose(table["F"], A.f[:, [0, 1, 2, 3, 3]].ravel())
    assert load_quietly(tmp_path / "stock.csv").history()["ssb"][0] == pytest.approx(SSB[0], 0.01)


@pytest.mark.outside_data
def test_north_sea_herring(outside):
    stock = load_quietly(outside / "flr_herring_northsea")
    assert (stock.first_year, stock.last_year, stock.f_ages) == (1947, 2017, (2, 6))
    assert spawning(stock)[0, -1] == pytest.approx(1_886_844, abs=1)
    assert [i.name for i in stock.sampling.indices] == ["HERAS", "IBTS-Q1", "IBTS0", "IBTS-Q3"]
    check_five_rules(stock)


@needs_r
@pytest.mark.outside_data
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_plaice_and_yellowtail_through_r(outside, tmp_path):
    plaice = mse.load_stock(table_by_the_lines_of_r(outside / "flr_plaice_iterations", tmp_path))
    assert (plaice.draws, plaice.last_year) == (25, 2017)
    last = spawning(plaice)[:, -1]
    assert (last[0], np.median(last)) == pytest.approx((996_483, 1_019_531), 1e-5)
    table = table_by_the_lines_of_r(outside / "wham_yellowtail_snema", tmp_path)
    d = pd.read_csv(table).query("year == 2016")
    alive = d.N * np.exp(-d.spawning_time * (d.F + d.M))
    assert (alive * d.weight * d.maturity).sum() == pytest.approx(1841.996, abs=1e-3)
    with pytest.warns(mse.InputWarning, match="weight is 0 in 2016 at age 1"):
        yellowtail = mse.load_stock(table)
    assert spawning(yellowtail)[0, -1] == pytest.approx(1841.996, 2e-3)  # with that gap filled
    rule = {"F40%": mse.Procedure(mse.SprRate(0.4))}
    run = mse.Experiment({"plaice": plaice, "yellowtail": yellowtail}, rule, years=2, replicates=2)
    assert (run.run(progress=False).summary().query("metric == 'mean_catch'")["value"] > 0).all()
