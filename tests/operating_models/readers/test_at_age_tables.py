import io
import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from assessments import (
    AGES,
    YEARS,
    assessment,
    check_five_rules,
    long_table,
    spawning_biomass,
    wide_tables,
)
from helpers import command

import mse
from mse.cli import main
from operating_models.simulation.operating_model import resolve

pytestmark = pytest.mark.filterwarnings("error::mse.InputWarning")
A = assessment()


def stacked():
    return pd.concat(wide_tables(A), names=["quantity"]).reset_index()


def excel(folder):
    with pd.ExcelWriter(folder / "stock.xlsx") as writer:
        sheets = ("Abundancia", "F", "M", "Peso", "Madurez")
        for sheet, table in zip(sheets, wide_tables(A).values(), strict=True):
            table.rename(columns={5: "5+"}).to_excel(writer, sheet_name=sheet, startrow=2)
    return folder / "stock.xlsx"


def files(folder):
    for name, table in wide_tables(A).items():
        table.rename_axis(None).to_csv(folder / f"{name}.csv")
    return folder


def spanish(folder):
    table = long_table(A).set_axis(["Año", "Edad", "N", "F", "M", "Peso", "Madurez"], axis=1)
    table.to_csv(folder / "a.csv", sep=";", decimal=",", index=False, encoding="cp1252")
    return folder / "a.csv"


def prefixed(_):
    tables = zip(("N", "F", "M", "wt", "mat"), wide_tables(A).values(), strict=True)
    return pd.concat([table.add_prefix(f"{name}_") for name, table in tables], axis=1)


def flr(_):
    table = long_table(A).set_axis("year age stock.n harvest m stock.wt mat".split(), axis=1)  # noqa: SIM905
    table = table.melt(["year", "age"], var_name="slot", value_name="data")
    return table.assign(unit="unique", season="all", area="unique", iter=1)


LAYOUTS = {
    "long": lambda _: long_table(A).sample(frac=1, random_state=1),
    "stacked": lambda _: stacked().rename(columns={1: "1E+00"}),
    "pivoted": lambda _: long_table(A).pivot(index="year", columns="age"),
    "dict": lambda _: wide_tables(A),
    "years across": lambda _: {
        k: v.rename_axis(columns="age").T for k, v in wide_tables(A).items()
    },
    "biology by age alone": lambda _: [
        long_table(A).drop(columns=["natural_mortality", "maturity"]),
        pd.DataFrame({"age": AGES, "M": A.m[0], "maturity": A.maturity[0]}),
    ],
    **{f.__name__: f for f in (excel, files, spanish, prefixed, flr)},
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_replays_the_assessment(tmp_path, layout):
    stock = mse.load_stock(LAYOUTS[layout](tmp_path), process_error=False)
    history = stock.history()
    assert history["time"].tolist() == YEARS.tolist()
    np.testing.assert_allclose(history["ssb"], spawning_biomass(A))
    np.testing.assert_allclose(history["catch"], (A.caught * A.weight).sum(axis=1))
    np.testing.assert_allclose(history["f"], A.f.max(axis=1))


def test_a_last_year_of_survivors_is_left_out_and_named():
    survivors = pd.DataFrame({"year": 2013, "age": AGES[1:], "numbers": 1.0})
    with pytest.warns(mse.InputWarning, match="numbers of 2013, a year with no F"):
        assert mse.load_stock(pd.concat([long_table(A), survivors])).last_year == 2012


def test_draws_become_replicates():
    draws = {label: assessment(label) for label in (1, 2, 10)}
    table = pd.concat([long_table(a).assign(iter=label) for label, a in draws.items()])
    stock = mse.load_stock(table, steepness=0.9)
    expected = [spawning_biomass(a) for a in draws.values()]
    np.testing.assert_allclose(resolve(stock).past.spawning[:, :-1], expected)
    assert stock.reference_points()["f40"].nunique() == 3
    with pytest.raises(mse.InputError, match="numbers has no value for draw 10, year 2012, age 5"):
        mse.load_stock(table.iloc[:-1])


def test_one_wrong_draw_is_not_hidden_by_the_median():
    tables = [long_table(A).assign(draw=draw) for draw in range(3)]
    tables[2]["natural_mortality"] *= 1.5
    with pytest.warns(mse.InputWarning, match="departs from the source's"):
        mse.load_stock(pd.concat(tables), process_error=False)


def test_two_sexes_spawn_by_their_females():
    males = long_table(A).assign(sex="M", weight=1.0)
    history = mse.load_stock(pd.concat([males, long_table(A).assign(sex="F")])).history()
    np.testing.assert_allclose(history["ssb"], spawning_biomass(A))
    np.testing.assert_allclose(history["biomass"], (A.n * (A.weight + 1)).sum(axis=1))


def test_units_timing_discards_and_mean_f():
    table = long_table(A).assign(m_spwn=0.5, harvest_spwn=0.2, landed_share=0.75)
    table["N_millions"] = table.pop("numbers") / 1000
    with pytest.raises(mse.InputError, match="units of both"):
        mse.load_stock(table)
    table["weight (g)"] = table.pop("weight") * 1000
    history = mse.load_stock(table, f_ages=(2, 4)).history()
    np.testing.assert_allclose(history["ssb"], spawning_biomass(A, 0.2, 0.5))
    np.testing.assert_allclose(history["catch"], 0.75 * (A.caught * A.weight).sum(axis=1))
    np.testing.assert_allclose(history["f"], A.f[:, 1:4].mean(axis=1))


def test_numbers_that_do_not_follow_from_f_and_m(tmp_path):
    table = long_table(A)
    table.loc[(table["year"] == 2012) & (table["age"] > 1), "numbers"] *= 1.25
    with pytest.warns(
        mse.InputWarning, match=r"departs from the source's by up to 20.0% \(in 2012"
    ):
        plain = mse.load_stock(table, process_error=False)
    assert mse.ImportCheck(plain).departures.loc["ssb", "last"] == pytest.approx(-0.2)
    with pytest.warns(mse.InputWarning, match="do not follow from its F and M.* 20.0%"):
        kept = mse.load_stock(table)
    assert kept.history()["ssb"].iloc[-1] == pytest.approx(1.25 * spawning_biomass(A)[-1])
    assert kept.reference_points()["f40"][0] == plain.reference_points()["f40"][0]
    lines = {line.get_label(): line for line in mse.ImportCheck(kept).plot().axes[0].lines}
    np.testing.assert_allclose(lines["From F and M alone"].get_ydata(), spawning_biomass(A))


def test_what_is_not_read_is_named():
    with pytest.warns(mse.InputWarning, match="not carried over: column 'cach_weight'"):
        stock = mse.load_stock(long_table(A).assign(cach_weight=1.0))
    assert mse.ImportCheck(stock).omitted == ("column 'cach_weight'",)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda t: t.drop(columns="maturity"), "needs maturity"),
        (lambda t: t.assign(maturity=t["maturity"] * 100), "line 3: maturity must be between"),
        (lambda t: t.assign(numbers=-t["numbers"]), "line 2: numbers must be at least 0"),
        (lambda t: pd.concat([t, t[5:6]]), "line 62: .*year 2002, age 1 is repeated from line 7"),
        (lambda t: t[t["year"] != 2005], "year 2006 follows 2004"),
        (lambda t: t[:-2], "no value for year 2012, age 4; .* cut off"),
        (lambda t: t.assign(weight=t["weight"].mask(t.index == 7)), "line 9: weight has an empty"),
        (lambda t: t.assign(year=t["year"].mask(t.index == 7)), "line 9: year must be a year"),
        (lambda t: t.assign(fishing_mortality=0), "0 throughout"),
        (lambda _: stacked().rename(columns={1: ""}), "line 1: .* headed '', which is no age"),
        (lambda t: t[:10], "three or more year classes"),
        (lambda t: t.set_axis(list("abcdegh"), axis=1), "line 1: neither an assessment"),
    ],
)
def test_a_fault_ends_the_command_with_one_message(tmp_path, spoil, message):
    spoil(long_table(A)).to_csv(tmp_path / "mine.csv", index=False)
    with pytest.raises(mse.InputError, match=f"mine.csv.*{message}"):
        mse.load_stock(tmp_path / "mine.csv")
    status, out, err = command("stock", tmp_path / "mine.csv")
    assert (status, out, err.count("\n")) == (2, "", 1)


def test_unknown_names_and_options():
    with pytest.raises(mse.InputError, match="did you mean 'chilean_hake'"):
        mse.load_stock("chilean hake")
    with pytest.raises(mse.InputError, match=r"'steepness'.*not 'stepness'"):
        mse.load_stock(long_table(A), stepness=0.8)
    assert mse.load_stock(long_table(A), sigma=0.123).recruitment.deviations.sigma == 0.123


def test_the_template_loads_draws_its_figure_and_runs_the_five_rules(tmp_path):
    path = tmp_path / "mine.csv"
    path.write_text(command("stock", "--template").out)
    status, out, err = command("stock", path, "--csv", "--figure", tmp_path / "check.png")
    assert (status, "warning" in err, "ssb: within 0.00%" in err) == (0, False, True)
    assert out.startswith("time,ssb,biomass,recruits,f,catch,dynamic_depletion\n2015,")
    assert (tmp_path / "check.png").read_bytes().startswith(b"\x89PNG")
    stock = mse.load_stock(path)
    last = command("stock", path).out.split("\n2024")[1].split("\n")[0].split()
    static = stock.history()["ssb"].iloc[-1] / stock.reference_points()["b0"][0]
    assert float(last[-1]) == pytest.approx(static, rel=1e-3)
    check_five_rules(stock)


def test_a_terminal_without_accents_still_gets_its_table(tmp_path, monkeypatch):
    long_table(A).to_csv(tmp_path / "caballa_perú.csv", index=False)
    out = io.TextIOWrapper(io.BytesIO(), encoding="ascii", write_through=True)
    monkeypatch.setattr("sys.stdout", out)
    monkeypatch.setattr("sys.argv", ["mse", "stock", str(tmp_path / "caballa_perú.csv")])
    with pytest.raises(SystemExit, match="0"):
        main()
    assert b"caballa_per\\xfa (assessment)" in out.buffer.getvalue()


def points(*arguments):
    status, out, err = command("reference-points", *arguments, "--csv")
    assert status == 0, err
    return pd.read_csv(io.StringIO(out), index_col="name")["value"], err


def test_reference_points_of_a_table_match_the_closed_form(tmp_path):
    # With nothing changing by age, spawning per recruit is 1 / (1 - exp(-Z)).
    path = tmp_path / "ages.csv"
    path.write_text("edad;M;peso;madurez;selectividad\n2+;0,3;1;1;0,5\n1;0,3;1;1;0,5\n")

    def f_for(share):
        return -math.log(1 - (1 - math.exp(-0.3)) / share) - 0.3

    found, err = points(path)
    assert found["f40"] == pytest.approx(f_for(0.4)) == found["fb40"]
    assert "no --steepness" in err and "fmax does not exist" in err
    found, _ = points(path, "--steepness", 0.6)
    assert found["fb40"] == pytest.approx(f_for((0.4 * (5 * 0.6 - 1) + 0.4) / (4 * 0.6)))
    assert mse.per_recruit_points(path, steepness=0.6)["fmsy"] == pytest.approx(found["fmsy"])
    assert command("reference-points", path, "--steepness", 0.1).status == 2
    path.write_text("age,M,weight,maturity,selectivity\n1,.2,1,1,1\n3,.2,1,1,1\n")
    assert "line 3: ages must be a year apart" in command("reference-points", path).err


def test_reference_points_of_a_stock_include_its_own_target(tmp_path):
    long_table(A).to_csv(tmp_path / "mine.csv", index=False)
    stock = mse.load_stock(tmp_path / "mine.csv", steepness=0.9)
    found, _ = points(tmp_path / "mine.csv", "--steepness", 0.9)
    assert found["fmsy"] == pytest.approx(stock.reference_points()["fmsy"][0])
    replace(stock, target=0.6).save(tmp_path / "mine.stock")
    found, _ = points(tmp_path / "mine.stock")
    assert 0 < found["fb60"] < found["fb40"]


@pytest.mark.outside_data
def test_plaice_reference_points_match_flbrp(outside):
    folder = outside / "per_recruit_ple4"
    found, _ = points(folder / "inputs.csv", "--f-ages", 2, 6)
    known = pd.read_csv(folder / "refpts.csv", index_col="refpt")["harvest"]
    np.testing.assert_allclose(
        found[["f01", "fmax", "f30"]], known[["f0.1", "fmax", "spr.30"]], atol=1e-6
    )


def with_last_age(label):
    return {name: table.rename(columns={5: label}) for name, table in wide_tables(A).items()}


@pytest.mark.parametrize("label", [">=5", "5_plus", "5 y más", "X5."])
def test_other_spellings_of_the_plus_group(label):
    ssb = mse.load_stock(with_last_age(label)).history()["ssb"]
    np.testing.assert_allclose(ssb, spawning_biomass(A))


@pytest.mark.parametrize("label", ["+gp", ">4", "plus group"])
def test_a_plus_group_of_no_stated_age_is_not_dropped(label):
    with pytest.raises(mse.InputError, match="which is no age"):
        mse.load_stock(with_last_age(label))
    with pytest.raises(mse.InputError, match="which is no age"):
        mse.load_stock(prefixed(None).rename(columns={"N_5": f"N_{label}"}))


def test_a_unit_in_the_heading_of_the_values():
    table = long_table(A).rename(columns={"weight": "weight (kg)"})
    numbers = table[["year", "age"]].assign(**{"value (millions)": table.pop("numbers") / 1000})
    ssb = mse.load_stock({"numbers": numbers, "rest": table}).history()["ssb"]
    np.testing.assert_allclose(ssb, spawning_biomass(A))


def test_units_and_sexes_that_would_be_lost_are_refused():
    table = stacked()
    with pytest.raises(mse.InputError, match="weight is in g, so give the units of both"):
        mse.load_stock(table.assign(unit=np.where(table.quantity == "weight", "g", "")))
    table.loc[3, "quantity"] = "numbers (millions)"
    with pytest.raises(mse.InputError, match="numbers is not in the same unit throughout"):
        mse.load_stock(table)
    with pytest.raises(mse.InputError, match="for males, but not for females"):
        mse.load_stock(long_table(A).assign(sex="M"))
    with pytest.raises(mse.InputError, match="plus_group must be one of True, False"):
        mse.load_stock(long_table(A), plus_group="no")


def test_an_empty_column_is_named():
    with pytest.warns(mse.InputWarning, match="spawning_time, which has no values"):
        mse.load_stock(long_table(A).assign(spawning_time=np.nan))
