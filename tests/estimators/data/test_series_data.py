import numpy as np
import pytest

import mse
from estimators.data.series import read_series
from operating_models.errors import InputWarning


@pytest.fixture
def read(tmp_path):
    def read_(text, **options):
        (tmp_path / "in.csv").write_text(text, encoding="utf-8")
        return read_series(tmp_path / "in.csv", **options)

    return read_


def test_indices_with_cvs_in_any_order(read):
    data = read("Año;Captura (kt);CPUE;Norte;Norte_cv\n2002;1,5;;7;0,3\n2001;2,5;4;8;\n")
    observed = data.observations
    assert (observed.first_year, data.dated, data.states_cv) == (2001, True, False)
    np.testing.assert_array_equal(observed.catch.values, [[2500, 1500]])
    np.testing.assert_array_equal(observed.index("CPUE").values, [[4, np.nan]])
    np.testing.assert_array_equal(observed.index("Norte").cv, [0.3, 0.3])


def test_effort_gives_a_cpue_where_there_is_any(read):
    data = read("year,day,catch,effort\n1999,3,10,2\n1999,4,0,0\n1999,6,9,3\n")
    assert (data.observations.first_year, data.dated) == (3, False)
    np.testing.assert_array_equal(data.observations.index().values, [[5, np.nan, np.nan, 3]])


@pytest.mark.parametrize(
    "text",
    [
        "year,month,cpue\n2007,12,5\n2008,1,4\n",
        "año,mes,cpue\n2007,Diciembre,5\n2008,ene,4\n",
        "date,cpue\n2007-12,5\n2008-01-15,4\n",
        "month,cpue\nDec,5\nJan,4\n",
    ],
)
def test_months(read, text):
    observed = read(text).observations
    assert observed.steps_per_year == 12
    np.testing.assert_array_equal(observed.index().values[0], [np.nan] * 11 + [5, 4])


def test_columns_may_be_chosen_and_the_rest_are_reported(read):
    with pytest.warns(InputWarning, match="not used: cpue"):
        data = read("year,catch,cpue,Trawl\n1,2,3,4\n", indices=["trawl"])
    assert [series.name for series in data.observations.indices] == ["Trawl"]


def test_a_standard_error_is_not_an_index(read):
    with pytest.warns(InputWarning, match="not used: cpue_se"):
        assert len(read("year,catch,cpue,cpue_se\n1,2,3,4\n").observations.indices) == 1


def test_a_zero_index_is_reported(read):
    with pytest.warns(InputWarning, match="cpue is 0 in 1 rows"):
        read("year,catch,cpue\n1,2,3\n2,2,0\n")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,catch,cpue\n2001,1,1\n2001,2,2\n", "line 3: year 2001 repeats"),
        ("year,catch,cpue\n2001,1,1\n2003,2,2\n", "no row for 2002"),
        ("year,catch,cpue\n2001,1,1\n2002,,2\n", "line 3: catch must be a number"),
        ("year,catch,cpue\n2001,1,-99\n", "line 2.*at least 0"),
        ("year,catch,x\n2001,1,1\n", "no column is an effort or an index"),
        ("year,cpue\n2001,1\n", "no column is called catch"),
        ("year,catch,effort\n2001,1,1\n2002,1,0\n", "line 3: there is a catch, but no effort"),
        ("year,month,catch,cpue\n2001,13,1,1\n", "at most 12"),
        ("date,catch,cpue\n01/02/2007,1,1\n", "ambiguous.*--unit date=dmy"),
        ("year,catch,cpue\n2001,1,1\n200200,1,1\n", "line 3: the rows span"),
    ],
)
def test_mistakes_are_placed(read, text, message):
    with pytest.raises(mse.InputError, match=f"in.csv.*{message}"):
        read(text, whole=True)


@pytest.mark.parametrize("other", ["cpue_lower", "CPUE hi95", "log_cpue", "cpue_stderr"])
def test_what_is_said_about_an_index_is_not_fitted_as_another(read, other):
    with pytest.warns(InputWarning, match=f"not used: {other}"):
        data = read(f"year,catch,cpue,{other}\n2001,5,3,0\n2002,5,4,1\n")
    assert [index.name for index in data.observations.indices] == ["cpue"]


def test_the_row_numbers_that_pandas_calls_index_are_not_fitted(read):
    data = read("index,year,catch,cpue\n0,2001,5,3\n1,2002,5,4\n")
    assert [index.name for index in data.observations.indices] == ["cpue"]


def test_a_cv_with_no_separator_in_its_heading_is_no_index(read):
    (index,) = read("year,catch,CPUE,CVcpue\n2001,5,3,0.4\n2002,5,4,0.4\n").observations.indices
    assert index.cv.tolist() == [0.4, 0.4]


def test_cvs_in_percent(read):
    assert read("year,cpue,cv (%)\n2001,3,8\n").observations.index().cv.tolist() == [0.08]
    with pytest.raises(mse.InputError, match="line 2: cv must be a share"):
        read("year,cpue,cv\n2001,3,20\n")


def test_one_cv_for_two_indices_is_not_dropped_in_silence(read):
    with pytest.warns(InputWarning, match="not used: cv"):
        read("year,cpue,survey,cv\n2001,3,4,0.5\n")
