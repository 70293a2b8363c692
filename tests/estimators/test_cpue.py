import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import mse

YEAR, QUARTER, ZONE = (
    np.array([1.0, 1.4, 0.8, 0.6]),
    np.array([1.0, 1.3, 0.9, 0.7]),
    {"a": 1, "b": 2},
)


def logbook(trips=1500, noise=True, seed=0):
    """The fleet moves to the richer zone as the stock falls, which hides the fall."""
    random = np.random.default_rng(seed)
    year, quarter = random.integers(0, 4, (2, trips))
    zone = pd.Series(np.where(random.random(trips) < 0.15 + 0.23 * year, "b", "a"))
    cpue = 20 * YEAR[year] * QUARTER[quarter] * zone.map(ZONE)
    cpue *= random.gamma(4, 0.25, trips) if noise else 1
    return pd.DataFrame({"year": 2000 + year, "quarter": quarter + 1, "zone": zone, "cpue": cpue})


@pytest.mark.parametrize("model", [1, 2, 4, 5, 6])
def test_noise_free_trips_give_the_true_trend(model):
    value = mse.standardise_cpue(logbook(noise=False), model).index["value"]
    np.testing.assert_allclose(value / value[0], np.outer(YEAR, QUARTER).ravel(), rtol=1e-6)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("model", range(1, 7))
def test_cell_means_give_the_glm_of_every_trip(model):
    book, links = logbook(), sm.families.links
    additive, gaussian = "C(year) + C(quarter) + b", sm.families.Gaussian(links.Log())
    formula, family = {
        1: (f"np.log(cpue) ~ {additive}", sm.families.Gaussian()),
        2: (f"cpue ~ {additive}", gaussian),
        3: (f"cpue ~ {additive}", sm.families.Gamma(links.InversePower())),
        4: (f"cpue ~ {additive}", sm.families.Gamma(links.Log())),
        5: ("cpue ~ C(year) * C(quarter) + b", gaussian),
        6: ("cpue ~ C(4 * year + quarter) + b", gaussian),
    }[model]
    rich = 1.0 * (book["zone"] == "b")
    plain = smf.glm(formula, book.assign(b=rich), family=family).fit(tol=1e-12)
    steps = book[["year", "quarter"]].drop_duplicates().sort_values(["year", "quarter"])
    expected = plain.get_prediction(steps.assign(b=rich.mean()))
    mean, se = expected.predicted_mean, expected.se_mean
    ours = mse.standardise_cpue(book, model)
    np.testing.assert_allclose(ours.index["value"], np.exp(mean) if model == 1 else mean, rtol=1e-5)
    np.testing.assert_allclose(ours.index["cv"], se if model == 1 else se / mean, rtol=0.01)
    np.testing.assert_allclose(
        ours.statistics[["coefficients", "deviance", "null_deviance", "dispersion"]],
        [len(plain.params), plain.deviance, plain.null_deviance, plain.scale],
        rtol=1e-5,
    )


def test_a_yearly_index_takes_out_the_quarter():
    index = mse.standardise_cpue(logbook(noise=False), yearly=True).index
    assert index["time"].tolist() == [2000, 2001, 2002, 2003]
    np.testing.assert_allclose(index["value"] / index["value"][0], YEAR, rtol=1e-6)


def test_zeros_are_kept_where_the_model_can_take_them():
    book = logbook(noise=False)
    book = pd.concat([book, book[book["year"] == 2003].assign(cpue=0.0)], ignore_index=True)
    zeros = (book["cpue"] == 0).sum()
    kept, dropped = (mse.standardise_cpue(book, model, yearly=True) for model in (2, 4))
    assert kept.index["value"][3] / kept.index["value"][0] == pytest.approx(0.3)
    assert dropped.index["value"][3] / dropped.index["value"][0] == pytest.approx(0.6)
    assert kept.notes == (f"kept {zeros} records with no catch",)
    assert f"left out {zeros} of {len(book):,} records with no catch" in dropped.notes[0]


def test_a_step_with_no_trips_is_a_gap_unless_filled():
    book = logbook(noise=False).query("year != 2001 or quarter != 2")
    for model in (2, 5):
        result = mse.standardise_cpue(book, model)
        assert 2001.25 not in result.index["time"].to_numpy()
        assert "have no index: 2001.25" in result.notes[0]
    filled = mse.standardise_cpue(book, fill=True).index.set_index("time")
    assert filled["value"][2001.25] / filled["value"][2000] == pytest.approx(1.4 * 1.3)
    assert filled["records"][2001.25] == 0


def test_unusable_records_are_counted(tmp_path):
    book = logbook().rename(columns={"year": "Año", "quarter": "Trimestre", "zone": "Zona"})
    book = book.assign(Esfuerzo=2.0, Captura=2 * book.pop("cpue"), boat="x").drop(
        columns="cpue", errors="ignore"
    )
    extra = pd.concat(
        [
            book[:3].assign(Esfuerzo=0.0),
            book[:2].assign(Captura=np.nan),
            book[:2].assign(Zona=""),
            book[:5].assign(Zona="c", Captura=0.0),
        ]
    )
    pd.concat([book, extra]).to_csv(path := tmp_path / "bitácora.csv", index=False)
    result = mse.standardise_cpue(path)
    assert result.notes == (
        "unused columns: boat",
        "left out 3 of 1,512 records with no effort",
        "left out 4 of 1,509 records with an empty cell",
        "left out 5 of 1,505 records of zone c, where nothing was ever caught",
    )
    pd.testing.assert_frame_equal(result.index, mse.standardise_cpue(logbook()).index)


def test_the_index_joins_other_data():
    result = mse.standardise_cpue(logbook())
    data = mse.Observations(2001, mse.Series(np.ones(16), name="catch"), steps_per_year=4)
    cpue = result.add_to(data, extra_cv=0.1, timing=0.5).index("cpue")
    assert (cpue.fishery, cpue.timing) == (True, 0.5)
    np.testing.assert_array_equal(cpue.values[0], [*result.index["value"][4:], *[np.nan] * 4])
    np.testing.assert_allclose(cpue.cv[:12] ** 2, result.index["cv"][4:] ** 2 + 0.01)
    with pytest.raises(mse.InputError, match="4 steps a year"):
        result.add_to(mse.Observations(2001, mse.Series(np.ones(4))))


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda b: b.assign(zone=b["year"] > 2001), {}, "cannot be told apart"),
        (lambda b: b.assign(cpue=0.0), {}, "no record is left"),
        (lambda b: b.assign(cpue=-1.0), {}, "at least 0"),
        (lambda b: b.assign(quarter=5), {}, "at most 4"),
        (lambda b: b[:3], {}, "cannot give"),
        (lambda b: b, {"factors": ["vessel"]}, "no column is called vessel"),
        (lambda b: b, {"factors": ["year"]}, "cannot be a factor"),
        (lambda b: b, {"model": 7}, "model must be one of"),
        (lambda b: b, {"model": 5, "fill": True}, "an effect for each step"),
    ],
)
def test_a_logbook_that_cannot_give_an_index_is_refused(change, options, message):
    with pytest.raises(mse.InputError, match=message):
        mse.standardise_cpue(change(logbook(300)), **options)
