"""A newcomer's ordinary mistakes end in one clear message, and sound studies in none."""

import math
import os
import warnings
from dataclasses import replace
from functools import partial
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pytest
from helpers import command, make_stock, run_loop

import mse
from mse import Objective, Procedure
from mse.checks.before import warnings_before
from mse.experiment import plan_of
from mse.scripts import load_experiment, shipped

STOCK = make_stock()  # 2000-2019: some 30,000 t, of which 3,000 t are caught a year
RATE = mse.ConstantRate(0.1)
RISK = Objective("p_ssb_below_limit", at_most=0.05)


def study(procedure=RATE, scenarios=None, **options):
    procedure = procedure if isinstance(procedure, Procedure) else Procedure(procedure)
    options = {"years": 4, "replicates": 6} | options
    return mse.Experiment(scenarios or {"base": STOCK}, {"p": procedure}, **options)


def said(action):
    with warnings.catch_warnings(record=True, action="always") as caught:
        action()
    assert all(Path(warning.filename) == Path(__file__) for warning in caught)
    return [str(warning.message) for warning in caught]


def warnings_of(experiment):
    return said(lambda: experiment.run(progress=False))


def closes_all_for_one(estimate):
    """Sound in the trial's three years."""
    low = (estimate.biomass < estimate.biomass.max()).any() and estimate.year > 2023
    return 0.0 if low else 0.1 * estimate.biomass


@pytest.mark.parametrize(
    ("procedure", "words"),
    [
        (mse.ConstantCatch(3), "catch is 3 t, but test's catch averaged"),
        (mse.ConstantCatch(3e6), "catch is 3,000,000 t"),
        (Procedure(RATE, cap=3), "cap is 3 t"),
        (Procedure(RATE, floor=1), "floor is 1 t"),
        (mse.Escapement(0.4), "escapement is 0.4 t"),
        (mse.Threshold(RATE, 0.2, measure="biomass"), "limit is 0.2 t"),
        (mse.Threshold(mse.ConstantF(20)), "f=20 is above"),
        (mse.ConstantEffort(80), "for 80%, give 0.8"),
        (mse.ReferenceF("f40", 75), "for 75%, give 0.75"),
        (Procedure(RATE, max_change=(0.1, 20)), "for 20%, give 0.2"),
        (Procedure(mse.IndexTarget(3000, 2015), mse.NoModel()), "give (2015, 2015)"),
        (lambda e: e.reference_f("f40"), "return estimate.catch_at_f(f)"),
        (lambda e: 100 * e.biomass, "A rule returns tonnes"),
        (Procedure(RATE, lambda o: 30.0), "a biomass of 30 t"),
        (Procedure(RATE, lambda o: np.nan), "100% of fits failed"),
        (closes_all_for_one, "two different results"),
        (lambda e: 0.1 * e.biomass[-1], "two different results"),
        (lambda e: 0.1 * e.biomass.mean(), "two different results"),
    ],
)
def test_a_doubtful_procedure_gets_one_warning(procedure, words):
    (warning,) = warnings_of(study(procedure, years=6))
    assert warning.startswith("procedure 'p'")
    assert words in warning


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"years": 2040}, "how many years"),
        ({"years": 20, "end_year": 2050}, "ends in 2039"),
        ({"objectives": [replace(RISK, years=(1, 10))]}, "runs 2020-2023"),
        ({"objectives": [Objective("mean_catch", at_least=3)]}, "mean_catch is 3 t"),
        ({"objectives": [Objective("p_ssb_below_limit_max", at_least=0.95)]}, "give at_most"),
    ],
)
def test_a_doubtful_experiment_gets_one_warning(options, words):
    (warning,) = warnings_before(plan_of(study(**options)))
    assert words in warning


def test_a_length_in_millimetres_is_doubted():
    (warning,) = warnings_before(
        plan_of(study(mse.MeanLength(200), {"s": mse.load_stock("panama_arenque")}))
    )
    assert "target=200" in warning


def test_a_stress_after_the_last_year_is_doubted():
    def stressed(year):
        return study(scenarios={"base": STOCK, "hit": mse.stresses.MortalityJump(2, year)(STOCK)})

    (warning,) = warnings_of(stressed(2030))
    assert "'base' and 'hit' gave the same results" in warning
    assert warnings_of(stressed(2021)) == []
    hake = mse.load_stock("chilean_hake")  # whose reference points are then solved in another way
    scenarios = {"base": hake, "hit": mse.stresses.MortalityJump(2, 2010)(hake)}
    assert warnings_of(study(scenarios=scenarios)) == [warning]


@pytest.mark.parametrize(
    "procedure",
    [
        mse.ConstantCatch(0),
        mse.ConstantCatch(300),
        mse.ConstantEffort(2),
        Procedure(mse.Threshold(lambda e: 0.2 * e.biomass, 0.2, 0.6), mse.CatchAtAge()),
        Procedure(mse.Escapement(5000), floor=0, cap=20_000, max_change=(0.2, 1)),
    ],
)
def test_a_sound_procedure_gets_none(procedure):
    assert warnings_of(study(procedure, objectives=[RISK])) == []


@pytest.mark.parametrize("name", ["starter", "hake_1997", "hake_replay", "peru", "dorado"])
def test_shipped_studies_raise_no_doubt(name):
    assert name in shipped()
    assert warnings_before(plan_of(load_experiment(name))) == {}


def test_rules_made_in_a_loop_are_doubted_unless_bound():
    late = {str(k): Procedure(lambda e: k * e.biomass) for k in (0.1, 0.2)}  # noqa: B023
    (warning,) = warnings_of(replace(study(), procedures=late))
    assert "'0.1' and '0.2' gave the same results" in warning
    bound = {str(k): Procedure(lambda e, k=k: k * e.biomass) for k in (0.1, 0.2)}
    assert warnings_of(replace(study(), procedures=bound)) == []


def test_tuning_doubts_only_its_answer():
    experiment = study(mse.ConstantCatch(1), objectives=[RISK])
    (warning,) = said(lambda: mse.tune(experiment, "p", "catch", (1, 5), tolerance=0.2))
    assert "catch is 5 t" in warning


def test_a_search_gives_each_doubt_once():
    def mixing(rate):
        return Procedure(lambda e: rate * e.biomass.mean())

    for goal in (RISK, Objective("mean_catch", at_least=50_000)):  # one met, and one not
        tune = partial(mse.tune, study(), "p", mixing, (0.01, 0.02), goal, tolerance=0.5)
        (warning,) = said(tune)
        assert "two different results" in warning

    def late(estimate):
        return 1 / (estimate.year - 2023) ** 2

    procedures = {"kt": Procedure(mse.ConstantCatch(3)), "mixing": mixing(0.1)}
    experiment = replace(study(), procedures=procedures | {"late": Procedure(late)})
    options = {"max_replicates": 300, "progress": False}
    warned = said(lambda: mse.run_to_precision(experiment, {"mean_biomass": 1}, **options))
    assert len(warned) == 4
    for words, warning in zip(
        ("3 t", "'mixing'", "'late' failed", "not enough"), warned, strict=True
    ):
        assert words in warning


def test_a_rerun_that_only_reprints_calls_no_rule(tmp_path, monkeypatch):
    experiment = study(lambda e: float(os.environ["QUOTA"]))
    monkeypatch.setenv("QUOTA", "2000")
    experiment.run(tmp_path / "x.h5", progress=False).close()
    monkeypatch.setenv("QUOTA", "1000")  # so that any call would disagree with the file
    assert said(lambda: experiment.run(tmp_path / "x.h5", progress=False).close()) == []


@pytest.mark.parametrize("check", ["before._of_limits", "after._signs"])
def test_a_check_that_breaks_does_not_break_the_run(monkeypatch, check):
    monkeypatch.setattr(f"mse.checks.{check}", lambda *_: 1 / 0)
    results = study(mse.ConstantCatch(2000)).run(progress=False)
    assert results.data["catch"].values == pytest.approx(2000)


def test_pairs_given_as_arrays_are_judged_like_any_others():
    rule = mse.IndexTarget(3000, np.array([2010, 2015]))
    (warning,) = warnings_of(study(Procedure(rule, mse.NoModel(), max_change=np.array([0.1, 20]))))
    assert "for 20%, give 0.2" in warning


def test_rules_that_differ_but_agree_are_not_doubted():
    ceilings = {
        str(t): Procedure(lambda e, t=t: np.minimum(0.1 * e.biomass, t)) for t in (1e5, 2e5)
    }
    assert warnings_of(replace(study(), procedures=ceilings)) == []


def test_scenarios_that_differ_only_in_young_fish_are_not_called_the_same():
    young = replace(STOCK, biology=replace(STOCK.biology, maturity=1.0 * (np.arange(8) > 2)))
    scenarios = {"base": young, "poor": mse.stresses.RegimeShift(0.5)(young)}
    assert warnings_of(study(mse.ConstantCatch(0), scenarios, years=2)) == []


def test_a_stock_that_begins_its_year_with_no_fish_is_not_doubted():
    seasonal = make_stock(steps=4, initial_numbers=0.0)
    shares = (0.0, 1.0, 0.0, 0.0)
    recruitment = replace(seasonal.recruitment, shares=shares)
    late = replace(seasonal, recruitment=recruitment, recruits=np.tile(shares, 20) * 1e4)
    for rule in (RATE, mse.ConstantCatch(100)):
        assert warnings_of(study(rule, {"base": late}, start_year=2000)) == []


def test_a_curve_doubts_only_its_middle():
    def curve(*catches):
        return said(lambda: mse.shortfall_curve(make_stock(), catches, (2020, 2022), replicates=4))

    assert curve(1, 2000, 1e9) == []
    (warning,) = curve(1, 2, 3)
    assert "catch is 2 t" in warning


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        (lambda e: 0 if e.depletion < 0.2 else 3000, r"np\.where.*test_slips\.py, line"),
        (lambda e: math.exp(e.depletion), r"np\.exp"),
        (lambda e: e.ssb, "has no 'ssb'; it has biomass, spawning_output"),
        (lambda e: mse.Advice(3000, closed=e.depletion), "closed must be true or false"),
    ],
)
def test_a_first_rule_fails_in_plain_words(rule, words):
    with pytest.raises(mse.InputError, match=words) as caught:
        study(rule).run(progress=False)
    assert "a.any()" not in str(caught.value)


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        (lambda: mse.ConstantCatch(np.array([3000, 2000])), "one number"),
        (lambda: Procedure(RATE, cap=[3000, 2000]), "one number"),
        (lambda: Procedure(RATE, minimum_size=[20, 21]), "one number"),
        (lambda: Procedure(RATE, decision_steps=(0, 1), stay_closed="no"), "stay_closed"),
        (lambda: mse.Threshold(mse.SprRate), r"write SprRate\(\.\.\.\)"),
        (lambda: Procedure(mse.CatchAtAge(), RATE), "a rule and then an estimator"),
        (lambda: Procedure(RATE, RATE), "a rule and then an estimator"),
        (lambda: Objective("catch_variability", at_most=15), "a share"),
        (lambda: Objective("fit_failure_rate", at_most=5), "a share"),
        (lambda: study(scenarios={"weighted": STOCK}), "weighted mean"),
        (lambda: study(weights=[1]), "weights must be a dict"),
        (lambda: study(metrics=[len]), "metrics must be a dict"),
        (lambda: study().run(1000), "name of a results file"),
        (lambda: mse.run_to_precision(study(), {"p_closure": 2}), "a share"),
        (lambda: mse.tune(study(), "p", "rate", (0, 1), RISK, replicates=9), "not 'replicates'"),
        (lambda: mse.estimation_errors("hake.h5"), "load_results"),
        (lambda: mse.Comparison(study().run()).scores(["mean_catch"]), "one name"),
    ],
)
def test_mistakes_are_refused(mistake, words):
    with pytest.raises(mse.InputError, match=words):
        mistake()


def test_a_percent_cannot_pass_a_risk_of_ones_own():
    experiment = study(
        metrics={"low": lambda o: o.catch < 1e9}, objectives=[Objective("low", at_most=5)]
    )
    with pytest.raises(mse.InputError, match="a share"):
        mse.Comparison(experiment.run(progress=False)).verdicts()
    with pytest.raises(mse.InputError, match="a share"):
        mse.tune(experiment, "p", "rate", (0.1, 0.2))


def test_a_rule_that_scales_in_place_does_not_move_its_threshold():
    def tenth(estimate):
        catch = estimate.biomass
        catch *= 0.1
        return catch

    record = run_loop(STOCK, Procedure(mse.Threshold(tenth, 8000, measure="biomass")))
    assert record["catch"] == pytest.approx(0.1 * record["biomass"])


SCRIPT = """import mse
from helpers import make_stock
procedure = mse.Procedure(mse.ConstantCatch({}), decision_steps=(0, 2), closed_steps=(0, 1))
stock = make_stock(steps=4)
experiment = mse.Experiment(dict(s=stock), dict(p=procedure), years=2, replicates=2)
"""


def test_the_command_shows_quota_lost_to_a_closed_season_and_repeats_a_doubt(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("kt.py").write_text(SCRIPT.format(3))
    ran = command("run", "kt.py")
    assert "check the unit" in ran.err.splitlines()[0]
    assert "check the unit" in ran.err.splitlines()[-1]
    heading, _, row = ran.out.splitlines()[1:4]
    assert heading.rstrip().endswith("forgone (%)")
    assert row.split()[-1] == "50.0"  # half of the year is closed
    assert command("export", "kt.h5", "kt.csv").status == 0
    assert "--overwrite" in command("export", "kt.h5", "kt.csv").err
    assert "not a Python script" in command("run", "kt.h5").err
    assert "did you mean kt.py?" in command("run", "kt").err


def test_a_neighbour_named_like_our_package_is_explained(tmp_path):
    (tmp_path / "estimators.py").write_text("def mine(observations): return 1e4")
    (tmp_path / "study.py").write_text("from estimators import mine")
    ran = command("run", tmp_path / "study.py")
    assert ran.status == 2
    assert "rename yours" in ran.err


def test_the_version():
    assert command("--version") == (0, f"fisheries-mse {version('fisheries-mse')}\n", "")


@pytest.mark.parametrize(
    "build",
    [
        mse.stresses.UnreportedCatch, mse.stresses.RegimeShift, mse.stresses.MortalityJump,
        mse.stresses.HyperstableCpue, mse.Lognormal, mse.Shortcut, mse.Implementation,
        lambda value: mse.Shortcut(sigma=value), lambda value: mse.Sampling(catch_cv=value),
        lambda value: STOCK.changed(sigma=value),
    ],
)  # fmt: skip
def test_a_percent_for_a_share_of_the_truth_is_refused(build):
    build(0.2)
    with pytest.raises(mse.InputError, match=r"for 20%, give 0\.2"):
        build(20)


def test_a_survey_cv_in_percent_is_doubted():
    stock = replace(STOCK, sampling=mse.Sampling([mse.Index(cv=20)]))
    assert warnings_of(study(scenarios={"base": stock})) == [
        "index 'survey': cv=20 means 2000%; for 20%, give 0.2"
    ]


def test_a_rule_that_works_in_place_does_not_change_the_trace():
    def in_place(estimate):
        catch = estimate.biomass
        catch *= 0.1
        return catch

    record = run_loop(STOCK, Procedure(in_place))
    assert record["estimated_biomass"] == pytest.approx(record["true_biomass"])
    assert record["catch"] == pytest.approx(0.1 * record["biomass"])


def test_an_estimator_whose_start_returns_nothing_is_told_so():
    class Forgetful:
        def start(self, assumptions):
            pass

    with pytest.raises(mse.InputError, match=r"start\(\) must return a function"):
        study(Procedure(RATE, Forgetful())).run(progress=False)
