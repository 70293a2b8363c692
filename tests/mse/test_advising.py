"""A procedure applied to real data gives what the loop would."""

import json
import warnings
from copy import deepcopy
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import pytest
from helpers import command, make_stock, run_loop

import mse
from validation.agencies import jack_mackerel, plaice, pollock

pytestmark = pytest.mark.filterwarnings("error::operating_models.errors.InputWarning")

TABLE = pd.DataFrame(
    {
        "year": range(2015, 2023),
        "advice": [np.nan, np.nan, 150, 150, 160, 160, 180, 200],
        "catch": [100, 80, 120, 90, 110, 60, 70, np.nan],
        "survey": [5, 2, 4, 6, 5, 3, 5, np.nan],
    }
)
RB = mse.Procedure(mse.Rb(), mse.NoModel(), data_lag=2)  # on that table, 0.4 of the last advice


@dataclass(frozen=True)
class Watched:
    """An estimator that keeps what it is given."""

    estimator: object
    given: list = field(default_factory=list)

    def start(self, assumptions):
        begin = getattr(self.estimator, "start", lambda _: self.estimator)
        assess = begin(assumptions)
        return lambda data: self.given.append((deepcopy(data), assumptions)) or assess(data)


def in_season(**settings):
    return 4, mse.Procedure(mse.ConstantRate(0.12), mse.CatchAtAge(), **settings)


@pytest.mark.filterwarnings("ignore:the assessment")
@pytest.mark.parametrize(
    ("steps", "procedure"),
    [
        (1, mse.Procedure(mse.Rb(0.9), mse.NoModel(), data_lag=2, max_change=0.1, interval=2)),
        (
            1,
            mse.Procedure(mse.IndexHockeyStick(2000, 2), mse.NoModel(), adjust=mse.BankAndBorrow()),
        ),
        (1, mse.Procedure(mse.IcesRule(0.3, 30_000), mse.CatchAtAge(), data_lag=3)),
        (1, mse.Procedure(mse.Tier3(), mse.CatchAtAge(), data_lag=2, index_lags={"survey": 1})),
        in_season(decision_steps=(2,), data_lag=0),
        in_season(decision_steps=(2,), data_lag=1),
        in_season(decision_steps=(2,), data_lag=2),
    ],
)
def test_a_replicates_data_give_the_loops_own_advice(steps, procedure):
    stock = make_stock(steps=steps)
    stock = replace(stock, sampling=replace(stock.sampling, catch_cv=0.0))
    watched, start = Watched(procedure.estimator), mse.Start(quota=1500)
    record = run_loop(stock, replace(procedure, estimator=watched, start=start), 5, 2)
    quotas, memory = {2019: 1500.0}, None
    if procedure.data_lag > 1:
        quotas = dict(enumerate(stock.history().catch.to_numpy().reshape(-1, steps).sum(1), 2000))
    for turn, (data, assumptions) in enumerate(watched.given):
        year = 2020 + turn * procedure.interval
        given = quotas | {2019: 1500.0} if procedure.max_change else quotas
        answer = mse.advise(
            procedure, data.replicate(1), year, given, memory=memory, assumptions=assumptions
        )
        in_loop = record["advice"][1, year - 2020, 0]
        if steps == 1 or turn >= procedure.data_lag:  # once every season since the data is advised
            assert answer.catch == pytest.approx(in_loop, rel=2e-3 if answer.fit else 1e-12)
        memory = json.loads(json.dumps(answer.memory))
        quotas[year] = answer.steps["advice of the rule"] if procedure.adjust else in_loop


def test_an_assessment_read_as_a_stock_gives_the_loops_advice():
    stock = make_stock(recruitment=mse.Recruitment(mse.BevertonHolt(10_000, 0.75)), steps=4)
    for decisions in ((0,), (2,)):
        start = mse.Start(quota=1500)
        procedure = mse.Procedure(mse.Tier3(), decision_steps=decisions, start=start)
        advice = run_loop(stock, procedure, 3, 1)["advice"][0, :, 0]
        past = {2019: 1500, 2020: advice[0], 2021: advice[1]}
        for year, catch in enumerate(advice, 2020):
            assert mse.advise(procedure, stock, year, past).catch == pytest.approx(catch)


def test_a_rule_never_reads_simulated_data_for_a_real_quota():
    stock = make_stock(recruits=np.full((3, 20), 10_000.0))
    procedure = mse.Procedure(lambda e: e.index[:, -1])
    with pytest.raises(mse.InputError, match="no real ones"):
        mse.advise(procedure, stock)
    survey = mse.Series([*range(1, 20), np.nan], name="survey")
    real = mse.Observations(2000, mse.Series(np.ones(20), name="catch"), (survey,))
    with pytest.warns(mse.InputWarning, match="leave out catch after 2018"):
        answer = mse.advise(replace(procedure, data_lag=2), replace(stock, observations=real))
    assert answer.catch == 19


def test_past_advice_is_read_from_its_column_unless_it_is_given():
    answer = mse.advise(RB, TABLE)
    assert (answer.year, answer.catch, answer.set_by) == (2023, pytest.approx(80), "rule")
    assert mse.advise(RB, TABLE, last_advice=50).catch == pytest.approx(20)
    apart = [TABLE[["year", "advice"]], TABLE.drop(columns="advice")]
    assert mse.advise(RB, apart).catch == pytest.approx(80)
    assert mse.advise(RB, TABLE.rename(columns={"advice": "Advice (kt)"})).catch == pytest.approx(
        8e4
    )
    with pytest.warns(mse.InputWarning, match="no last_advice was given, so 70 t"):
        assert mse.advise(RB, apart[1]).catch == pytest.approx(28)
    with pytest.raises(mse.InputError, match="needs last_advice"):
        mse.advise(RB, TABLE[["year", "survey"]])


def test_past_advice_may_be_a_series_and_is_doubted_if_it_is_old():
    past = TABLE.set_index("year")["advice"]
    assert mse.advise(RB, TABLE, TABLE["year"].max() + 1, past / 2).catch == pytest.approx(40)
    with pytest.warns(mse.InputWarning, match="that of 2020"):
        assert mse.advise(RB, TABLE, 2023, past.loc[:2020]).catch == pytest.approx(64)


def test_catches_alone_will_do_for_a_rule_on_them():
    procedure = replace(RB, rule=lambda e: e.catches[:, -3:].mean(axis=1))
    assert mse.advise(procedure, TABLE[["year", "catch"]]).catch == 80


def test_a_quota_is_shared_out_and_an_effort_needs_no_last_advice():
    shared = replace(RB, shares={"trawl": 0.75, "net": 0.25})
    assert mse.advise(shared, TABLE).by_fleet == pytest.approx({"trawl": 60, "net": 20})
    answer = mse.advise(mse.Procedure(mse.ConstantEffort(2), max_change=0.1), make_stock())
    assert (answer.effort, np.isnan(answer.catch)) == (pytest.approx(1.1), True)


def test_indices_are_known_by_a_long_table_or_by_the_procedure():
    wide = pd.DataFrame({"year": [2020, 2021], "North": [1.0, 3.0], "Artisanal": [4.0, 4.0]})
    rule = mse.IndexHockeyStick(100, 2, years=1)
    long = wide.melt("year", var_name="index")
    lengths = {"catch": pd.DataFrame({"year": 2021, "length": [10, 20], "number": [3, 4]})}
    for data, names in (
        (long, None),
        (lengths | {"indices": long}, None),
        (wide, ["North", "Artisanal"]),
        (mse.Tables(wide, indices=["North", "Artisanal"]), None),
    ):
        assert mse.advise(mse.Procedure(replace(rule, indices=names)), data).catch == 62.5


def test_a_name_on_one_row_of_a_long_table_is_doubted():
    long = pd.DataFrame({"year": range(2018, 2022), "index": [*["North"] * 3, "Nort"], "value": 1})
    with pytest.warns(mse.InputWarning, match="'Nort' has one row only"):
        mse.advise(mse.Procedure(mse.IndexHockeyStick(100)), long)


def test_a_mean_length_may_be_a_column():
    rule = mse.Rfb(reference_length=30, length_index="Lmean", multiplier=1)
    assert mse.advise(
        replace(RB, rule=rule), TABLE.assign(Lmean=27 + 0 * TABLE.catch)
    ).catch == pytest.approx(144)


def test_data_newer_or_older_than_the_lag_are_warned_of():
    with pytest.warns(mse.InputWarning, match="leave out catch after 2020, survey after 2020"):
        assert mse.advise(RB, TABLE, 2022).steps["r"] == pytest.approx(4 / 4)
    with pytest.warns(mse.InputWarning, match="catches end in 2021, but .* those of 2022"):
        assert mse.advise(RB, TABLE, 2024, 200).catch == pytest.approx(80)
    with pytest.warns(mse.InputWarning, match="no index has a value after 2019"):
        mse.advise(RB, TABLE.assign(survey=TABLE.survey[:5]))
    lengths = pd.DataFrame({"year": 2018, "length": [10, 20], "number": [3, 4]})
    with pytest.warns(mse.InputWarning, match="lengths end in 2018"):
        mse.advise(replace(RB, rule=mse.Rfb(30)), {"catch": lengths, "totals": TABLE})


@pytest.mark.parametrize("start", [mse.Start(cycle=2022), mse.Start(catches={2019: 110})])
def test_between_assessments_the_advice_is_held(start):
    biennial = replace(RB, interval=2, start=start)
    assert ((answer := mse.advise(biennial, TABLE)).catch, answer.set_by) == (200, "held")


def test_a_failed_fit_gives_the_fallback_and_keeps_the_memory():
    procedure = replace(RB, estimator=lambda data: mse.Estimate(failed=True))
    with pytest.warns(mse.InputWarning, match="the assessment failed"):
        answer = mse.advise(procedure, TABLE, memory={"trigger": 9.0})
    assert (answer.catch, answer.memory) == (200, {"trigger": 9.0})
    with pytest.warns(mse.InputWarning, match="recalls nothing of the memory given: other"):
        mse.advise(RB, TABLE, memory={"other": 1})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"procedure": mse.Rb()}, "needs a Procedure"),
        ({"procedure": mse.Procedure(mse.ConstantF(0.2))}, "hold no truth"),
        ({"procedure": replace(RB, index_lags={"cpue": 1})}, "an index given a lag"),
        ({"procedure": replace(RB, decision_steps=(0, 2))}, "decision_steps, for these data"),
        ({"year": 2100}, "year"),
        ({"year": 2016, "last_advice": 5}, "as old as"),
        ({"last_advice": -1}, "last_advice"),
        ({"last_advice": {2030: 1}}, "no year before 2023"),
        ({"memory": [1]}, "a dict"),
        ({"memory": {"trigger": "low"}}, "the memory 'trigger'"),
        ({"data": TABLE[5:]}, "three years"),
        ({"data": TABLE[["year", "catch", "advice"]]}, "no index"),
        ({"procedure": replace(RB, rule=lambda e: e.show(all=e.index))}, "all is not"),
        ({"data": TABLE.rename(columns={"survey": "North"})}, "--column North=index"),
        ({"step": 1}, "step"),
        ({"data": TABLE.assign(advice="n.d.?")}, "advice must be a number"),
        ({"results": "run.h5"}, "esults"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(mse.InputError, match=message):
        mse.advise(**{"procedure": RB, "data": TABLE} | arguments)


@pytest.mark.outside_data
@pytest.mark.parametrize("case", [plaice, jack_mackerel, pollock])
def test_agencies_published_advice(case, outside):
    warnings.filterwarnings("ignore", ".*ple7e", mse.InputWarning)  # of columns that are not used
    assert [figure for figure in case.figures(outside) if not figure.agrees] == []


STUDY = """
import mse
from helpers import make_stock

stock = make_stock(sampling=mse.Sampling((mse.Index(cv=0.2, catchability=1e-3),)))
procedures = {"rb": mse.Procedure(mse.Rb(1), mse.NoModel())}
procedures["fixed"] = mse.Procedure(mse.ConstantCatch(900))
experiment = mse.Experiment({"base": stock}, procedures, years=5, replicates=200)
"""


@pytest.fixture(scope="module")
def evaluation(tmp_path_factory):
    """The study's folder, its results, and data that have their last index far too low."""
    folder = tmp_path_factory.mktemp("advise")
    (folder / "study.py").write_text(STUDY)
    experiment = mse.load_experiment(folder / "study.py")
    with experiment.run(folder / "run.h5", progress=False) as results:
        own = results.data.sel(procedure="rb").isel(scenario=0)
        index, catch = (own[name].values.reshape(200, 5) for name in ("index", "catch"))
    history = experiment.scenarios["base"].history()
    data = {
        "year": range(2000, 2023),
        "catch": [*history.catch, *np.median(catch, axis=0)[:3]],
        "survey": [*history.biomass / 1000, *np.median(index, axis=0)[:3] * [1, 1, 0.2]],
    }
    pd.DataFrame(data).to_csv(folder / "data.csv", index=False)
    return folder, experiment, index


def test_an_observation_outside_the_simulated_range_is_exceptional(evaluation):
    folder, experiment, index = evaluation
    procedure, data = experiment.procedures["rb"], pd.read_csv(folder / "data.csv")
    with mse.load_results(folder / "run.h5") as results:
        with pytest.warns(mse.InputWarning, match=r"1 of 6 .* survey in 2022 \(below\)"):
            answer = mse.advise(procedure, data, last_advice=900, results=results, coverage=0.9)
        assert not mse.advise(procedure, data[:-1], last_advice=900, results=results).exceptional
        other = replace(procedure, max_change=0.1)
        with pytest.raises(mse.InputError, match="evaluated="):
            mse.advise(other, data[:-1], last_advice=900, results=results)
        with pytest.warns(mse.InputWarning, match="not those evaluated"):
            mse.advise(other, data[:-1], last_advice=900, results=results, evaluated="rb")
    survey = answer.circumstances.query("series == 'survey'")
    assert answer.exceptional
    assert (index < survey.low.to_numpy()).mean(axis=0) == pytest.approx(0.05, abs=0.006)
    assert (index > survey.high.to_numpy()).mean(axis=0) == pytest.approx(0.05, abs=0.006)
    assert [axes.get_ylabel() for axes in answer.plot().axes] == ["survey", "catch (t)"]


@pytest.mark.filterwarnings("default::operating_models.errors.InputWarning")
def test_the_command(evaluation, monkeypatch):
    folder, experiment, _ = evaluation
    monkeypatch.chdir(folder)
    asked = ("advise", "study.py", "rb", "data.csv", "--last-advice", 900)
    ran = command(*asked, "--results", "run.h5", "--figure", "check.png", "--save-memory", "m.json")
    assert ran.status == 0
    assert "Advice for 2023" in ran.out
    assert "below" in ran.out
    assert (folder / "check.png").stat().st_size > 1000
    assert list(json.loads((folder / "m.json").read_text())) == ["trigger"]
    last = command(*asked, "--memory", "m.json", "--csv").out.splitlines()[-1].split(",")
    expected = mse.advise(experiment.procedures["rb"], "data.csv", last_advice=900).catch
    assert (last[0], float(last[1])) == ("catch", pytest.approx(expected, rel=1e-5))
    before = (folder / "data.csv").read_bytes()
    for flags, message in (
        (("--figure", "a.png"), "needs --results"),
        (("--results", "run.h5", "--figure", "a.xyz"), "a.xyz"),
        (("--memory", "data.csv"), "not a saved memory"),
        (("--memory", "absent.json"), "absent.json"),
        (("--memory", "m.json", "--save-memory", "m.json"), "another file"),
        (("--save-memory", "data.csv"), "data.csv"),
    ):
        ran = command(*asked, *flags)
        assert (ran.status, message in ran.err) == (2, True), flags
    assert (folder / "data.csv").read_bytes() == before
