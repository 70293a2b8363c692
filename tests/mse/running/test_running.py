"""Workers, batches, the trial, progress and runs in memory."""

import re
import threading
import warnings
from dataclasses import replace

import numpy as np
import pytest
from helpers import command, make_stock, run_loop
from small_studies import assert_same, run, stock, study

import mse
from mse.experiment import plan_of
from mse.running import progress
from mse.running.runner import Cancelled, run_in_memory


def one(rule, estimator=None, **changes):
    procedure = mse.Procedure(rule, estimator or mse.PerfectInformation())
    return study(procedures={"mine": procedure}, **changes)


@pytest.mark.parametrize(("workers", "batch_size"), [(2, None), (1, 1), (2, 3), (2, 100)])
def test_workers_batches_and_storage_change_no_result(tmp_path, workers, batch_size):
    fitted = {"fitted": mse.Procedure(mse.SprRate(0.4), mse.CatchAtAge())}
    experiment = study(replicates=5, years=3, metrics={"p_low": lambda o: o.catch < 2000})
    experiment = replace(experiment, procedures=experiment.procedures | fitted)
    found = run(experiment, tmp_path / "x.h5", workers=workers, batch_size=batch_size)
    assert_same(found, run(experiment, workers=1))


@pytest.mark.parametrize("stored", [False, True])
def test_results_hold_the_loops_own_numbers_in_their_places(tmp_path, stored):
    stocks = {"long": make_stock(steps=4), "short": make_stock(steps=4, years=18)}
    procedures = {
        "yearly": mse.Procedure(mse.ConstantRate(0.1)),
        "twice": mse.Procedure(mse.ConstantCatch(900), decision_steps=(0, 2)),
    }
    experiment = mse.Experiment(stocks, procedures, years=3, replicates=503)
    data = run(experiment, tmp_path / "x.h5" if stored else None, batch_size=170).data
    assert data["year"].values.tolist() == [2018, 2019, 2020, 2021, 2022]
    for scenario, years in (("long", [2020, 2021, 2022]), ("short", [2018, 2019, 2020])):
        for name, procedure in procedures.items():
            pair = data.sel(scenario=scenario, procedure=name)
            part = pair.sel(year=years).isel(decision=slice(len(procedure.decision_steps)))
            for variable, values in run_loop(stocks[scenario], procedure, 3, 503).items():
                np.testing.assert_array_equal(part[variable], values)
                assert pair[variable].count() == part[variable].count()


def test_scenarios_may_start_in_their_own_years_and_end_together():
    scenarios = dict.fromkeys(("early", "late", "future"), stock())
    experiment = study(scenarios=scenarios, start_year={"early": 2010, "late": 2018}, end_year=2021)
    years = run(experiment).data["catch"].isel(procedure=0, replicate=0).count("year")
    assert years.values.tolist() == [6, 4, 2]
    for changes in ({"end_year": 2019}, {"start_year": {"erly": 2010}}, {"start_year": 1999}):
        with pytest.raises(mse.InputError, match=next(iter(changes))):
            replace(experiment, **changes)


def test_the_trial_names_the_procedure_and_the_users_line_before_any_work(tmp_path):
    def rule(estimate):
        return estimate.biomass * {}["rate"]

    line = rule.__code__.co_firstlineno + 1
    with pytest.raises(mse.InputError, match=f"'mine'.*'base'.*KeyError.*running.py, line {line}"):
        run(one(rule, replicates=10**6), tmp_path / "x.h5")
    assert not list(tmp_path.iterdir())


def test_the_trial_finds_a_rule_that_does_not_suit_its_estimator():
    with pytest.raises(mse.InputError, match="procedure 'mine' failed on scenario 'base': "):
        run(one(mse.SprRate(0.4), lambda data: np.full(data.replicates, 1e4)))


@pytest.mark.parametrize("metric", [lambda o: o.cach, lambda o: o.catch.mean(axis=1)])
def test_the_trial_names_a_faulty_metric(metric):
    with pytest.raises(mse.InputError, match=r"scenario 'base': .*the metric 'mine'"):
        run(study(metrics={"mine": metric}))


def test_a_metric_that_needs_late_years_passes_the_trial():
    data = run(study(metrics={"p_fell": lambda o: o.catch < o.catch[:, [5]]})).data
    np.testing.assert_array_equal(data["metric_p_fell"], data["catch"] < data["catch"][..., 5])


def test_code_that_mixes_replicates_gets_a_warning():
    with pytest.warns(UserWarning, match="procedure 'mine' gave a replicate two different"):
        run(one(lambda e: 0.1 * e.biomass.mean()))
    with pytest.warns(UserWarning, match="the metric 'relative' gave"):
        run(study(metrics={"relative": lambda o: o.biomass / o.biomass.mean()}))
    with warnings.catch_warnings(action="error"):
        run(one(lambda e: 0.1 * e.biomass, mse.Shortcut()))


@pytest.mark.parametrize(
    "options",
    [
        {"workers": 0},
        {"batch_size": 1.5},
        {"overwrite": "no"},
        {"scheduler": 3},
        {"timeout": 0},
        {"processes": 2},
    ],
    ids=str,
)
def test_bad_options_are_named(options):
    with pytest.raises(mse.InputError, match=next(iter(options))):
        run(study(), **options)


def test_progress_without_a_terminal_is_plain_lines(capsys, monkeypatch):
    monkeypatch.setattr(progress, "_LOG_SECONDS", (0, 300))
    study().run(batch_size=6, workers=1)
    out, err = capsys.readouterr()
    assert not out
    assert all(re.fullmatch(r"[\d-]{10} [\d:]{8} [ -~]+", line) for line in err.split("\n")[:-1])
    assert re.findall(r"(\d+)% simulated, about [\d.]+ s left", err) == ["25", "50", "75"]


def test_progress_on_a_terminal_is_a_bar_with_the_time_left(capsys, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.delenv("TTY_COMPATIBLE", raising=False)
    with progress.Reporter(shown=True) as reporter:
        reporter.start()
        reporter.started -= 600
        reporter.update(0.25)
    shown = re.sub(r"\x1b\[[\d;?]*\w", "", capsys.readouterr().err)
    assert re.search(r"Simulating [━╸╺]+ +25% [\d:]+ about 30 min left", shown)


def test_durations_read_as_people_say_them():
    found = [progress.duration(seconds) for seconds in (2.34, 45, 600, 7199)]
    assert found == ["2.3 s", "45 s", "10 min", "2 h 0 min"]


def test_a_run_in_memory_reports_progress_and_can_be_cancelled():
    shares, cancel = [], threading.Event()
    data = run_in_memory(plan_of(study()), batch_size=6, on_progress=shares.append)
    assert_same(mse.Results(data.assign_attrs(warnings="[]")), run(study()))
    assert shares == [0.25, 0.5, 0.75, 1]

    def stop(share):
        shares.append(share)
        cancel.set()

    with pytest.raises(Cancelled):
        run_in_memory(plan_of(study()), workers=1, batch_size=6, on_progress=stop, cancel=cancel)
    assert shares[4:] == [0.25]
    with pytest.raises(mse.InputError, match=r"'mine'.*ZeroDivisionError"):
        run_in_memory(plan_of(one(lambda e: 1 / 0)))


def test_a_dry_run_writes_nothing_and_foresees_the_size(tmp_path):
    path, experiment = tmp_path / "x.h5", study(replicates=2000, years=10)
    forecast = experiment.dry_run(path)
    assert not list(tmp_path.iterdir())
    run(experiment, path)
    assert forecast.file == pytest.approx(path.stat().st_size, rel=0.25)
    assert forecast.disk > forecast.file
    assert forecast.seconds > 0
    more = replace(experiment, replicates=2500).dry_run(path)
    assert (forecast.simulations, more.simulations, more.stored) == (4000, 1000, 4000)


def test_the_command_prints_saves_and_then_only_reprints(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "x.py").write_text("from small_studies import study\nexperiment = study()\n")
    dry = command("run", "x.py", "--dry-run")
    assert re.fullmatch(r"To run: +24 simulations\nTime: .*\nMemory: .*\nDisk: .*\n", dry.out)
    first = command("run", "x.py")
    assert first.status == 0
    assert f"base: {stock().name}" in first.out
    assert (tmp_path / "x_figures" / "tradeoff.png").read_bytes().startswith(b"\x89PNG")
    written = (tmp_path / "x.h5").stat().st_mtime_ns
    monkeypatch.setattr("mse.plots.Plots.save", lambda *_: [])
    second = command("run", "x.py")
    assert (second.status, second.out) == (0, first.out)
    assert "already holds" in second.err
    assert (tmp_path / "x.h5").stat().st_mtime_ns == written
    assert command("summary", "x.h5").out == first.out
    refused = command("run", "x.py", "--seed", 2)
    assert (refused.status, refused.out) == (2, "")
    assert "the seed has changed" in refused.err
    assert command("run", "x.py", "--seed", 2, "--overwrite").out not in ("", first.out)


@pytest.mark.parametrize(
    ("script", "words"),
    [
        ("experiment = (", "SyntaxError"),
        ("x = 1", "must define `experiment"),
        ("\nimport nothing_of_the_kind", "line 2"),
        ("raise SystemExit(0)", "SystemExit"),
        (
            "import mse, small_studies as s\n"
            "experiment = s.study(procedures={'mine': mse.Procedure(lambda e: e.mass)})",
            "procedure 'mine' failed",
        ),
    ],
)
def test_a_mistake_in_a_script_is_one_message(tmp_path, script, words):
    (tmp_path / "x.py").write_text(script)
    ran = command("run", tmp_path / "x.py", "--out", tmp_path / "x.h5")
    assert (ran.status, ran.err.count("\n")) == (2, 1)
    assert words in ran.err


def test_a_script_saved_as_utf16_is_told_so(tmp_path):
    (tmp_path / "x.py").write_text("experiment = 1", "utf-16")
    assert "save it as UTF-8" in command("run", tmp_path / "x.py").err
