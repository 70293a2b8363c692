"""An exception after the trial costs its procedure alone."""

import io
import os
import shlex
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from helpers import command
from small_studies import assert_same, interrupt, run, run_counting, study

import mse
from mse.failures import Failure, FailureWarning, with_source, without_paths
from mse.running import batches, runner

SCRIPT = """
import mse, small_studies

def check(estimate):
    if estimate.year == 2025 and (estimate.biomass > {level}).any():
        raise ValueError(f"too many fish in {{__file__}}")

def rule(estimate):
    check(estimate)
    return 2000.0

procedures = {{"my rule": mse.Procedure(rule), **small_studies.study().procedures}}
experiment = small_studies.study(procedures=procedures)
"""


def late(estimate):
    if estimate.year == 2025 and os.environ.get("BROKEN", "yes") == "yes":
        raise ValueError("late")
    return 2000.0


def with_late(**changes):
    return study(procedures={"late": mse.Procedure(late), **study().procedures}, **changes)


def test_the_command_names_the_one_replicate_and_how_to_debug_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("mse.plots.Plots.save", lambda *_: [])
    others = run(study(seed=5))
    biomass = others.data["biomass"].sel(scenario="base", procedure="catch", year=2025).values
    script = tmp_path / "x.py"
    script.write_text(SCRIPT.format(level=np.sort(biomass)[-2:].mean()))
    arguments = ("run", script, "--seed", 5)

    ran = command(*arguments)
    words = f"procedure 'my rule' failed on scenario 'base', replicate {biomass.argmax()}:"
    assert ran.status == 1
    assert f"FAILED, and left out: {words}" in ran.out
    assert words in command("summary", "x.h5").out
    frames = [line.strip() for line in ran.err.splitlines() if line.startswith("  File")]
    assert frames == [f'File "{script}", line 9, in rule', f'File "{script}", line 6, in check']
    with mse.load_results("x.h5") as stored:
        assert stored.summary().equals(others.summary())
    assert os.fsencode(tmp_path) not in (tmp_path / "x.h5").read_bytes()

    monkeypatch.setattr("sys.stdin", io.StringIO("p estimate.biomass.tolist()\nquit\n"))
    debugged = command(*shlex.split(ran.err.rpartition("debugger: mse ")[2]))
    assert str([float(biomass.max())]) in debugged.out

    script.write_text(SCRIPT.format(level=1e99))
    mended = command(*arguments)
    assert (mended.status, "FAILED" in mended.out) == (0, False)
    assert "24 more are already stored" in mended.err


def test_python_gets_the_others_a_warning_and_a_way_to_rerun():
    with pytest.warns(FailureWarning, match=r"experiment.rerun\('base', 'late', 0\)"):
        results = run(with_late(), workers=1)
    assert [failure.procedure for failure in results.failures] == ["late"]
    assert results.summary().equals(run(study()).summary())
    with pytest.raises(ValueError, match=r"^late$"):
        with_late().rerun("base", "late", 0)


def test_a_rule_that_exits_costs_only_itself():
    def rule(estimate):
        if estimate.year == 2025:
            raise SystemExit

        return 1.0

    with pytest.warns(FailureWarning, match="SystemExit"):
        results = run(study(procedures={"exits": mse.Procedure(rule), **study().procedures}))
    assert results.data["procedure"].values.tolist() == ["rate", "catch"]


def test_when_all_fail_there_are_no_results(tmp_path):
    with pytest.raises(mse.InputError, match=r"(?s)'late' failed.*Traceback.*in late"):
        run(study(procedures={"late": mse.Procedure(late)}), tmp_path / "x.h5")
    assert not (tmp_path / "x.h5").exists()
    assert "procedure 'late' failed" in command("summary", tmp_path / "x.h5").err


def test_a_passing_fault_loses_no_replicate_of_the_failed_procedure(tmp_path, monkeypatch):
    path, longer = tmp_path / "x.h5", with_late(replicates=14)
    monkeypatch.setenv("BROKEN", "no")
    run(with_late(), path)
    monkeypatch.setenv("BROKEN", "yes")
    with pytest.warns(FailureWarning):
        assert "late" not in run(longer, path).data["procedure"]
    monkeypatch.setenv("BROKEN", "no")
    results, ran = run_counting(longer, path)
    assert ran == [("late", 12), ("late", 13)]
    assert_same(results, run(longer))


def test_a_quick_try_after_a_passing_fault_does_not_drop_the_finished_batches(tmp_path):
    path, alone = tmp_path / "x.h5", study(procedures={"catch": study().procedures["catch"]})

    def attempt(experiment, batch):
        if batch.replicates.start == 9:
            return Failure(batch.procedure, batch.scenario, 9, 11, "out of memory")
        return batches.attempt(experiment, batch)

    with mock.patch.object(runner, "attempt", attempt), pytest.raises(mse.InputError):
        run(alone, path, workers=1, batch_size=3)
    for change in ({"replicates": 2}, {"years": 2}, {"seed": 2}):
        with pytest.raises(mse.InputError, match="another experiment"):
            run(replace(alone, **change), path)
    _, ran = run_counting(alone, path)
    assert ran == [("catch", 9), ("catch", 10), ("catch", 11)]


@pytest.mark.filterwarnings("ignore:.*check the unit")
def test_a_failure_shows_in_a_partial_summary_and_may_be_mended_at_once(tmp_path):
    path = tmp_path / "x.h5"
    interrupt(with_late(), path, after=3)
    partial = mse.load_results(path, partial=True)
    assert [note.split(":")[0] for note in partial.notes] == ["PARTIAL", "FAILED, and left out"]
    mended = with_late().procedures | {"late": mse.Procedure(mse.ConstantCatch(1))}
    _, ran = run_counting(replace(with_late(), procedures=mended), path)
    assert len(ran) == 12 + 9 + 9


def test_a_traceback_from_afar_gets_its_lines_of_code(tmp_path):
    (tmp_path / "x.py").write_text("def rule(e):\n    return 1 / 0\n")
    frame = f'  File "{tmp_path / "x.py"}", line 2, in rule\n'
    filled = with_source(Failure("p", "s", 0, 0, "Error", f"{frame}Error\n"))
    assert filled.traceback == f"{frame}    return 1 / 0\nError\n"
    assert with_source(filled) == filled


@pytest.mark.parametrize(
    ("text", "kept"),
    [
        ('File "/home/a b/x.py", line 2', 'File "x.py", line 2'),
        ('File "C:\\Users\\a\\x.py", line 2', 'File "x.py", line 2'),
        ("cannot read /data/hake/x.csv now", "cannot read x.csv now"),
        ("return a / b / c + d/e/f", "return a / b / c + d/e/f"),
    ],
)
def test_a_stored_failure_has_no_folders(text, kept):
    assert without_paths(Failure("p", "s", 0, 0, text, text))[-2:] == (kept, kept)


def test_removing_a_failed_procedure_does_not_delete_its_replicates_unasked(tmp_path, monkeypatch):
    path, longer = tmp_path / "x.h5", with_late(replicates=14)
    monkeypatch.setenv("BROKEN", "no")
    run(with_late(), path)
    monkeypatch.setenv("BROKEN", "yes")
    with pytest.warns(FailureWarning):
        run(longer, path)
    with pytest.raises(mse.InputError, match="procedure 'late' is gone"):
        run(study(replicates=14), path)
    assert list(tmp_path.glob("x.h5.parts/*.npz"))
    assert not run_counting(study(replicates=14), path, overwrite="changed")[1]
    assert list(tmp_path.iterdir()) == [path]
