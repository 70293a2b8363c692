"""Nothing finished is lost or run twice, and different experiments are never mixed."""

import os
import signal
import subprocess
import sys
import time
from dataclasses import replace

import psutil
import pytest
from helpers import command, make_stock
from small_studies import ENVIRONMENT, assert_same, interrupt, run, run_counting, stock, study

import mse
from mse.running import batches
from mse.storage import hdf5, identity, store


@pytest.fixture
def path(tmp_path):
    return tmp_path / "x.h5"


def pairs(procedures, replicates):
    return sorted((name, replicate) for name in procedures for replicate in replicates)


def with_rate(rate):
    changed = mse.Procedure(mse.ConstantRate(rate), mse.Shortcut())
    return study(procedures=study().procedures | {"rate": changed})


def test_an_interrupted_run_resumes_with_any_batch_size(path):
    interrupt(study(), path, after=4)
    results, ran = run_counting(study(), path, batch_size=5)
    assert ran == pairs(["rate", "catch"], range(6, 12))
    assert_same(results, run(study()))
    assert list(path.parent.iterdir()) == [path]


def test_more_replicates_procedures_and_scenarios_extend_a_result(path):
    metrics = {"p_low": lambda o: o.catch < 2500, "double": lambda o: 2 * o.catch}
    seasonal = make_stock(steps=2)
    first = study(scenarios={"base": seasonal}, metrics=metrics)
    run(first, path)
    new = {"new": mse.Procedure(mse.ConstantCatch(500), decision_steps=(0, 1))}
    longer = replace(first, replicates=15, procedures=new | first.procedures)
    results, ran = run_counting(longer, path)
    assert ran == sorted(pairs(["new"], range(15)) + pairs(["rate", "catch"], range(12, 15)))
    assert_same(results, run(longer))
    early = make_stock(steps=2, years=17)
    mixed = mse.Fishery((early, replace(early, name="other")))
    wider = replace(longer, scenarios={"mixed": mixed, "base": seasonal})
    results, ran = run_counting(wider, path)
    assert len(ran) == 3 * 15
    assert_same(results, run(wider))
    widest = replace(wider, replicates=16)
    assert_same(run(widest, path), run(widest))


@pytest.mark.filterwarnings("ignore:.*check the unit")
def test_what_changes_no_number_is_updated_without_a_rerun(path):
    run(study(), path)
    reworded = study(
        title="Again",
        objectives=[mse.Objective("mean_catch", at_least=1)],
        weights={"base": 3},
        scenarios={"base": replace(stock(), source="a report")},
        procedures=dict(reversed(study().procedures.items())),
    )
    results, ran = run_counting(reworded, path)
    assert not ran
    assert_same(results, run(reworded))


CHANGES = {
    "the seed has changed": lambda: study(seed=2),
    "another experiment: the years were 2020-2025": lambda: study(years=7),
    "the years were 2020-2025": lambda: study(start_year=2015),
    "the metric 'm' is new": lambda: study(metrics={"m": lambda o: o.catch}),
    "scenario 'base' has changed": lambda: study(scenarios={"base": make_stock(f=0.21)}),
    "scenario 'base' is gone": lambda: study(scenarios={"other": stock()}),
    "procedure 'rate' has changed": lambda: with_rate(0.16),
    "procedure 'catch' is gone": lambda: study(procedures={"rate": study().procedures["rate"]}),
    "replicates, not 5": lambda: study(replicates=5),
}


@pytest.mark.parametrize("finished", [True, False])
def test_another_experiment_is_refused_and_nothing_is_touched(path, finished):
    run(study(), path) if finished else interrupt(study(), path, after=4)

    def contents():
        return {file: file.read_bytes() for file in path.parent.rglob("*") if file.is_file()}

    before = contents()
    for words, changed in CHANGES.items():
        with pytest.raises(mse.InputError, match=f"{words}.*--overwrite"):
            run(changed(), path)
        assert contents() == before


def upgrade(monkeypatch, engine, change=lambda batch, record: None):
    """A later version of ours, whose loop may `change` a record."""
    newer, real = identity.versions() | {"engine": engine}, batches.simulate_batch

    def simulate(plan, batch, years=None):
        records = real(plan, batch, years)
        change(batch, records[0])
        return records

    monkeypatch.setattr(identity, "versions", lambda: newer)
    monkeypatch.setattr(batches, "simulate_batch", simulate)


def test_versions_that_give_the_same_numbers_keep_what_is_stored(path, monkeypatch):
    run(study(replicates=6), path)
    upgrade(monkeypatch, "second")
    interrupt(study(), path, after=1)
    upgrade(monkeypatch, "third")
    results, ran = run_counting(study(), path)
    assert len(ran) == 24 - 12 - 3
    assert_same(results, run(study()))
    monkeypatch.setattr(store, "is_repeated", None)  # It is not checked twice.
    assert not run_counting(study(), path)[1]


@pytest.mark.parametrize("finished", [True, False])
def test_a_version_that_changes_one_rare_replicate_voids_that_procedure(
    path, monkeypatch, finished
):
    lowest = run(study()).data["spawning_output"].sel(procedure="rate")[0, :9].min("year")
    assert 0 < lowest.argmin("replicate") < 8

    def change(batch, record):
        if batch.procedure == "rate":
            record["catch"][record["spawning_output"].min(axis=1) == float(lowest.min())] *= 1.001

    run(study(replicates=9), path) if finished else interrupt(study(), path, after=6)
    upgrade(monkeypatch, "second", change)
    with pytest.raises(mse.InputError, match=r"version.*numbers of procedure 'rate'\. Choose"):
        run(study(), path)
    results, ran = run_counting(study(), path, overwrite="changed")
    assert ran == sorted(pairs(["rate"], range(12)) + pairs(["catch"], range(9, 12)))
    assert_same(results, run(study()))


def test_only_what_changed_is_redone_if_asked(path):
    run(study(), path)
    results, ran = run_counting(with_rate(0.2), path, overwrite="changed")
    assert ran == pairs(["rate"], range(12))
    assert_same(results, run(with_rate(0.2)))
    fewer = replace(with_rate(0.2), replicates=5)
    assert_same(run(fewer, path, overwrite="changed"), run(fewer))


def test_overwriting_keeps_the_old_file_to_the_end_and_itself_resumes(path):
    old = run(study(), path)
    interrupt(study(replicates=15), path, after=1)
    interrupt(study(replicates=15), path, after=2, overwrite=True)
    with mse.load_results(path) as kept:
        assert_same(kept, old)
    _, ran = run_counting(study(replicates=15), path, overwrite=True)
    assert ran == pairs(["rate", "catch"], range(3, 15))


@pytest.mark.parametrize("overwrite", [False, "changed"])
def test_an_interrupted_overwrite_is_not_finished_with_the_old_results(
    path, monkeypatch, overwrite
):
    """A fingerprint cannot see why these differ, which is what overwriting is for."""
    outside = {"p": mse.Procedure(lambda e: float(os.environ["QUOTA"]))}
    monkeypatch.setenv("QUOTA", "1000")
    run(study(procedures=outside, replicates=6), path)
    monkeypatch.setenv("QUOTA", "2000")
    interrupt(study(procedures=outside), path, after=3, overwrite=True)
    with pytest.raises(mse.InputError, match="give --overwrite again"):
        run(study(procedures=outside), path, overwrite=overwrite)
    results, ran = run_counting(study(procedures=outside), path, overwrite=True)
    assert ran == pairs(["p"], range(9, 12))
    assert results.data["catch"].values == pytest.approx(2000)


def test_a_file_that_is_not_ours_is_not_overwritten_unasked(path):
    path.write_text("precious")
    with pytest.raises(mse.InputError, match=r"x\.h5: not a results file"):
        run(study(), path)
    assert path.read_text() == "precious"
    for place, words in ((path.parent, "a folder"), (path.parent / "no" / "x.h5", "no folder")):
        with pytest.raises(mse.InputError, match=words):
            run(study(), place, overwrite=True)


def test_a_full_disk_at_any_stage_loses_nothing(path):
    resource = pytest.importorskip("resource")
    experiment, usual = study(replicates=600), resource.getrlimit(resource.RLIMIT_FSIZE)
    # Too little for the plan, for a batch, and for the merged file at two stages.
    for limit, kept in ((2_000, 0), (100_000, 0), (500_000, 4), (700_000, 4)):
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, usual[1]))
        try:
            with pytest.raises(mse.InputError, match=r"cannot write.*x\.h5.*will resume"):
                run(experiment, path, batch_size=300)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, usual)
        assert not path.exists()
        assert len(list(path.parent.rglob("*.npz"))) == kept
        assert not list(path.parent.rglob("*.unfinished"))
    results, ran = run_counting(experiment, path)
    assert not ran
    assert_same(results, run(experiment))


def test_ctrl_c_during_the_merge_loses_nothing(path, monkeypatch):
    pack = hdf5.pack
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(hdf5, "pack", lambda block: signal.raise_signal(signal.SIGINT) or pack(block))
        run(study(), path)
    results, ran = run_counting(study(), path)
    assert not ran
    assert_same(results, run(study()))


def test_partial_results_are_the_first_replicates_and_say_so(path):
    interrupt(study(), path, after=0)
    assert "not yet finished a replicate" in command("summary", path).err
    interrupt(study(), path, after=1)
    assert "none yet for 'catch'" in mse.load_results(path, partial=True).notes[0]
    interrupt(study(), path, after=4)
    partial = mse.load_results(path, partial=True)
    table = partial.summary()
    assert table.equals(run(study(replicates=6)).summary())
    assert table.attrs["notes"][0].startswith("PARTIAL: the first 6 of 12 replicates")
    assert "PARTIAL" in command("summary", path, "--csv").err
    with pytest.raises(mse.InputError, match="under way or was interrupted"):
        mse.load_results(path)
    with pytest.raises(mse.InputError, match="partial"):
        partial.export(path.with_suffix(".csv"))
    run(study(), path)
    assert not mse.load_results(path, partial=True).partial


def test_an_extension_under_way_counts_the_finished_file(path):
    run(study(), path)
    interrupt(study(replicates=21), path, after=2)
    partial = mse.load_results(path, partial=True)
    assert partial.summary().equals(run(study(replicates=15)).summary())


WAITS = """
import os, pathlib, time
import mse, small_studies

def rule(estimate):
    while os.environ.get("WAIT") and len(list(pathlib.Path().glob("*.parts/*.npz"))) == 2:
        pathlib.Path("waiting").touch()
        if pathlib.Path("go").exists():
            break
        time.sleep(0.01)
    return 0.1 * estimate.biomass

experiment = small_studies.study(procedures={"mine": mse.Procedure(rule)})
"""


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
def test_a_live_run_is_summarised_locked_interrupted_and_resumed(path, monkeypatch):
    monkeypatch.chdir(path.parent)
    monkeypatch.setattr("mse.plots.Plots.save", lambda *_: [])
    path.with_suffix(".py").write_text(WAITS)
    arguments = ["run", "x.py", "--workers=1", "--batch-size=3"]
    # A shell starts background jobs with Ctrl-C ignored.
    start = "import signal as s, mse.cli; s.signal(s.SIGINT, s.default_int_handler); mse.cli.main()"
    with subprocess.Popen(
        [sys.executable, "-c", start, *arguments],
        env=ENVIRONMENT | {"WAIT": "1"}, stderr=subprocess.PIPE, text=True,
    ) as live:  # fmt: skip
        try:
            while not path.with_name("waiting").exists():
                assert live.poll() is None, live.stderr.read()
                time.sleep(0.02)
            assert not psutil.Process(live.pid).net_connections()
            assert "6 replicates so far (PARTIAL)" in command("summary", path).out
            second = command(*arguments, "--overwrite")
            assert (second.status, "another run is writing" in second.err) == (2, True)
            live.send_signal(signal.SIGINT)
            assert any("Stopping" in line for line in live.stderr)
        finally:
            path.with_name("go").touch()
        said = live.stderr.read()
    assert live.returncode == 130
    assert said.startswith("Interrupted.")
    resumed = command(*arguments)
    assert "9 more are already stored" in resumed.err
    assert resumed.out == command(*arguments, "--out=unbroken.h5").out.replace("unbroken", "x")
    assert_same(mse.load_results(path), mse.load_results("unbroken.h5"))
