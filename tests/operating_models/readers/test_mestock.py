"""MESTOCK's files, against its equations written out plainly."""

import gzip

import numpy as np
import pytest
from helpers import command, run_loop
from scipy.stats import norm

import mse
from operating_models.errors import InputWarning
from operating_models.readers import mestock
from operating_models.readers.mestock.dat import read_dat
from operating_models.simulation.operating_model import resolve
from operating_models.stocks.small_pelagics import DATA
from validation import small_pelagics as published

STEPS, AGES, BINS = 12, 5, np.arange(8.0, 27, 2)
_random = np.random.default_rng(3)
PAR = {
    "log_L50": np.log([17, 19]), "log_sigma1": np.log([2, 3]), "log_sigma2": np.log([100, 4]),
    "log_L50c": np.log([15]), "log_sigma1c": np.log([2]), "log_sigma2c": np.log([100]),
    "log_Ro": [6.0], "dev_log_Ro": _random.normal(0, 0.4, STEPS),
    "dev_log_No": _random.normal(0, 0.2, AGES), "log_F": _random.normal(-1, 0.4, STEPS),
    "log_qflo": [-8.0, -7.0], "log_qcru": [0.0], "log_b": [0.0], "log_Linf": np.log([24]),
    "log_k": np.log([0.4]), "log_Lo": np.log([11]), "log_aedad": np.log([0.3]),
    "log_bedad": np.log([0.06]), "log_M": np.log([0.5]), "log_h": np.log([0.6]),
}  # fmt: skip
LATER = """16 2.5 100\n0.2 0.3 0.4\n3 4 -4\n15 2 100 0.9\n0.1 0.1 0.1 0.25\n3 3 -3 -3
2\n{0} {1}\n1\n{0}\n2\n{0} {2}\n4\n2\n2\n-2\n1"""
EARLIER = """16 2.5 100\n0.2 0.3 0.4\n15 2 100\n0.1 0.1 0.1
2\n{0} {1}\n2\n{0} {2}\n5 4\n3 -2\n3 -2\n2\n2\n-2\n1"""


def equations():
    """Spawning biomass, recruits and catch, with a lag of 1 in the file."""
    p = {name.replace("log_", ""): np.exp(value) for name, value in PAR.items()}
    mean = p["Linf"] - (p["Linf"] - p["Lo"]) * np.exp(-p["k"] * np.arange(AGES))
    length = norm(mean[:, None], (p["aedad"] + p["bedad"] * mean)[:, None])
    key = length.cdf(BINS + 1) - length.cdf(BINS - 1)
    key /= key.sum(axis=1, keepdims=True)
    grams = np.exp(-4.5) * BINS**3
    weight, mature = key @ grams, key @ (grams / (1 + 19.0 ** (-(BINS - 16) / 2)))
    n = p["Ro"] * np.exp(-p["M"] * np.arange(AGES))
    n[-1:] /= 1 - np.exp(-p["M"])
    b0, h = n * np.exp(-0.3 * p["M"]) @ mature, p["h"][0]
    n, rows = n * p["dev_No"], []
    for t in range(STEPS):
        b = int(t >= 6)
        sd = np.where(mean < p["L50"][b], p["sigma1"][b], p["sigma2"][b])
        f = p["F"][t] * np.exp(-0.5 * ((mean - p["L50"][b]) / sd) ** 2)
        z = f + p["M"]
        if t:
            s = rows[t - 2][0] if t >= 2 else b0
            n[0] = 4 * h * p["Ro"][0] * s / ((1 - h) * b0 + (5 * h - 1) * s) * p["dev_Ro"][t]
        rows.append((n * np.exp(-0.3 * z) @ mature, n[0], n * f / z * (1 - np.exp(-z)) @ weight))
        left = n * np.exp(-z)
        n = np.array([0, *left[:-2], left[-2:].sum()])
    return np.array(rows).T


SSB, RECRUITS, CATCH = equations()


def dat_text(first=2001, heading="Año", controls=LATER):
    rows = [
        f"{first + t} {CATCH[t]:.4f} 0.05 {(t > 0) * (20.5 - t)} 0.2 {9000 * (t > 9)} 0.3 60 30"
        for t in range(STEPS)
    ]
    return "\n".join([
        f"#años\n{first} {first + STEPS - 1}\n{AGES}\n1\n{len(BINS)}\n#{heading} Captura cv", *rows,
        " ".join(f"{b:g}" for b in BINS), f"2\n{first + 3} {first + 8}",
        "0 1 2 3 4 5 4 3 2 1\n0 0 1 1 2 6 6 2 1 0", f"1\n{first + 10}\n1 2 3 4 5 5 4 3 2 1",
        "0.4 1000\n16 18 -4.5 3.0\n0.3 0.5 0.25\n25 0.35 10 0 0.1 0.45 0.6 1  # priors",
        "0.1 0.1 0.1 0.1 0.2 0.3 0.1 0.1\n-5 4 5 -4 4 -5 -5 -3",
        controls.format(first, first + 6, first + 4), "0 #0.4\n2\n0.5 1\n20\n",
    ])  # fmt: skip


def par_text(parameters=PAR):
    blocks = (f"# {k}:\n " + " ".join(f"{x:.12f}" for x in v) for k, v in parameters.items())
    return "# Number of parameters = 50\n" + "\n".join(blocks) + "\n"


def write(folder, dat=None, par=None):
    (folder / "run.dat").write_text(dat or dat_text(), encoding="utf-8")
    (folder / "mestock.par").write_text(par or par_text(), encoding="utf-8")
    return folder


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["", "run.dat", "mestock.par"])
def test_the_history_follows_the_equations(tmp_path, name):
    stock = mse.load_stock(write(tmp_path) / name)
    history = stock.history()
    assert history.time.tolist() == list(range(2001, 2013))
    assert pytest.approx(equations()) == history[["ssb", "recruits", "catch"]].to_numpy().T
    assert stock.origin.reported["catch"] == pytest.approx(CATCH, abs=1e-4)


def test_quarters_keep_the_history_and_name_what_changes(tmp_path):
    with pytest.warns(InputWarning, match="one step's spawners"):
        stock = mse.load_stock(write(tmp_path, dat_text(1, "Trim")), first_year=2020)
    assert stock.history().time[5] == 2021.25
    assert stock.history().ssb.to_numpy() == pytest.approx(SSB)
    assert stock.biology.natural_mortality.item() == pytest.approx(2.0)


def test_a_block_that_starts_in_the_last_year_holds_in_the_future(tmp_path):
    dat = dat_text(1, "Trim").replace("2\n1 7\n", "2\n1 11\n")
    with pytest.warns(InputWarning):
        stock = mse.load_stock(write(tmp_path, dat))
    last = resolve(stock).model.selectivity[0, STEPS - 1]
    assert (resolve(stock).model.selectivity[0, STEPS:] == last).all()
    assert (resolve(stock).references.model.selectivity[0] == last).all()


def test_steps_of_unknown_length_are_not_guessed_in_silence(tmp_path):
    path = write(tmp_path, dat_text(1, "t")) / "run.dat"
    with pytest.warns(InputWarning, match="how long a step is"):
        assert mestock.read_data(path)[0].steps_per_year == 1
    assert mestock.read_data(path, steps_per_year=12)[0].steps_per_year == 12
    with pytest.raises(mse.InputError, match="whole years"):
        mse.load_stock(path, steps_per_year=5)


def test_the_data(tmp_path):
    data, assumptions = mestock.read_data(write(tmp_path))
    assert [series.name for series in data.indices] == ["cpue", "cpue before 2005", "survey"]
    cpue, earlier, survey = data.indices
    assert np.flatnonzero(cpue.values[0] > 0).tolist() == list(range(4, 12))
    assert earlier.values[0, :5] == pytest.approx([np.nan, 19.5, 18.5, 17.5, np.nan], nan_ok=True)
    assert (cpue.timing, cpue.fishery, survey.timing, survey.fishery) == (0.5, True, 0.25, False)
    assert (survey.catchability, survey.catchability_cv) == (0.9, 0.25)
    assert data.catch.at_length[0].sum(axis=1).nonzero()[0].tolist() == [3, 8]
    assert survey.at_length[0, 10, :3].tolist() == [1, 2, 3]
    assert (data.catch.length_samples[0], survey.length_samples[0]) == (60, 30)
    assert assumptions.biology.natural_mortality.item() == 0.45
    assert assumptions.biology.length.ravel()[:2] == pytest.approx([10, 25 - 15 * np.exp(-0.35)])
    assert (assumptions.recruitment.curve.steepness, assumptions.recruitment.lag) == (0.6, 2)


@pytest.mark.parametrize("controls", [LATER, EARLIER], ids=["later", "earlier"])
def test_both_layouts_of_the_controls(tmp_path, controls):
    dat = read_dat(write(tmp_path, dat_text(controls=controls)) / "run.dat")
    assert dat.priors["k"] == (0.35, 0.1, True) and dat.priors["M"] == (0.45, 0.3, False)
    assert dat.priors["sigma1"] == (2.5, 0.3, True) and dat.priors["sigma2"] == (100, 0.4, False)
    assert (dat.fleet_blocks.starts, dat.survey_blocks.starts, dat.sigma_r) == ((0, 6), (0,), 0.4)
    assert dat.estimated == {"log_qflo", "log_F", "dev_log_Ro", "log_Ro"}


def test_commented_blocks_serve_when_the_par_needs_them(tmp_path):
    write(tmp_path, dat_text().replace("2\n2001 2007\n", "1\n2001 #2007\n"))
    with pytest.warns(InputWarning, match="commented out"):
        assert mse.load_stock(tmp_path).history().ssb.to_numpy() == pytest.approx(SSB)


def test_the_dat_supplies_steepness_only_if_it_was_fixed(tmp_path):
    par = par_text().partition("# log_h")[0]
    assert mse.load_stock(write(tmp_path, par=par)).recruitment.curve.steepness == 0.6
    with pytest.raises(mse.InputError, match="log_h is missing"):
        mse.load_stock(write(tmp_path, dat_text().replace("-5 -5 -3", "-5 5 -3"), par))


def test_a_par_from_another_run_is_noticed(tmp_path):
    write(tmp_path, par=par_text(PAR | {"log_Ro": [6.5]}))
    with pytest.warns(InputWarning, match="may not be from one run"):
        mse.load_stock(tmp_path)


def test_the_replay_is_checked_against_a_std_file(tmp_path):
    rows = "".join(f" {i} BD {1.1 * ssb:.4e} 1.0e+01\n" for i, ssb in enumerate(SSB, 1))
    (write(tmp_path) / "mestock.std").write_text(" index   name   value   std.dev\n" + rows)
    with pytest.warns(InputWarning, match="%"):
        stock = mse.load_stock(tmp_path)
    assert stock.origin.reported["ssb"] == pytest.approx(1.1 * SSB, rel=1e-4)


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("\n", "\r\n").replace(" ", "\t").encode("cp1252"),
        lambda text: text.replace(".", ",").replace(" ", ";").encode("utf-8-sig"),
        lambda text: gzip.compress(text.encode()),
    ],
)
def test_files_as_people_save_them(tmp_path, save):
    (tmp_path / "RUN.DAT").write_bytes(save(dat_text()))
    (tmp_path / "RUN.PAR").write_bytes(save(par_text()))
    assert mse.load_stock(tmp_path).history().ssb.to_numpy() == pytest.approx(SSB)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("\n2003 ", "\n2003 -", "line 9: the catch of 2003 must be at least 0"),
        ("\n2003 ", "\n2002 ", "line 9: expected the row of 2003"),
        (" 18.5 0.2", " 0.2", "line 9: the row of 2003 must have 9 numbers"),
        (" 18.5 0.2", " 18.5 0", "line 9: the CPUE's CV of 2003 must be above 0"),
        (" 18.5 ", " n/a ", "line 9: the CPUE of 2003 must be a number"),
        (" 9000 ", " 9,000 ", "line 17: is 9,000 a decimal or a thousand"),
        ("12 14 16", "12 15 16", "line 19: the 10 length bins must rise evenly"),
        ("2004 2009", "2004 2004", "line 21: 2004 is listed twice"),
        ("2004 2009", "2004 2019", "line 21: a step of the fleet's"),
        ("0 1 2 3 4 5 4", "0 1 2 3 5 4", "line 22: the fleet's lengths of 2004"),
        ("2001 2007", "2003 2007", "first fleet selectivity block's start"),
        ("0.5 1\n20\n", "0.5", "the file ends before a multiple of F"),
        ("0.5 1\n20\n", "0.5 1\n20\n7\n", "numbers go on"),
        ("2001 2012", "2001 99999999", "line 2: the last step"),
        ("2\n2001 2007", "1\n2001", "2 fleet selectivity blocks and the .dat 1"),
    ],
)
def test_a_bad_dat_is_refused(tmp_path, old, new, message):
    assert old in dat_text()
    write(tmp_path, dat_text().replace(old, new))
    with pytest.raises(mse.InputError, match=message) as error:
        mse.load_stock(tmp_path / "mestock.par")
    assert "run.dat" in str(error.value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (par_text()[:-9], "may be cut off"),
        (par_text().partition("# log_M")[0], "log_M is missing"),
        (par_text() + "# log_M:\n 0.0\n", "log_M is listed twice"),
        (par_text(PAR | {"log_F": PAR["log_F"][1:]}), "log_F has 11 steps"),
        (par_text(PAR | {"dev_log_No": [0, 0]}), "dev_log_No has 2 values, not 5"),
        (par_text(PAR | {"log_Ro": [np.nan]}), "line 15: log_Ro must be a number"),
        (par_text(PAR | {"log_Ro": [900]}), "log_Ro must be"),
        (par_text(PAR | {"log_Lo": [-1.0]}), "outside all the length bins"),
    ],
)
def test_a_bad_par_is_refused(tmp_path, text, message):
    with pytest.raises(mse.InputError, match=message) as error:
        mse.load_stock(write(tmp_path, par=text))
    assert "mestock.par" in str(error.value)


@pytest.mark.parametrize(("lost", "kind"), [("run.dat", ".dat"), ("mestock.par", ".par")])
def test_one_file_alone_asks_for_the_other(tmp_path, lost, kind):
    (write(tmp_path) / lost).unlink()
    ran = command("stock", tmp_path)
    assert ran.status == 2 and f"MESTOCK's {kind} file must be" in " ".join(ran.err.split())


def test_several_runs_in_a_folder_are_told_apart_by_name(tmp_path):
    (write(tmp_path) / "mestock.dat").write_text(dat_text(1990), encoding="utf-8")
    assert mse.load_stock(tmp_path / "mestock.par").first_year == 1990
    assert mse.load_stock(tmp_path / "mestock.par", data=tmp_path / "run.dat").first_year == 2001
    with pytest.raises(mse.InputError, match=r"several \.dat files"):
        mse.load_stock(tmp_path)


def test_other_files_are_not_claimed(tmp_path):
    (tmp_path / "cn.dat").write_text("Catch numbers\n1 2\n1963 2014\n1 6\n1\n5 6 7 8 9 10\n")
    (tmp_path / "ss.par").write_text("# Number of parameters = 2\n# MGparm[1]:\n0.1\n")
    assert not any(map(mestock.recognises, [tmp_path, *tmp_path.iterdir()]))


def test_an_import_runs_in_the_loop(tmp_path):
    stock = mse.load_stock(write(tmp_path))
    assert [index.name for index in stock.sampling.indices] == ["cpue", "survey"]
    record = run_loop(stock, mse.Procedure(mse.SprRate(0.4), mse.CatchAtAge()), 3, 2)
    assert (record["catch"] > 0).all() and not record["fit_failed"].any()


@pytest.mark.outside_data
def test_the_arenque_files_give_the_published_table(outside):
    dat = outside / "mestock_arenque" / "arenque1.dat"
    with pytest.warns(InputWarning, match="commented out"):
        stock = mse.load_stock(DATA / "panama_arenque.par", data=dat, first_year=1995)
    history, table = stock.history(), published.history("panama_arenque")[0]
    assert history.ssb[-23:].to_numpy() == pytest.approx(table.ssb, rel=1e-3)
    assert history.catch.to_numpy() == pytest.approx(stock.observations.catch.values[0], rel=0.013)
    assert stock.observations.catch.values[0, 3] == 1


@pytest.mark.outside_data
def test_the_botella_data(outside):
    folder = outside / "mestock_botella_2023"
    data, assumptions = mestock.read_data(folder)
    catch = np.loadtxt(folder / "catch.csv", delimiter=",", skiprows=1, usecols=(0, 1))
    assert np.column_stack([data.time, data.catch.values[0]]) == pytest.approx(catch)
    assert [s.at_length[0].any(axis=1).sum() for s in (data.catch, data.index("survey"))] == [24, 4]
    assert len(assumptions.biology.ages) == 7


@pytest.mark.parametrize("method", [mse.CatchAtAge(), mse.Adapt()])
def test_a_method_for_ages_points_to_those_for_lengths(tmp_path, method):
    write(tmp_path)
    with pytest.raises(mse.InputError, match="lengths, not ages; fit them with CatchAtLength"):
        mse.assess(method, tmp_path)
