import gzip
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from assessments import (
    AGES,
    YEARS,
    assessment,
    check_five_rules,
    long_table,
    rows,
    spawning_biomass,
)
from helpers import command

import mse
from operating_models.simulation.operating_model import resolve
from validation.imports import load_quietly
from validation.reports import projected, quota_of_anchoveta

pytestmark = pytest.mark.filterwarnings(
    "error", "ignore:.*not carried over. the surveys:mse.InputWarning"
)
A = assessment()
SSB = spawning_biomass(A, 0.25, 0.25)
CATCH = (A.caught * 1.1 * A.weight).sum(axis=1)
REP = {"years": YEARS, "SSB": SSB, "Ftot": A.f.max(axis=1), "M": A.m[0], "N": A.n, "F": A.f}
REP |= {"desembarquepred": CATCH, "likeval a_b": [1, 2]}
DAT = {"Edades": AGES, "madurezsexual": A.maturity[0], "Wmed": 1.1 * A.weight, "Wini": A.weight}
DAT |= {"Dt": [0.5, 0.83, 0.25]}
SHARE = np.array([0.9, 0.7, 0.5, 0.3, 0.1])  # of F at age, for the first of two fleets


def blocks_text(blocks, mark=""):
    return "".join(f"{mark}{k}\n{rows(v)}" for k, v in blocks.items() if v is not None)


def by_year(values):
    return np.c_[YEARS, values]


@pytest.fixture
def ifop(tmp_path):
    def write(rep=(), dat=()):
        (tmp_path / "MAE.dat").write_text(blocks_text(DAT | dict(dat), "# "))
        (tmp_path / "MAE11.rep").write_text(blocks_text(REP | dict(rep)))
        lines = [f"{i} SSB {v:.4e} {0.2 * v:.4e}\n" for i, v in enumerate(SSB, 2)]
        (tmp_path / "MAE11.std").write_text("index name value std.dev\n1 q 1 2\n" + "".join(lines))
        return tmp_path / "MAE11.rep"

    return write


@pytest.fixture
def jjm(tmp_path):
    def write(curve=lambda s: 12_000 * s / (900 + s), **changes):
        weight, spawners = A.weight[0], np.linspace(0, 40_000, 50)
        ssb = (A.n * np.exp(-0.6 * (A.f + A.m)) * weight * A.maturity).sum(axis=1)
        blocks = {"Yr": YEARS, "M": A.m, "TotF": A.f, "N": by_year(A.n), "sigmar": 0.6}
        blocks |= {"SSB": np.c_[np.r_[2000, YEARS], np.r_[1, ssb], np.ones(13)], "Sigmar": [0, 1]}
        blocks |= {"F_age_1": by_year(A.f * SHARE), "F_age_2": by_year(A.f * (1 - SHARE))}
        blocks |= {"wt_fsh_1": by_year(A.weight), "wt_fsh_2": by_year(2 * A.weight)}
        blocks |= {"wt_a_pop": weight, "mature_a": A.maturity[0]}
        blocks["stock_Rec_Curve_1"] = np.c_[spawners, curve(spawners)]
        text = "$df1\nSSB 2001 5 6\nN 1 2\n$Fshry_names\nNorth\nSouth\n"
        (tmp_path / "h1_R.rep").write_text(text + blocks_text(blocks | changes, "$"))
        return tmp_path / "h1_R.rep"

    return write


def check_history(stock, scale=1):
    history = stock.history()
    assert history["time"].tolist() == YEARS.tolist()
    np.testing.assert_allclose(history["ssb"], scale * SSB, 1e-6)
    np.testing.assert_allclose(history["catch"], scale * CATCH, 1e-6)


def test_a_report_with_its_dat_by_any_of_its_files(ifop):
    path = ifop()
    for given in (path, path.parent, path.with_name("MAE.dat"), path.with_suffix(".std")):
        check_history(stock := mse.load_stock(given))
    assert "weight Wini" in stock.source
    check_history(mse.load_stock(path, units=("millions", "kg")), 1000)
    path.with_suffix(".txt.gz").write_bytes(gzip.compress(path.read_bytes()))
    check_history(mse.load_stock(path.with_suffix(".txt.gz"), data=path.with_name("MAE.dat")))


SHAPES = {
    "F by year, and selectivity": {"F": None, "S_f": A.f / A.f.max(axis=1, keepdims=True)},
    "years only beside N": {"years": None, "N": by_year(A.n)},
    "the first year alone": {"years": 2001},
    "ages by years": {"N": A.n.T, "F": A.f.T},
    "a last row of survivors": {"N": np.r_[A.n, A.n[:1]]},
    "a first row of ages": {"N": np.r_[[AGES], A.n]},
    "columns": {"years": YEARS[:, None], "SSB": SSB[:, None], "M": A.m[0][:, None]},
}


@pytest.mark.parametrize("shape", SHAPES)
def test_authors_write_the_same_values_in_many_shapes(ifop, shape):
    check_history(mse.load_stock(ifop(SHAPES[shape])))


SAVED = {
    "decimal commas": lambda t: t.replace(".", ",").replace(" ", ";"),
    "commas between": lambda t: t.replace(" ", ",").replace("\n", ",,\r\n"),
    "remarks": lambda t: t.replace("N\n", "N: (millions)\n# by age\n\n#1 2 3\n"),
    "values beside the name": lambda t: t.replace("M\n", "M = "),
    "other case": str.lower,
}


@pytest.mark.parametrize("how", SAVED)
def test_however_it_was_saved(ifop, how):
    path = ifop()
    path.write_text(SAVED[how](path.read_text()), "utf-16")
    check_history(mse.load_stock(path))


def test_other_blocks_can_be_named_and_missing_biology_given(ifop):
    path = ifop({"N": None, "Nedad": A.n, "M": None})
    with pytest.raises(mse.InputError, match=r"--block numbers=NAME\); the blocks are .* Nedad"):
        mse.load_stock(path)
    with pytest.raises(mse.InputError, match=r"blocks={'natural_mortality': 0\.2}"):
        mse.load_stock(path, blocks={"numbers": "Nedad"})
    check_history(mse.load_stock(path, blocks={"numbers": "Nedad", "natural_mortality": A.m}))
    flags = ("--block", "numbers=Nedad", "--block", "natural_mortality=0.5,0.3,0.2,0.2,0.2")
    ran = command("stock", path, *flags, "--csv")
    assert float(ran.out.split()[-1].split(",")[1]) == pytest.approx(SSB[-1], 1e-5)


def test_the_reports_own_series_show_a_wrong_block(ifop):
    with pytest.warns(mse.InputWarning, match="spawning is at the start|spawning biomass departs"):
        stock = mse.load_stock(ifop(), blocks={"weight": "Wmed"})
    assert mse.ImportCheck(stock).departures["largest"]["ssb"] > 0.1
    with pytest.warns(mse.InputWarning, match=r"catch departs .* by up to 9\.1%"):
        mse.load_stock(ifop(), blocks={"catch_weight": "Wini"})
    with pytest.warns(mse.InputWarning, match="nothing checks the biology"):
        mse.load_stock(ifop({"SSB": None}))


def test_draws_keep_the_catches_and_spread_the_last_year_as_the_std_says(ifop):
    stock = mse.load_stock(ifop(), draws=255)
    past = resolve(stock).past
    last = past.spawning[:, -2]
    assert np.log(last).std() == pytest.approx(np.sqrt(np.log1p(0.2**2)), 0.03)
    assert (last[0], np.median(last)) == pytest.approx((SSB[-1], SSB[-1]), 1e-5)
    np.testing.assert_allclose(past.landings[:, :-1, 0], np.tile(CATCH, (255, 1)), 1e-6)
    assert np.all(stock.process_error == 1)
    few = mse.load_stock(ifop(), draws=2)
    np.testing.assert_allclose(resolve(few).past.spawning[:, -2], last[:2])
    with pytest.raises(mse.InputError, match="from another run"):
        load_quietly(ifop({"SSB": 1.1 * SSB}), draws=2)
    with pytest.raises(mse.InputError, match="draws can be at most"):
        mse.load_stock(ifop(), draws=10**9)


def test_the_jack_mackerel_model_has_fleets_and_kilotonnes(jjm):
    with pytest.warns(mse.InputWarning, match="millions and weights kg.*spawning is 0.6 into"):
        stock = mse.load_stock(jjm())
    assert [fleet.name for fleet in stock.fleets] == ["North", "South"]
    landed = [(A.caught * s * A.weight).sum(axis=1) for s in (SHARE, 2 * (1 - SHARE))]
    np.testing.assert_allclose(resolve(stock).past.landings[0, :-1].T, 1000 * np.array(landed))
    assert mse.ImportCheck(stock).departures["largest"]["ssb"] < 1e-5
    with pytest.raises(mse.InputError, match="do not sum to TotF"):
        mse.load_stock(jjm(F_age_2=None))


def test_a_printed_curve_is_the_stocks_unless_another_is_chosen(jjm):
    curves = {
        mse.BevertonHolt: lambda s: 12_000 * s / (900 + s),
        mse.Ricker: lambda s: 3 * s * np.exp(-s / 15_000),
    }
    for kind, curve in curves.items():
        stock = load_quietly(jjm(curve), limit_tonnes=2e6)
        ours, b0 = stock.recruitment.curve, stock.reference_points()["b0"][0] / 1000
        assert (type(ours), stock.recruitment.deviations.sigma) == (kind, 0.6)
        assert (ours.r0, ours.steepness * ours.r0) == pytest.approx((curve(b0), curve(b0 / 5)))
        assert stock.limit == mse.Tonnes(2e6)
    assert load_quietly(jjm(), steepness=0.9).recruitment.curve.steepness == 0.9
    assert "its stock-recruit curve" in load_quietly(jjm(np.sqrt)).origin.omitted[-1]


def test_the_reports_msy_and_forecast_check_the_future(jjm):
    """No stock holds so little, under any catch."""
    blocks = {
        "msy_mt": by_year(np.ones((12, 12))),
        "SSB_fut_1": [2013, 1],
        "Catch_fut_1": [2013, 9],
    }
    warnings = " ".join(mse.ImportCheck(load_quietly(jjm(**blocks))).warnings)
    assert all(words in warnings for words in ("output in 2013 departs", "our MSY", "our B0"))


REFUSED = {
    r"line 13: this row of N has 4 numbers": lambda t: t.replace(f" {A.n[3, 4]:.10g}\n", "\n"),
    r"line 8: M must hold numbers, not 'nan'": lambda t: t.replace("M\n0.5", "M\nnan"),
    r"\(M\): natural_mortality must be at least 0": lambda t: t.replace("M\n0.5", "M\n-0.5"),
    r"\(F\): fishing_mortality has 11 row": lambda t: t.replace(rows(A.f[3]), ""),
    r"\(years\): years must be whole": lambda t: t.replace("2004 2005", "2005 2004"),
    r"\(M\): the block is also at line 7": lambda t: t + "M\n0.3\n",
    r"no named blocks(?s:.*)We read": lambda t: "Convergence was reached\n",
}


@pytest.mark.parametrize("words", REFUSED)
def test_a_slip_is_refused_with_its_line(ifop, words):
    path = ifop()
    path.write_text(REFUSED[words](path.read_text()))
    with pytest.raises(mse.InputError, match=words):
        mse.load_stock(path)


def test_a_folder_of_tables_is_still_read_as_tables_beside_a_report(ifop):
    folder = ifop().parent
    long_table(A).to_csv(folder / "stock.csv", index=False)
    assert load_quietly(folder).origin.format == "tables at age"


def test_numbers_that_all_but_vanish(ifop):
    """Each overflowed or divided by zero when the reader was fuzzed."""
    tiny = np.where(YEARS == 2005, 1e-320, 1)
    for rep in ({"SSB": SSB * tiny}, {"desembarquepred": CATCH * tiny}, {"N": A.n * tiny[:, None]}):
        assert np.isfinite(load_quietly(ifop(rep)).history()["ssb"]).all()
    with pytest.raises(mse.InputError, match="last year has no spawners"):
        mse.load_stock(ifop({"N": A.n * (YEARS < 2012)[:, None]}), draws=2)


def test_a_report_of_absurd_length_is_refused(tmp_path):
    (tmp_path / "a.rep").write_text("N\n1\n" * 10**6)
    with pytest.raises(mse.InputError, match="limit of 200,000 lines"):
        mse.load_stock(tmp_path / "a.rep")


def test_damaged_words_end_in_a_stock_or_a_message(jjm):
    random, path = np.random.default_rng(0), jjm()
    words = path.read_text().replace("\n", " \n ").split(" ")
    for _ in range(60):
        damaged = list(words)
        damaged[random.integers(len(words))] = random.choice(["", "0", "-1", "1e308", "\n", "$M"])
        path.write_text(" ".join(damaged))
        with suppress(mse.InputError):
            assert np.isfinite(load_quietly(path).history()["ssb"]).all()


@pytest.mark.outside_data
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_ifops_anchoveta(outside):
    later = mse.load_stock(outside / "ifop_anchoveta_centrosur", draws=255)
    assert later.history()["ssb"].iloc[[0, -1]].tolist() == pytest.approx([426_528, 685_163], 1e-5)
    assert np.log(resolve(later).past.spawning[:, -2]).std() == pytest.approx(0.1813, 0.03)
    stock = mse.load_stock(outside / "ifop_anchoveta_cba2023")
    last = stock.history().iloc[-1]
    assert (last["ssb"], last["f"]) == pytest.approx((740_200, 0.321923), 1e-4)
    points = replace(stock, reference_years=(1997, 2022)).reference_points("f60")
    assert points["f60"][0] == pytest.approx(0.452356, 1e-3)
    assert quota_of_anchoveta(outside, (1997, 2022)) == pytest.approx(203_182, 0.005)
    check_five_rules(stock)


@pytest.mark.outside_data
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_jack_mackerel(outside):
    stock = load_quietly(outside / "jjm_jack_mackerel")
    assert stock.history()["ssb"].iloc[-1] == pytest.approx(17_737_700, 1e-5)
    points = stock.reference_points(["b0", "msy", "bmsy"]).iloc[0] / 1000
    assert points.tolist() == pytest.approx([25_883.3, 1783.2, 8744.2], 1e-4)
    assert projected(stock, mse.ConstantCatch(0.0), 1, "spawning_output")[0] == pytest.approx(
        19_157_800, 1e-3
    )
    check_five_rules(stock)
