import warnings

import numpy as np
import pandas as pd
import pytest
from assessments import (
    YEARS,
    assessment,
    check_five_rules,
    matrix_file,
    spawning_biomass,
    write_suite,
)
from helpers import command

import mse
from operating_models.readers.lowestoft import read_data, recognises
from operating_models.readers.lowestoft.files import read_matrix
from operating_models.simulation.operating_model import resolve
from validation.imports import load_quietly

pytestmark = pytest.mark.filterwarnings(
    "error::mse.InputWarning", "ignore:.*Eggs in 2013 is dropped:mse.InputWarning"
)
A = assessment()
TONNES = (A.caught * 1.1 * A.weight).sum(axis=1)


@pytest.fixture
def suite(tmp_path):
    return write_suite(tmp_path / "cod", A)


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


def test_data_to_fit(suite):
    with pytest.warns(mse.InputWarning, match="Eggs in 2013 is dropped"):
        data, assumptions = read_data(suite)
    assert data.time.tolist() == YEARS.tolist()
    np.testing.assert_allclose(data.catch.at_age[0], A.caught)
    np.testing.assert_allclose(data.catch.values[0], TONNES)
    trawl, eggs = data.indices
    assert (trawl.name, trawl.measure, trawl.timing) == ("Summer trawl", "numbers", 0.5)
    assert trawl.selectivity.tolist() == [1, 1, 1, 0, 0]
    expected = (A.n * np.exp(-0.5 * (A.f + A.m)) * [0.01, 0.02, 0.02, 0, 0])[2:]
    np.testing.assert_allclose(trawl.at_age[0, 2:], expected)
    np.testing.assert_allclose(trawl.values[0], [np.nan, np.nan, *expected.sum(axis=1)])
    assert eggs.measure == "spawning"
    np.testing.assert_array_equal(eggs.values[0, -4:], [50, np.nan, 70, 80])
    biology = assumptions.biology
    assert (biology.fishing_before_spawning.mean(), biology.spawning_time.mean()) == (0.25, 0.5)


def test_a_survey_year_that_lacks_an_age_has_no_total(suite):
    (suite / "survey.dat").write_text("S\n101\n1st\n2001 2002\n1 1 0 1\n4 6\n1 1 2 3\n1 -1 2 3\n")
    survey = read_data(suite)[0].index("1st")
    np.testing.assert_array_equal(survey.at_age[0, :2, 3:], [[1, 5], [np.nan, 5]])
    np.testing.assert_array_equal(survey.values[0, :2], [6, np.nan])
    assert survey.timing is None


def test_a_stock_replays_and_its_surveys_go_on(suite):
    stock = mse.load_stock(suite, process_error=False)
    np.testing.assert_allclose(stock.history()["ssb"], spawning_biomass(A, 0.25, 0.5))
    np.testing.assert_allclose(stock.history()["catch"], TONNES)
    np.testing.assert_allclose(stock.sampling.indices[0].selectivity.ravel(), [0.5, 1, 1, 0, 0])
    assert mse.load_stock(suite / "cn.dat", real_data=False).observations is None


def test_a_folder_with_no_numbers_says_what_to_do(tmp_path):
    folder = write_suite(tmp_path / "cod", A, estimates=False)
    status, _, err = command("stock", folder)
    assert (status, recognises(folder)) == (2, True)
    assert "no numbers or fishing_mortality at age" in err and "mse assess catch-at-age" in err


@pytest.mark.parametrize("codes", [(12, 11), (13, 12), (28, 27)])
def test_an_index_of_files_known_only_by_their_codes(tmp_path, codes):
    contents = {2: 0.6 * A.caught, 22: 0.4 * A.caught, 3: A.weight, 23: 0.5 * A.weight}
    contents |= {4: A.weight, 5: A.m, 6: A.maturity, 7: 0 * A.m, 8: 0 * A.m}
    for code, values in contents.items():
        (tmp_path / f"x{code}.dat").write_text(matrix_file(values, code))
    (tmp_path / "a.dat").write_text(matrix_file(A.n, codes[0], title="Stock numbers"))
    (tmp_path / "b.dat").write_text(matrix_file(A.f, codes[1], title="Fishing mortality"))
    listed = "".join(f"C:\\VPA\\X{code}.DAT \r\n" for code in contents)
    (tmp_path / "ind").write_text(f"My sole\r\n1\r\n{listed}****\r\n")
    for path in (tmp_path, tmp_path / "ind"):
        with pytest.warns(mse.InputWarning, match="no survey goes on"):
            stock = mse.load_stock(path)
        whole = (A.caught * A.weight).sum(axis=1)
        assert stock.name == "My sole"
        np.testing.assert_allclose(stock.history()["catch"], 0.6 * whole)
        np.testing.assert_allclose(stock.observations.catch.values[0], (0.6 + 0.4 * 0.5) * whole)


def test_prefixed_names_spare_files_and_remarks(suite):
    for file in suite.glob("??.dat"):
        file.rename(suite / f"Cod{file.name}")
    (suite / "mo_raw.dat").write_text(matrix_file(A.maturity / 2, 6))
    edit(suite / "survey.dat", "Eggs", "#Eggs")
    edit(suite / "survey.dat", "1 90\n", "1 90\nRevised in May\n")
    with pytest.warns(mse.InputWarning, match=r"not carried over: the file.s. mo_raw.dat"):
        stock = mse.load_stock(suite, process_error=False)
    np.testing.assert_allclose(stock.history()["ssb"], spawning_biomass(A, 0.25, 0.5))
    assert [series.name for series in stock.observations.indices] == ["Summer trawl", "survey Eggs"]


def test_older_ages_fold_into_the_plus_group_of_the_estimates(suite):
    ages = np.arange(1, 7)
    caught = np.c_[A.caught[:, :4], np.outer(A.caught[:, 4], [0.75, 0.25])]
    weight = 1.1 * np.c_[A.weight[:, :4], np.outer(A.weight[:, 4], [0.9, 1.3])]
    (suite / "cn.dat").write_text(matrix_file(caught, ages=ages))
    (suite / "cw.dat").write_text(matrix_file(weight, ages=ages))
    catch = mse.load_stock(suite).observations.catch
    np.testing.assert_allclose(catch.at_age[0], A.caught)
    np.testing.assert_allclose(catch.values[0], TONNES)


HEAD = "M\n1 5\n2001 2002\n1 3\n"
FULL = [[0.5, 0.25, 0.125], [0.4, 0.3, 0.2]]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (HEAD + "1\n.5 .25 .125\n\n4e-1\t0.3 2.0D-1 # revised\n\x1a", FULL),
        (HEAD + "1\n.5 .25\n.125\n.4 .3\n.2\n", FULL),
        (HEAD + "1\n0,5 0,25 0,125\n0,4 0,3 0,2\n", FULL),
        ("M,,\n1,5,\n2001,2002,\n1,3,\n1,,\n.5,.25,.125\n.4, .3, .2,\n", FULL),
        ("\n1;5\n2001;2002\n1;3\n1\n0,5;0,25;0,125\n0,4;0,3;0,2", FULL),
        ("A note\n" + HEAD + "2 by age\n.5 .25 .125\n", [FULL[0]] * 2),
        (HEAD + "1\n2001 .5 .25 .125\n2002 .4 .3 .2\n", FULL),
        (HEAD + "1\n.5 .25 .125 (old)\n.4 .3 .2\n", FULL),
        (HEAD + "3\n.2\n.2\n", [[0.2] * 3] * 2),
        (HEAD + "5\n.2\n.3\n", [[0.2] * 3, [0.3] * 3]),
    ],
    ids=range(10),
)
def test_layouts_and_spellings(tmp_path, text, expected):
    (tmp_path / "nm.dat").write_text(text, encoding="utf-16")
    block = read_matrix(tmp_path / "nm.dat", "natural_mortality")
    assert block.complete(np.array([2001, 2002]), np.arange(1, 4))[0, :, 0].tolist() == expected


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("nm.dat", "0.5 0.3", "-0.5 0.3", "nm.dat, line 6: natural_mortality must be at least 0"),
        ("nm.dat", "0.5 0.3", "0.3", "nm.dat, line 6: year 2001 has 4 values, but needs 5"),
        ("nm.dat", "0.5 0.3", "1 0.5 0.3", "nm.dat, line 6: year 2001 has 6 values"),
        ("nm.dat", "0.5 0.3", "0.5 O.3", "nm.dat, line 6: expected a number, not 'O.3'"),
        ("nm.dat", "0.5 0.3", "1,234 0.3", "nm.dat, line 6: '1,234' is ambiguous"),
        ("nm.dat", "0.5 0.3", "NA 0.3", "nm.dat: .* no value for year 2001, age 1"),
        ("nm.dat", "2012", "2013", "nm.dat, line 17: the file ends before year 2013"),
        ("nm.dat", "2012", "99999999999", "nm.dat, line 3: the years pass the limit"),
        ("nm.dat", "5\n1\n", "5\n4\n", "nm.dat, line 5: the layout must be"),
        ("sw.dat", "0.9", "1e308", "sw.dat, line 6: weight must be between 0 and 1e.30"),
        ("mo.dat", "0.8", "80", "mo.dat, line 6: maturity must be between 0 and 1"),
        ("pf.dat", "2001 2012", "2001-2012", "pf.dat, lines 1 to 5: not a Lowestoft header"),
        ("survey.dat", "0.4 0.6", "4 6", "survey.dat, line 5: Summer trawl: expected two codes"),
        ("survey.dat", "1 90\n", "", "survey.dat, line 24: the file ends before Eggs in 2013"),
        ("fit.csv", "2001,2,", "2001,1,", "fit.csv, line 3: .* repeated from line 2"),
    ],
)
def test_a_fault_names_the_file_the_line_and_the_cause(suite, file, old, new, message):
    edit(suite / file, old, new)
    with pytest.raises(mse.InputError, match=message):
        mse.load_stock(suite)


def test_doubts_are_told(suite):
    (suite / "pm.dat").unlink()
    (suite / "tag.dat").write_text("released recaptured\n")
    (suite / "caton.txt").write_text(matrix_file(TONNES[:, None] / 1000, 1, layout=5))
    edit(suite / "nm.dat", "0.5 0.3 0.2 0.2 0.2\n", "0.5 0.3 0.2 0.2 0.2\n" * 2)
    (suite / "sw.dat").write_text(matrix_file(np.r_[A.weight, A.weight[:1]]))
    status, _, err = command("stock", suite)
    assert status == 0
    for doubt in (
        "no file holds spawning_time",
        "tag.dat",
        "1e+03 times",
        "sw.dat, line 18: 1 row",
    ):
        assert doubt in err


def test_an_imported_stock_runs_the_five_rules(suite):
    check_five_rules(load_quietly(suite))


@pytest.mark.outside_data
@pytest.mark.parametrize("name", ["ices_sam_nscod", "ices_sam_mack"])
def test_sam_fits_replay_to_their_own_summaries(outside, name):
    stock = load_quietly(outside / name, f_ages=(2, 4) if "cod" in name else (4, 8))
    known = pd.read_csv(outside / name / "sam_summary.csv")[["year", "ssb", "tsb", "fbar"]]
    np.testing.assert_allclose(stock.history()[["time", "ssb", "biomass", "f"]], known, rtol=1e-6)
    check_five_rules(stock)


@pytest.mark.outside_data
def test_the_herring_vpa_departs_only_in_its_plus_group(outside):
    folder = outside / "ices_vpa_her_irlw"
    n, f, caught = (np.loadtxt(folder / f"{x}.txt", skiprows=5) for x in ("n", "f", "canum"))
    plain = load_quietly(folder / "index.txt", process_error=False)
    np.testing.assert_allclose(resolve(plain).past.numbers[0, :-1, :-1], n[:, :-1], rtol=2e-3)
    stock = load_quietly(folder)
    np.testing.assert_allclose(resolve(stock).past.numbers[0, :-1], n, rtol=1e-9)
    np.testing.assert_allclose(stock.history()["f"], f.max(axis=1))
    np.testing.assert_array_equal(read_data(folder)[0].catch.at_age[0], caught)
    check_five_rules(stock)


def test_estimates_in_millions_beside_files_in_thousands(suite):
    table = pd.read_csv(suite / "fit.csv")
    table.assign(N=table.N / 1000).rename(columns={"N": "N (millions)"}).to_csv(
        suite / "fit.csv", index=False
    )
    history = mse.load_stock(suite).history()
    np.testing.assert_allclose(history["ssb"], spawning_biomass(A, 0.25, 0.5))
    np.testing.assert_allclose(history["catch"], TONNES)


def test_a_cut_within_the_last_number_is_doubted(tmp_path):
    (tmp_path / "cn.dat").write_text(matrix_file(np.full(A.n.shape, 1234))[:-3])
    with pytest.warns(mse.InputWarning, match="line 17: the file ends in '12'"):
        read_matrix(tmp_path / "cn.dat", "catch_numbers")


def test_a_needed_file_that_the_index_does_not_list_is_read_with_a_warning(suite):
    listed = "".join(f"{name}.dat\n" for name in ("cn", "cw", "sw", "mo", "pf", "pm"))
    (suite / "index.txt").write_text(f"Cod\n1\n{listed}")
    with pytest.warns(mse.InputWarning, match="no file of natural_mortality, so nm.dat is read"):
        biology = read_data(suite)[1].biology
    np.testing.assert_array_equal(biology.natural_mortality.ravel(), A.m[0])


@pytest.mark.parametrize(
    ("name", "said", "measures"),
    [("FIDX", "so it is left out", []), ("North", "taken as spawning biomass", ["spawning"])],
)
def test_a_series_without_ages_is_never_guessed_in_silence(suite, name, said, measures):
    edit(suite / "survey.dat", "Eggs\n2009 2013", f"{name}\n2008 2012")
    with pytest.warns(mse.InputWarning, match=f"{said}.* --column {name}=biomass"):
        assert [index.measure for index in read_data(suite)[0].indices[1:]] == measures
    stock = mse.load_stock(mse.Tables(suite, columns={name: "biomass", "Summer trawl": None}))
    assert [index.measure for index in stock.observations.indices] == ["biomass"]
    with pytest.raises(mse.InputError, match=f"must be one of 'Summer trawl', '{name}'"):
        read_data(mse.Tables(suite, columns={"South": None}))


def test_a_survey_of_one_age_makes_a_stock_and_a_missing_age_is_told(suite):
    young = "".join(f"1 {n / 100}\n" for n in A.n[:, 0])
    edit(suite / "survey.dat", "102\n", f"103\nYoung\n2001 2012\n1 1 0 0\n1 1\n{young}")
    edit(suite / "survey.dat", "\n1 3\n2 ", "\n1 3\n2 -")
    with pytest.warns(mse.InputWarning, match="Summer trawl lacks an age in 1 of its 10 years"):
        fit = mse.assess(mse.CatchAtAge(), mse.Tables(suite, columns={"Eggs": None}))
    assert fit.method.compositions == "lognormal"
    with warnings.catch_warnings(action="ignore", category=mse.InputWarning):
        assert fit.to_stock().sampling.indices[0].age_samples == 0


@pytest.mark.parametrize(
    ("factors", "said"),
    [
        ({"sw": 1e3}, "sw.dat: these weights are taken as grams"),
        ({"sw": 1e3, "cw": 1e3}, "weights are taken as grams"),
        ({"cn": 1e3, "caton": 1}, "taken as single fish"),
        ({"N": 1e3}, "N is multiplied by 0.001"),
        ({"N": 1e-3}, "N is multiplied by 1000"),
    ],
)
def test_grams_and_single_fish_are_caught(suite, factors, said):
    usual = {"sw": A.weight, "cw": 1.1 * A.weight, "cn": A.caught}
    for name in set(factors) & set(usual):
        (suite / f"{name}.dat").write_text(matrix_file(factors[name] * usual[name]))
    if "caton" in factors:
        (suite / "caton.dat").write_text(matrix_file(TONNES[:, None], layout=5))
    table = pd.read_csv(suite / "fit.csv")
    table.assign(N=table.N * factors.get("N", 1)).to_csv(suite / "fit.csv", index=False)
    with pytest.warns(mse.InputWarning, match=said):
        stock = mse.load_stock(suite)
    np.testing.assert_allclose(stock.history()["ssb"], spawning_biomass(A, 0.25, 0.5))
    np.testing.assert_allclose(stock.observations.catch.values[0], TONNES)


def test_a_doubtful_unit_is_told_and_can_be_stated(suite):
    (suite / "cn.dat").write_text(matrix_file(1e3 * A.caught))
    with pytest.warns(mse.InputWarning, match="t a year, if they are thousands and kg"):
        read_data(suite)
    data = read_data(mse.Tables(suite, units={"catch_numbers": "fish"}))[0]
    np.testing.assert_allclose(data.catch.values[0], TONNES)


def test_a_plus_group_that_changed_and_an_m_that_ends_early(suite):
    caught, weight = A.caught.copy(), A.weight.copy()
    caught[:3, -2] += caught[:3, -1]
    caught[:3, -1] = weight[:3, -1] = np.nan
    (suite / "cn.dat").write_text(matrix_file(caught))
    (suite / "sw.dat").write_text(matrix_file(weight))
    (suite / "nm.dat").write_text(matrix_file(A.m[:-1], years=YEARS[:-1]))
    with pytest.warns(mse.InputWarning, match="3 years .* past age 4|carried to 2012") as caught_:
        data, assumptions = read_data(suite)
    assert len([w for w in caught_ if "Eggs" not in str(w.message)]) == 2
    np.testing.assert_allclose(data.catch.at_age[0, :, -1], A.caught[:, -2:].sum(axis=1))
    np.testing.assert_allclose(assumptions.biology.natural_mortality[0, -1].ravel(), A.m[0, :-1])
