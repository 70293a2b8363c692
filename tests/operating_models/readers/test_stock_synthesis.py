import gzip
import math
import warnings
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from helpers import command, run_loop
from synthesis_report import R0, STEEPNESS, YEARS, Synthetic

import mse
from operating_models.numerics.streams import Stream
from operating_models.readers.departures import by_series
from operating_models.readers.stock_synthesis import read_stock, recognises
from operating_models.simulation.future import launch
from operating_models.simulation.observer import Observer
from operating_models.simulation.operating_model import resolve
from operating_models.stock_recruit import shape_of

VERSIONS = ["3.24U", "3.30.11", "3.30.22"]
QUARTERS = (0.25,) * 4
MODELS = {
    "plain": {},
    "two sexes": {"sexes": 2},
    "platoons": {"sexes": 2, "platoons": 3},
    "time-varying": {"sexes": 2, "trend": 0.03},
    "discards": {"sexes": 2, "discards": True},
    "Pope": {"pope": True},
    "areas": {"areas": 2, "sexes": 2},
    "seasons in areas": {"areas": 2, "durations": (0.5, 0.5), "platoons": 3, "moving": 0.3},
    "eggs": {"eggs": True},
    "unequal seasons": {"durations": (0.25, 0.6, 0.15), "spawning_season": 1},
    "late settlement": {"durations": QUARTERS, "spawning_season": 1, "settlements": ((0, 2),)},
    "settlement at 1": {"durations": QUARTERS, "spawning_season": 3, "settlements": ((1, 0),)},
    "two settlements": {"durations": QUARTERS, "settlements": ((0, 0), (0, 2))},
}
ONLY_330 = {
    "spawning month": {"spawning_time": 7 / 12},
    "month in a season": {"durations": (0.5, 0.5), "spawning_season": 1, "spawning_time": 1 / 6},
    "half are female": {"female_share": 0.5},
}
ONLY_RECENT = {
    "predator": {"predator": True},
    "sex change": {"sexes": 2, "sex_change": 0.2},
    "males spawn too": {"sexes": 2, "sex_change": 0.2, "males_spawn": 0.5},
}
CASES = {
    f"{name} {version}": {"version": version, **options}
    for models, first in ((MODELS, 0), (ONLY_330, 1), (ONLY_RECENT, 2))
    for name, options in models.items()
    for version in VERSIONS[first:]
}


@cache
def synthetic(**options):
    model = Synthetic(**options)
    return model, model.text()


@pytest.fixture
def read(tmp_path):
    def read(text=None, **options):
        (tmp_path / "Report.sso").write_text(synthetic(**options)[1] if text is None else text)
        return read_stock(tmp_path)

    return read


def truth(model, name):
    return np.array([season[name] for year in model.history for season in year])


@pytest.mark.parametrize("options", CASES.values(), ids=CASES)
def test_the_history_is_the_sources(read, options):
    model, stock = synthetic(**options)[0], read(**options)
    ssb = truth(model, "ssb").sum(axis=1)[model.spawning_season :: len(model.durations)]
    ours = resolve(stock).past.spawning[0, model.spawning_season : -1 : len(model.durations)]
    assert ours == pytest.approx(ssb, rel=1e-4)
    found = by_series(stock)
    assert {"ssb", "biomass", "catch"} <= set(found)
    assert max(departure.largest for departure in found.values()) < 1e-4
    assert resolve(stock).model.curve[0, :3] == pytest.approx(
        [R0, model.virgin[model.spawning_season]["ssb"].sum(), STEEPNESS], rel=1e-5
    )
    assert ("ssb in area 2" in found) == ("areas" in options)
    assert not any("virgin" in note for note in stock.origin.omitted)
    assert not any("movement" in note for note in stock.origin.assumed)
    assert [fleet.name for fleet in stock.fleets] == ["trawl", "line"]
    assert [index.name for index in stock.sampling.indices] == ["sonar"]


@pytest.mark.parametrize("version", VERSIONS)
def test_rates_and_weights_are_the_sources(read, version):
    options = {"version": version, "sexes": 2, "trend": 0.03}
    model, stock = synthetic(**options)[0], read(**options)
    trawl, line = stock.fleets
    for y in (0, 5, 11):
        f = trawl.fishing[0, y] * trawl.selectivity[0, y, 0]
        assert f == pytest.approx((0.1 + 0.06 * y) * model.selectivity(0, y), rel=1e-4)
        assert trawl.weight[0, y, 0] == pytest.approx(1.1 * model.weight(y, 0), rel=1e-4)
        assert stock.biology.natural_mortality[0, y, 0] == pytest.approx(model.mortality(y), 1e-4)
    assert line.fishing[0, 10] == 0
    assert np.array_equal(line.selectivity[0, 10], line.selectivity[0, 9])
    assert stock.recruitment.deviations == mse.Lognormal(0.45, 0.2)


@pytest.mark.parametrize("version", VERSIONS)
def test_discards(read, version):
    options = {"version": version, "sexes": 2, "discards": True}
    model, stock = synthetic(**options)[0], read(**options)
    thrown = (truth(model, "dead") - truth(model, "landed")) * 1.1 * model.weight(0, 0)
    assert resolve(stock).past.discards[0, :-1] == pytest.approx(
        thrown.sum(axis=(1, 2, 3, 4)), rel=1e-3
    )
    trawl = stock.fleets[0]
    kept = (trawl.selectivity / (trawl.selectivity + trawl.discard_selectivity))[0, -1, 0, 0]
    assert kept == pytest.approx([0, 0.25, 0.5, 0.75, 1, 1, 1], abs=1e-4)
    assert any("discards at age" in n for n in stock.origin.omitted) == (version != "3.30.22")


@pytest.mark.parametrize(
    ("name", "lag", "first_age"),
    [
        ("plain", 0, 0),
        ("late settlement", 1, 0),
        ("settlement at 1", 1, 1),
        ("unequal seasons", 2, 0),
    ],
)
def test_an_unfished_future_returns_to_the_virgin_state(read, name, lag, first_age):
    model, stock = synthetic(**MODELS[name])[0], read(**MODELS[name]).changed(sigma=0.0)
    assert (stock.recruitment.lag, stock.biology.ages[0]) == (lag, first_age)
    record = run_loop(stock, mse.Procedure(mse.ConstantCatch(0.0)), years=80, replicates=1)
    virgin = model.virgin[model.spawning_season]["ssb"].sum()
    assert record["spawning_output"][0, -1] == pytest.approx(virgin, rel=1e-4)


def test_all_of_a_years_settlements_share_one_deviation(read, tmp_path):
    read(**MODELS["two settlements"]).save(tmp_path / "a.stock")
    with warnings.catch_warnings(action="ignore"):
        stock = mse.load_stock(tmp_path / "a.stock")
    future = launch(
        resolve(stock), Stream(1, np.arange(2000)), stock.steps, stock.steps + 40
    ).multiplier
    assert np.array_equal(future[:, 48:88:4], future[:, 50:88:4])
    assert np.log(future[:, 84]).std() == pytest.approx(0.45, rel=0.05)


def test_settlement_at_two_ages_keeps_the_spawners(read):
    stock = read(durations=QUARTERS, spawning_season=1, settlements=((0, 2), (1, 0)))
    assert by_series(stock)["ssb"].largest < 0.005
    assert any("more than one age" in note for note in stock.origin.omitted)


def test_spawning_output_in_eggs_keeps_a_spawning_biomass(read):
    model, stock = synthetic(eggs=True)[0], read(eggs=True)
    assert (stock.biology.spawning_unit == "t", read().biology.spawning_unit) == (False, "t")
    mature = (truth(model, "numbers") * model.weight(0, 0) * model.maturity()).sum(axis=(1, 2, 3))
    assert resolve(stock).past.spawning_biomass[0, :-1] == pytest.approx(mature, rel=1e-4)


@pytest.mark.parametrize(
    ("curve", "kind", "at_a_fifth", "note"),
    [
        ((2, 1.5), mse.Ricker, 0.2 * math.exp(1.5 * 0.8), None),
        ((4, 0.7), mse.ConstantRecruitment, 1, None),
        ((5, 0.3, 0.1), mse.HockeyStick, 0.3, "lowest recruitment"),
        ((6, 0.7), mse.BevertonHolt, 0.7, "flat top"),
        ((7, 0.5, 1.0), mse.Survival, None, None),
        ((8, 0.7, 1.0), mse.Shepherd, 0.7, None),
        ((9, 0.7, 1.6), mse.RickerPower, 0.7, None),
        ((10, 3.0, 2.0), mse.BevertonHolt, 0.75, "function 10"),
    ],
)
def test_curves(read, curve, kind, at_a_fifth, note):
    stock = read(curve=curve)
    if at_a_fifth is None:
        # Survival rises from R0 / B0 by z_frac of the way to 1, on the log scale, as spawners fall.
        z0 = math.log(synthetic()[0].virgin[0]["ssb"].sum() / R0)
        at_a_fifth = 0.2 * math.exp(z0 * 0.5 * 0.8)
    assert type(stock.recruitment.curve) is kind
    assert shape_of(stock.recruitment.curve) == pytest.approx(at_a_fifth, rel=1e-5)
    assert note is None or any(note in omitted for omitted in stock.origin.omitted)


@pytest.mark.parametrize("options", [{}, {"areas": 2}, {"version": "3.24U", "sexes": 2}], ids=str)
def test_the_survey_is_real_in_the_past_and_continues_on_its_scale(read, options):
    model, stock = synthetic(**options)[0], read(**options)
    real, plan = stock.observations.index("sonar"), stock.sampling.indices[0]
    assert plan.past_years == tuple(YEARS[2::2])  # the first value was not fitted
    assert (plan.every, plan.timing, stock.sampling.age_samples) == (2, 0.5, 60)
    assert plan.cv == pytest.approx(math.sqrt(math.exp(0.3**2) - 1))
    assert real.values[0, 2::2] == pytest.approx(2 * truth(model, "seen")[2::2], rel=1e-5)
    exact = replace(stock, sampling=mse.Sampling((replace(plan, cv=0.0, past_years=None),)))
    simulated = Observer(resolve(exact), resolve(stock).past, Stream(1, np.arange(1)), 0).before(
        stock.steps
    )
    assert simulated.index().values[0] == pytest.approx(2 * truth(model, "seen"), rel=1e-4)


def by_area(stock):
    return resolve(stock).past.numbers[:, :-1].reshape(stock.draws, stock.steps, 2, -1)


def test_areas_keep_their_fleets_surveys_and_virgin_state(read):
    model, stock = synthetic(areas=2, moving=0.3)[0], read(areas=2, moving=0.3).changed(sigma=0.0)
    assert by_area(stock)[0] == pytest.approx(truth(model, "numbers")[:, :, 0], rel=1e-4)
    places = [part.areas for part in (*stock.fleets, *stock.sampling.indices)]
    assert places == [("area 1",), ("area 2",), ("area 1",)]
    record = run_loop(stock, mse.Procedure(mse.ConstantCatch(0.0)), years=80, replicates=1)
    for values in (record["area_spawning_output"][0, -1], record["area_b0"][0]):
        assert values == pytest.approx(model.virgin[0]["ssb"], rel=1e-4)


@pytest.mark.parametrize("options", [{"moving_trend": 0.03}, {"lists_movement": False}], ids=str)
def test_movement_that_is_not_listed_is_solved_and_said_to_be(read, options):
    model, stock = synthetic(areas=2, **options)[0], read(areas=2, **options)
    assert by_area(stock)[0] == pytest.approx(truth(model, "numbers")[:, :, 0], rel=3e-3)
    assert any("movement" in note for note in stock.origin.assumed)
    assert any("area_sd" in note for note in stock.origin.omitted) == ("moving_trend" in options)


def test_an_area_that_departs_is_warned_of(read):
    stock = read(areas=2)
    mixed = mse.ImportCheck(replace(stock, areas=replace(stock.areas, movement=None)))
    assert any("biomass in area 2 departs" in warning for warning in mixed.warnings)
    assert mixed.plot().axes[1].get_title() == "Spawning output by area"


def test_reports_with_areas_are_draws_and_their_forecasts_are_followed(tmp_path):
    runs = [{"moving": 0.0}, {"moving": 0.3}, {"moving": 0.2, "platoons": 3}]
    for i, run in enumerate(runs):
        (tmp_path / f"Report_{i}.sso").write_text(synthetic(areas=2, forecast="curve", **run)[1])
    stock = read_stock(tmp_path)
    for draw, run in enumerate(runs):
        numbers = truth(synthetic(areas=2, forecast="curve", **run)[0], "numbers")
        assert by_area(stock)[draw] == pytest.approx(numbers[: len(YEARS)].sum(axis=2), rel=1e-4)
    check = mse.ImportCheck(stock)
    assert check.departures["largest"].max() < 1e-4
    assert abs(check.future["departure"]).max() < 0.005
    (tmp_path / "Report_3.sso").write_text(synthetic(forecast="curve")[1])
    with pytest.raises(mse.InputError, match="the same areas"):
        read_stock(tmp_path)
    assert read_stock(tmp_path, areas="sum").draws == 4


def test_the_command_sums_areas_when_told(tmp_path):
    (tmp_path / "Report.sso").write_text(synthetic(areas=2)[1])
    assert "ssb in area 2" in command("stock", tmp_path).out
    assert "ssb in area 2" not in command("stock", tmp_path, "--areas", "sum").out
    assert "keep" in command("reference-points", tmp_path, "--areas", "pool").err


def test_an_index_of_effort_is_left_out_and_named(read):
    stock = read(survey_units=2)
    assert not stock.observations.indices
    assert any("the index sonar" in note for note in stock.origin.omitted)


def test_a_folder_a_file_and_a_gzipped_one_under_any_name(tmp_path):
    text = synthetic(areas=2)[1]
    (tmp_path / "run").mkdir()
    (tmp_path / "run" / "REPORT.SSO.gz").write_bytes(gzip.compress(text.encode()))
    (tmp_path / "base.txt").write_text(text, "utf-16", newline="\r\n")
    assert not recognises(tmp_path)
    for path, name in (("run", "run"), ("run/REPORT.SSO.gz", "run"), ("base.txt", "base")):
        with pytest.warns(UserWarning, match="the areas are summed"):
            stock = mse.load_stock(tmp_path / path, areas="sum")
        assert (stock.name, stock.last_year) == (name, YEARS[-1])


def test_a_file_that_is_not_the_report(tmp_path):
    (tmp_path / "data.ss_new").write_text("#V3.30.22\n2001 #_StartYr\n")
    ran = command("stock", tmp_path / "data.ss_new")
    assert ran.status == 2
    assert "no TIME_SERIES table" in " ".join(ran.err.split())


def after(text, title, rows):
    """The lines, and the place of one that many rows below a title."""
    lines = text.split("\n")
    return lines, next(i for i, line in enumerate(lines) if line.startswith(title)) + rows


@pytest.mark.parametrize(
    ("title", "edit", "message"),
    [
        ("NUMBERS_AT_AGE", lambda row: row + " 1", "line {line}, in NUMBERS_AT_AGE: 16 values"),
        ("NUMBERS_AT_AGE", lambda row: "", "no row for yr 2002"),
        ("CATCH_AT_AGE", lambda row: row.rsplit(" ", 1)[0] + " -1.#IND", "line {line}.*'-1.#IND'"),
        ("CATCH_AT_AGE", lambda row: row.rsplit(" ", 1)[0] + " -3", "line {line}.*'-3'"),
        ("CATCH_AT_AGE", lambda row: row.rsplit(" ", 1)[0] + " 1e9", "in 2005.*more fish"),
        ("TIME_SERIES", lambda row: row.replace("2004", "999999"), "no row for yr 2004"),
        ("TIME_SERIES", lambda row: row.rsplit(" ", 1)[0], "line {line}, in TIME_SERIES"),
    ],
)
def test_damage_is_placed(read, title, edit, message):
    lines, i = after(synthetic()[1], title, 6)
    lines[i] = edit(lines[i])
    with pytest.raises(mse.InputError, match=message.format(line=i + 1)) as error:
        read("\n".join(lines))
    assert "Report.sso" in str(error.value)


@pytest.mark.parametrize("version", VERSIONS)
def test_a_cut_off_report_is_refused_or_gives_the_same_history(read, version):
    text, whole = synthetic(version=version)[1], read(version=version)
    refused = 0
    for size in np.linspace(0, len(text) - 1, 60).astype(int):
        try:
            assert np.array_equal(
                resolve(read(text[:size])).past.numbers, resolve(whole).past.numbers
            )
        except mse.InputError:
            refused += 1
    assert refused > 50


def corrupted(text, random):
    lines = text.split("\n")
    i = random.integers(len(lines))
    words = lines[i].split() or [""]
    junk = ["", "0", "-1", "nan", "1e29", "1e-300", "99999", "_", "x", "2 2", "\n", "1e999"]
    words[random.integers(len(words))] = junk[random.integers(len(junk))]
    lines[i : i + 1] = [[" ".join(words)], [" ".join(words)], [], [lines[i]] * 2][
        random.integers(4)
    ]
    return "\n".join(lines)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("version", VERSIONS)
def test_a_corrupted_report_gives_a_message_or_finite_numbers(read, version):
    text, random = synthetic(version=version, discards=True)[1], np.random.default_rng(1)
    for _ in range(60):
        try:
            stock = read(corrupted(text, random))
        except mse.InputError:
            continue
        assert np.isfinite(resolve(stock).past.numbers).all()


@pytest.mark.parametrize(
    ("row", "said"),
    [("\n" * 2000, "3,000,000 lines"), ("1 " * 500, "line 4: it passes"), ("1 1 1\n", "line 104")],
    ids=["long", "wide", "one table"],
)
def test_a_report_of_absurd_size_is_refused(tmp_path, monkeypatch, row, said):
    monkeypatch.setattr("operating_models.readers.stock_synthesis.report._MOST_IN_TABLE", 1500)
    (tmp_path / "Report.sso").write_text("#V3.30.18\nTIME_SERIES\nYr Era Seas\n" + row * 2000)
    with pytest.raises(mse.InputError, match=said):
        mse.load_stock(tmp_path)
