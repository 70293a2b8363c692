import numpy as np
import pandas as pd
import pytest

import mse

BIOLOGY = {"weight": [0, 0.3, 0.6, 1], "maturity": [0, 0.5, 1, 1], "M": [0.4, 0.3, 0.3, 0.3]}


def table():
    alive = 1000 * np.exp(-np.array([0, 0.6, 1.1, 1.6])) / [1, 1, 1, 1 - np.exp(-0.5)]
    by_age = pd.DataFrame({"age": [1, 2, 3, 4], "numbers": alive, "F": 0.2, **BIOLOGY})
    return pd.concat([by_age.assign(year=year) for year in range(2000, 2006)], ignore_index=True)


@pytest.mark.filterwarnings("error::operating_models.errors.InputWarning")
@pytest.mark.parametrize(
    ("column", "ages"),
    [("weight", [3, 4]), ("weight", [2]), ("maturity", [4]), ("maturity", [2, 3, 4]), ("M", [1])],
)
def test_a_zero_for_a_missing_value_takes_the_mean_of_other_years(column, ages):
    holed = table()
    holed.loc[(holed.year == 2004) & holed.age.isin(ages), column] = 0
    with pytest.warns(mse.InputWarning, match=f"is 0 in 2004 at age {ages[0]}.*as missing"):
        stock = mse.load_stock(holed)
    np.testing.assert_allclose(stock.history().ssb, mse.load_stock(table()).history().ssb)


def test_an_old_age_that_is_zero_in_every_year_is_named():
    holed = table()
    holed.loc[holed.age == 4, "weight"] = 0
    with pytest.warns(mse.InputWarning, match="weight is 0 in 2000 at age 4 and in 5 more.*kept"):
        mse.load_stock(holed)
