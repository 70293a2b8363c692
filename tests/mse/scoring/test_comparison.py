"""The decision tables, against sums made directly from the stored replicates."""

import numpy as np
import pytest
from helpers import make_stock
from scipy import stats

import mse
from mse.metrics import Score
from mse.objectives import verdict_on
from mse.scoring.robustness import on_front
from mse.scoring.scores import combine, interval, measure

N = 200
RATES = {"none": 0.0, "low": 0.15, "high": 0.35}
RISK = "p_ssb_below_limit"


@pytest.fixture(scope="module")
def results():
    stock = make_stock(sigma=0.6)
    scenarios, weights = mse.grid(
        stock,
        {
            "recruits": {"usual": None, "poor": mse.stresses.RegimeShift(0.5)},
            "catch": {"reported": None, "hidden": mse.stresses.UnreportedCatch(0.05)},
        },
        weights={"recruits": {"usual": 3, "poor": 1}},
    )
    return mse.Experiment(
        scenarios | {"squid": mse.stresses.MortalityJump(3)(stock)},
        {name: mse.Procedure(mse.ConstantRate(rate)) for name, rate in RATES.items()},
        years=10,
        replicates=N,
        weights=weights,
        stress_tests=["squid"],
        objectives=[mse.Objective(RISK + "_max", at_most=0.05)],
        metrics={"plain_catch": lambda o: o.catch},
    ).run(progress=False)


WEIGHTS = np.array([3, 3, 1, 1, 0]) / 8


def values(results, name, procedure):
    """By (scenario, replicate, year)."""
    return results.data[name].sel(procedure=procedure).values


def below(results, procedure):
    return values(results, "spawning_output", procedure) < values(results, "limit", procedure)


def row(table, **wanted):
    (found,) = table[(table[list(wanted)] == list(wanted.values())).all(axis=1)].itertuples()
    return found


def assert_mean(found, by_replicate):
    assert found.value == pytest.approx(by_replicate.mean())
    assert found.mc_se == pytest.approx(stats.sem(by_replicate))


def test_each_scenario_scores_as_in_the_summary(results):
    summary = results.summary([(2022, 2027)])
    scores = mse.Comparison(results).scores(
        *summary["metric"].unique(), years=(2022, 2027), by_scenario=True
    )
    both = summary.merge(scores, on=["scenario", "procedure", "metric"], validate="1:1")
    assert len(both) == len(summary)
    np.testing.assert_allclose(both["value_x"], both["value_y"], rtol=1e-9, atol=1e-12)
    np.testing.assert_allclose(both["mc_se_x"], both["mc_se_y"], rtol=1e-6, atol=1e-9)


def test_weighted_errors_allow_for_shared_random_numbers(results):
    catch = values(results, "catch", "low").mean(axis=2)
    found = row(mse.Comparison(results).scores("mean_catch"), procedure="low")
    assert_mean(found, WEIGHTS @ catch)
    as_if_independent = np.sqrt(WEIGHTS**2 @ stats.sem(catch, axis=1) ** 2)
    assert found.mc_se > 1.5 * as_if_independent


def test_the_readers_weights_replace_the_experiments(results):
    comparison = mse.Comparison(results, {"recruits=usual, catch=hidden": 0})
    expected = np.array([3, 0, 1, 1, 0]) / 5 @ below(results, "high").any(axis=2)
    assert_mean(row(comparison.scores(RISK + "_any"), procedure="high"), expected)


def test_differences_are_paired(results):
    gap = (values(results, "catch", "high") - values(results, "catch", "low")).mean(axis=2)
    table = mse.Comparison(results).differences("mean_catch")
    assert len(table) == 3
    found = row(table, procedure="high", against="low")
    assert_mean(found, WEIGHTS @ gap)
    assert (found.low, found.high) == pytest.approx(
        stats.norm.interval(0.95, found.value, found.mc_se)
    )
    against = mse.Comparison(results).differences("mean_catch", "high")
    assert row(against, procedure="low").value == pytest.approx(-found.value)


def test_risk_by_year(results):
    table = mse.Comparison(results).by_year(RISK)
    expected = np.tensordot(WEIGHTS, below(results, "high"), 1)
    assert_mean(row(table, procedure="high", year=2026), expected[:, 6])
    np.testing.assert_allclose(table.query("procedure == 'high'")["value"], expected.mean(axis=0))


def test_verdicts_mark_what_is_too_close_to_call(results):
    comparison = mse.Comparison(results)
    assert comparison.verdicts()["verdict"].tolist()[::2] == ["pass", "fail"]
    found = row(comparison.scores("mean_catch"), procedure="low")
    for errors, verdict in ((-2.1, "pass"), (-1.8, "too close to call"), (2.1, "fail")):
        goal = mse.Objective("mean_catch", at_least=found.value + errors * found.mc_se)
        assert row(comparison.verdicts([goal]), procedure="low").verdict == verdict


def test_a_risk_never_seen_passes_only_with_enough_replicates(results):
    # The rule of three: no breach in 200 replicates bounds the risk by 1.5%.
    goals = [mse.Objective("p_f_above_f40", at_most=bound) for bound in (0.016, 0.014)]
    table = mse.Comparison(results).verdicts(goals).query("procedure == 'none'")
    assert table["verdict"].tolist() == ["pass", "too close to call"]


def test_a_risk_has_wilsons_interval():
    flags = (np.arange(400) < 60)[:, None].astype(float)
    (found,) = measure([Score(flags, np.ones(flags.shape), True)], [slice(0, 1)])
    expected = stats.binomtest(60, 400).proportion_ci(method="wilson")
    assert found.interval == pytest.approx(tuple(expected), abs=1e-4)


@pytest.mark.parametrize(("meaning", "truth"), [("", 0.05), ("_max", 0.05)])
def test_intervals_cover_a_known_risk(meaning, truth):
    rng, covered = np.random.default_rng(5), 0
    for _ in range(400):
        state = 0.6 * rng.normal(size=(300, 1)) + 0.8 * rng.normal(size=(300, 15))
        flags = (state < stats.norm.ppf(truth)).astype(float)
        (found,) = measure([Score(flags, np.ones(flags.shape), True)], [slice(None)], meaning)
        covered += found.interval[0] <= truth <= found.interval[1]
    assert covered / 400 > 0.925


def test_chunks_of_replicates_change_nothing():
    data = np.random.default_rng(2).random((2, 50, 4))
    whole, parts = (
        measure([Score(*part) for part in np.array_split(data, n, axis=1)], [slice(1, 3)])[0]
        for n in (1, 3)
    )
    np.testing.assert_allclose(whole.influence, parts.influence)
    assert combine([whole, parts], [1, -1]).mc_se == pytest.approx(0, abs=1e-15)


def test_one_replicate_decides_nothing():
    goal = mse.Objective("mean_catch", at_least=1)
    assert verdict_on(goal, 5.0, *interval(5.0, np.nan, 1, False)) == "too close to call"
    assert verdict_on(goal, np.nan, np.nan, np.nan) == "undefined"


def test_the_pareto_front_is_what_nothing_beats():
    points = np.random.default_rng(3).integers(0, 6, (40, 3))
    beaten = [any((b >= a).all() and (b > a).any() for b in points) for a in points]
    assert on_front(points).tolist() == [not flag for flag in beaten]
    assert on_front([[1, 0], [1 + 1e-12, -1], [np.nan, 5]]).tolist() == [True, False, False]


def test_the_front_knows_which_way_is_better(results):
    comparison = mse.Comparison(results)
    assert comparison.pareto("mean_catch", "mean_ssb")["on_front"].all()
    assert comparison.pareto("mean_f", "mean_ssb")["on_front"].tolist() == [True, False, False]
    with pytest.raises(mse.InputError, match="better"):
        comparison.pareto("plain_catch", RISK)
    own = comparison.pareto("plain_catch", "mean_ssb", better={"plain_catch": "lower"})
    assert own["on_front"].tolist() == [True, False, False]


@pytest.mark.parametrize(("metric", "sign"), [("mean_catch", 1), ("mean_f", -1)])
def test_worst_cases_and_regret(results, metric, sign):
    name = metric.removeprefix("mean_")
    scores = np.array([values(results, name, p).mean(axis=(1, 2)) for p in RATES])
    regret = (sign * scores).max(axis=0) - sign * scores[1]
    table = mse.Comparison(results).robustness(metric).query("procedure == 'low'")
    expected = {
        "weighted": WEIGHTS @ scores[1],
        "worst": sign * (sign * scores[1, :4]).min(),
        "worst stress test": scores[1, 4],
        "weighted regret": WEIGHTS @ regret,
        "worst regret": regret[:4].max(),
    }
    assert dict(zip(table["measure"], table["value"], strict=True)) == pytest.approx(expected)
    assert row(table, measure="worst stress test").scenario == "squid"


def test_the_factor_that_matters_most_comes_first(results):
    table = mse.Comparison(results).factors("mean_catch").query("procedure == 'low'")
    assert table["factor"].tolist() == ["recruits", "catch"]
    catch = values(results, "catch", "low").mean(axis=2)
    gap = catch[:2].mean(axis=0) - catch[2:4].mean(axis=0)
    found = row(table, factor="recruits")
    assert_mean(found, gap)
    assert (found.lowest, found.highest) == ("poor", "usual")
    variance = np.cov(catch.mean(axis=1), aweights=WEIGHTS, bias=True)
    assert found.variance_share == pytest.approx(0.75 * 0.25 * gap.mean() ** 2 / variance)


def test_the_decision_table(results):
    table = mse.Comparison(results).decision_table(RISK)
    risk = below(results, "high").mean(axis=(1, 2))
    assert list(table.columns[-2:]) == ["weighted", "squid"]
    np.testing.assert_allclose(table.loc["test", "high"], [*risk[:4], WEIGHTS @ risk, risk[4]])


def test_kobe_probabilities(results):
    low = values(results, "spawning_output", "low") < values(results, "target", "low")
    table = mse.Comparison(results).kobe("target", years=(2029, 2029))
    np.testing.assert_allclose(table.groupby("procedure")["value"].sum(), 1)
    over = values(results, "f", "low") > values(results, "f40", "low")[..., None]
    for quadrant, inside in (("red", low & over), ("yellow", low & ~over), ("orange", ~low & over)):
        assert_mean(row(table, procedure="low", quadrant=quadrant), WEIGHTS @ inside[..., -1])


def test_risk_relative_to_no_fishing(results):
    table = mse.Comparison(results).relative_risk(by_scenario=True)
    found = row(table, scenario="squid", procedure="low")
    fished, unfished = (below(results, p)[4].mean(axis=1) for p in ("low", "none"))
    assert_mean(found, fished - unfished)
    assert found.ratio == pytest.approx(fished.mean() / unfished.mean())
    left_out = (fished.sum() - fished) / (unfished.sum() - unfished)
    assert found.ratio_mc_se == pytest.approx(left_out.std() * np.sqrt(N - 1), rel=0.02)
    assert "none" not in table["procedure"].tolist()


def test_years_to_rebuild():
    procedures = {"shut": mse.Procedure(mse.ConstantF(0)), "open": mse.Procedure(mse.ConstantF(1))}
    results = mse.Experiment({"a": make_stock(f=1.0)}, procedures, replicates=N).run(progress=False)
    rebuilt = values(results, "spawning_output", "shut") >= values(results, "target", "shut")
    years = np.flatnonzero(rebuilt[0].mean(axis=0) >= 0.8)[0]
    shut, still_open = mse.Comparison(results).rebuilding(probability=0.8).itertuples()
    assert (shut.value, shut.year) == (years, 2020 + years)
    assert 1 < shut.low <= years <= shut.high
    assert np.isnan(still_open.value)


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda r: mse.Comparison(r, {"squid": 1}), "stress test"),
        (lambda r: mse.Comparison(r, {"nowhere": 1}), "must be one of"),
        (lambda r: mse.Comparison("hake.h5"), "results of a run"),
        (lambda r: mse.Comparison(r).scores("catch"), "mean_catch"),
        (lambda r: mse.Comparison(r).scores("mean_catch_max"), "not a risk"),
        (lambda r: mse.Comparison(r).scores(years=(2010, 2025)), "not within"),
        (lambda r: mse.Comparison(r).scores(years=2025), "first, last"),
        (lambda r: mse.Comparison(r).verdicts([]), "no objectives"),
        (lambda r: mse.Comparison(r).differences(RISK, "other"), "against"),
        (lambda r: mse.Objective(RISK, at_most=5), "a share"),
        (lambda r: mse.Objective(RISK, at_most=0.05, years=(2030, 2020)), "last year"),
    ],
)
def test_mistakes_are_named(results, ask, words):
    with pytest.raises(mse.InputError, match=words):
        ask(results)


def test_a_score_that_one_procedure_lacks_leaves_the_others_their_regret():
    scenarios, weights = mse.grid(
        make_stock(), {"recruits": {"usual": None, "poor": mse.stresses.RegimeShift(0.9)}}
    )
    results = mse.Experiment(
        scenarios,
        {str(catch): mse.Procedure(mse.ConstantCatch(catch)) for catch in (0, 500, 800)},
        weights=weights,
        metrics={"when_open": lambda o: np.where(o.catch > 0, o.catch, np.nan)},
        years=3,
        replicates=4,
    ).run(progress=False)
    comparison = mse.Comparison(results)
    regret = comparison.robustness("when_open", better="higher").query("measure == 'worst regret'")
    np.testing.assert_allclose(regret["value"], [np.nan, 300, 0], atol=1e-4)
    np.testing.assert_array_equal(comparison.factors("when_open")["variance_share"], [np.nan, 0, 0])


def test_a_probability_of_exactly_the_one_asked_for_is_rebuilt():
    """Six shares of a half sum to a little less than a half."""
    results = mse.Experiment(
        {str(k): make_stock(f=k / 100) for k in range(1, 7)},
        {"none": mse.Procedure(mse.ConstantCatch(0))},
        years=1,
        replicates=2,
    ).run(progress=False)
    results.data["spawning_output"].values[:, :, 0] = 0
    assert mse.Comparison(results).rebuilding(level="limit")["value"].item() == 0
