import io

import numpy as np
import pandas as pd
import pytest
from helpers import command, make_stock, observe

import mse
from estimators.data.ages import read_age_data
from operating_models.simulation.nominal import nominal_assumptions
from operating_models.simulation.operating_model import resolve


@pytest.fixture(scope="module")
def case():
    stock = make_stock(f=0.5, sampling=mse.Sampling((mse.Index(cv=0.3, timing=0.5),)))
    data, (year, age) = observe(stock)[1], np.meshgrid(np.arange(20), np.arange(8), indexing="ij")
    weight = stock.biology.weight.ravel()
    numbers = (
        data.catch.at_age[0] * (data.catch.values[0] / (data.catch.at_age[0] @ weight))[:, None]
    )
    at_age = pd.DataFrame(
        {
            "year": 2000 + year.ravel(),
            "age": 1 + age.ravel(),
            "catch": numbers.ravel(),
            "weight": weight[age.ravel()],
            "natural_mortality": 0.25,
            "maturity": stock.biology.maturity.ravel()[age.ravel()],
            "spawning_time": 0.4,
        }
    )
    surveys = pd.DataFrame(
        {
            "survey": "survey",
            "year": data.time.astype(int),
            "index": data.index().values[0],
            "timing": 0.5,
        }
    )
    return stock, data, at_age, surveys


def write(folder, **tables):
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    return folder


def test_the_command_gives_what_python_gives_on_the_same_data(case, tmp_path):
    stock, data, at_age, surveys = case
    ran = command(
        "assess",
        "catch-at-age",
        write(tmp_path, a=at_age, b=surveys),
        "--csv",
        "--set",
        "recruitment_sd=0.7",
        "--set",
        "steepness=0.75",
    )
    data = mse.Observations(
        2000, mse.Series(data.catch.values, 0.05, at_age=data.catch.at_age), data.indices
    )
    expected = mse.assess(
        mse.CatchAtAge(recruitment_sd=0.7), data, nominal_assumptions(resolve(stock))
    ).series
    table = pd.read_csv(io.StringIO(ran.out))
    assert list(table) == ["time", "ssb", "biomass", "recruits", "f"]
    assert table.to_numpy() == pytest.approx(expected[list(table)].to_numpy(), rel=1e-5)


def test_the_command_prints_errors_and_saves_figures(case, tmp_path):
    ran = command(
        "assess",
        "catch-at-age",
        write(tmp_path, a=case[2], b=case[3]),
        "--figures",
        tmp_path / "out",
    )
    assert ran.status == 0
    assert "catch at age" in ran.out
    drawn = {path.stem for path in (tmp_path / "out").glob("*.png")}
    assert drawn == {"series", "fits", "residuals", "selectivity", "stock_recruit"}


def test_yearly_tables_units_and_surveys_at_age(case):
    at_age = case[2].rename(columns={"catch": "catch_comp"}).assign(trawl_comp=1.0)
    yearly = pd.DataFrame(
        {
            "Año": [2001, 2002],
            "captura (kt)": [1.5, 0],
            "trawl_kt": [np.nan, 3],
            "trawl_cv": [np.nan, 0.2],
        }
    )
    surveys = pd.DataFrame(
        {"survey": "s", "year": [2003, 2003, 2004], "age": [2, 3, 2], "index": [5, 7, 1]}
    )
    data = read_age_data([at_age, yearly, surveys])[0]
    assert np.array_equal(data.catch.values[0, :4], [np.nan, 1500, 0, np.nan], equal_nan=True)
    assert (data.index("trawl").values[0, 2], data.index("trawl").cv[2]) == (3000, 0.2)
    assert data.index("s").selectivity.tolist() == [0, 1, 1, 0, 0, 0, 0, 0]
    # A year that lacks one of its ages has no total.
    assert np.array_equal(data.index("s").values[0, 2:5], [np.nan, 12, np.nan], equal_nan=True)


def test_a_missing_age_makes_its_year_a_gap_not_a_zero(case):
    at_age = case[2].assign(catch=case[2].catch.mask(case[2].index == 43))
    years = (
        mse.assess(mse.CatchAtAge(), [at_age, case[3]]).residuals.query("source == 'catch'").time
    )
    assert set(years) == set(range(2000, 2020)) - {2005}


def test_what_is_not_used_is_named(case):
    with pytest.warns(UserWarning, match="not used: sonar"):
        read_age_data([case[2].assign(sonar=1), case[3]])


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda t: t.drop(index=9), "weight has no value for year 2001, age 2"),
        (lambda t: t.assign(catch=-t.catch), "a.csv, line 2"),
        (lambda t: t.drop(columns="maturity"), "no column is called maturity"),
        (lambda t: t.drop(columns="catch"), "there is no catch"),
    ],
)
def test_bad_tables_end_in_one_message(case, tmp_path, spoil, message):
    ran = command("assess", "catch-at-age", write(tmp_path, a=spoil(case[2]), b=case[3]))
    assert (ran.status, ran.out) == (2, "")
    assert message in ran.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["vpa"], "'adapt'"),
        (["catch-at-age", "--set", "m=1"], "'natural_mortality'"),
        (["catch-at-age", "--set", "steepness=high"], "must be one number"),
    ],
)
def test_bad_arguments_end_in_one_message(tmp_path, arguments, message):
    ran = command("assess", arguments[0], tmp_path, *arguments[1:])
    assert ran.status == 2
    assert message in ran.err


@pytest.mark.parametrize(
    ("catch", "per_thousand", "weight", "per_kg"),
    [
        ("catch (thousands)", 1, "weight (g)", 1000),
        ("captura (millones)", 1e-3, "weight", 1),
        ("catch (fish)", 1000, "peso (gramos)", 1000),
        ("catch (thousands)", 1, "weight (t)", 1e-3),
        ("catch", 1e-3, "weight_g", 1000),
    ],
)
def test_the_units_in_the_headings_give_the_same_tonnes(case, catch, per_thousand, weight, per_kg):
    table = case[2].assign(catch=case[2].catch * per_thousand, weight=case[2].weight * per_kg)
    data = read_age_data([table.rename(columns={"catch": catch, "weight": weight})])[0]
    np.testing.assert_allclose(data.catch.values, case[1].catch.values)


def test_tonnes_are_not_taken_for_fish_nor_fish_for_tonnes(case):
    with pytest.raises(mse.InputError, match="unit of catch_t must be such as fish"):
        read_age_data([case[2].rename(columns={"catch": "catch_t"})])
    with pytest.raises(mse.InputError, match="unit of catch_n must be such as t"):
        read_age_data([case[2], pd.DataFrame({"year": [2000], "catch_n": [5]})])
    with pytest.raises(mse.InputError, match="must be such as t, kt, kg or g"):
        read_age_data([case[2].rename(columns={"weight": "weight (oz)"})])


def test_a_known_column_in_the_wrong_table_is_named_too(case):
    yearly = pd.DataFrame({"year": [2000], "catch": 5, "index": 3, "cv": 0.1})
    with pytest.warns(UserWarning, match="not used: cv"):
        read_age_data([case[2], yearly])
    with pytest.warns(UserWarning, match="not used: effort"):
        read_age_data([case[2], case[3].assign(effort=2)])


def test_a_folder_with_gzipped_tables_and_a_lock_file(case, tmp_path):
    case[3].to_csv(write(tmp_path, a=case[2]) / "b.csv.gz", index=False)
    (tmp_path / "~$a.xlsx").write_bytes(b"\0\1lock")
    assert [index.name for index in read_age_data(tmp_path)[0].indices] == ["survey"]


def test_a_yearly_table_with_gaps_is_no_lowestoft_file(case, tmp_path):
    text = "year,catch,cpue,cpue_cv\n2000,5,,\n2001,6,3,0.2\n2002,7,4,0.2\n"
    (write(tmp_path, a=case[2]) / "b.csv").write_text(text)
    assert read_age_data(tmp_path)[0].catch.values[0, :3].tolist() == [5, 6, 7]


@pytest.mark.parametrize("heading", ["survey", "Crucero"])
@pytest.mark.parametrize("apart", [False, True])
def test_a_column_of_numbers_headed_survey_is_an_index(heading, apart):
    biology = pd.DataFrame({"age": [1, 2], "M": 0.3, "weight": [0.1, 0.4], "maturity": [0, 1]})
    yearly = pd.DataFrame(
        {"year": [2020, 2021, 2022], heading: [4.5, np.nan, 3], f"{heading}_cv": 0.15, "catch": 9}
    )
    tables = [yearly.iloc[:, :3], yearly[["year", "catch"]]] if apart else [yearly]
    (index,) = read_age_data([*tables, biology])[0].indices
    assert index.name == heading
    np.testing.assert_array_equal(index.values, [[4.5, np.nan, 3]])
    np.testing.assert_array_equal(index.cv, 0.15)
