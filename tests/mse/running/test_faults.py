"""A rule that hangs, crashes or leaks is named and costs only itself. A full log costs none."""

import errno
import functools
import io
import os
import signal
import sys
import threading
import time

import psutil
import pytest
from helpers import command
from small_studies import assert_same, run, run_counting, study

import mse
from mse.cli.output import as_typed
from mse.failures import FailureWarning
from mse.running import placing, processes, progress, work
from mse.storage import store


def with_own(**rules):
    own = {name: mse.Procedure(rule) for name, rule in rules.items()}
    return study(procedures=own | study().procedures)


def sticky(estimate):
    while estimate.year == 2025:
        time.sleep(0.01)
    return 2000.0


def crashy(estimate):
    return os._exit(7) if estimate.year == 2025 else 2000.0


@functools.cache
def rate():
    return 0.1


def leaky(estimate):
    if estimate.year == 2025:
        vars(sys).setdefault("leaked", []).append(b"x" * 40_000_000)
        time.sleep(0.25 * (os.environ.get("SLOWLY") == "yes"))
    return rate() * estimate.biomass


@pytest.fixture(autouse=True)
def mend_leak():
    yield
    vars(sys).pop("leaked", None)


def test_a_rule_that_hangs_holds_up_no_other_and_is_given_up(capsys, monkeypatch):
    monkeypatch.setattr(work, "_OVERDUE", (0.3, 0))
    monkeypatch.setattr(progress, "_LOG_SECONDS", (0, 300))
    line = rf"line {sticky.__code__.co_firstlineno + 2} of test_faults"
    with pytest.warns(FailureWarning, match=rf"'sticky'.*not ended after 2.0 s, at {line}"):
        results = run(with_own(sticky=sticky), workers=1, batch_size=6, timeout=2, progress=True)
    assert results.summary().equals(run(study()).summary())
    log = capsys.readouterr().err
    assert log.index("Waiting for procedure 'sticky' on 'base', replicates 0-5") < log.index("66%")
    assert log.index("66%") < log.index("failed")


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
def test_the_second_ctrl_c_ends_a_run_whose_rule_hangs(monkeypatch):
    said, main = [], threading.main_thread().ident

    def press():
        signal.pthread_kill(main, signal.SIGINT)

    def rule(estimate):
        if estimate.year == 2025:
            press()
        return sticky(estimate)

    def say(_, line):
        said.append(line)
        if "Stopping" in line:
            threading.Timer(0.1, press).start()

    monkeypatch.setattr(progress.Reporter, "say", say)
    with pytest.raises(KeyboardInterrupt):
        run(with_own(mine=rule), workers=1)
    assert "Waiting for procedure 'mine'" in said[-1]


def test_after_a_crash_processes_confine_it_and_a_leak_and_a_hang(tmp_path, capsys, monkeypatch):
    """In one run, as each process takes seconds to start."""
    path, experiment = tmp_path / "x.h5", with_own(crashy=crashy, leaky=leaky, sticky=sticky)
    store.parts_of(path).mkdir()
    (store.parts_of(path) / "running.json").write_text('["crashy"]')
    monkeypatch.setattr(processes, "_TRIES", 1)
    monkeypatch.setattr(processes, "spare_memory", lambda: 120e6)
    children = psutil.Process().children()
    with pytest.warns(FailureWarning):
        results = run(experiment, path, workers=2, timeout=3, progress=True)
    crashed, hung = results.failures
    assert (crashed.procedure, crashed.error) == (
        "crashy",
        "it crashed its process (exit status 7)",
    )
    assert (hung.procedure, hung.error[:24]) == ("sticky", "it had not ended after 3")
    assert results.summary().equals(run(with_own(leaky=leaky)).summary())
    log = capsys.readouterr().err
    assert "lost a process while it ran procedure 'crashy'" in log
    assert "Procedure 'leaky' leaks memory" in log
    assert psutil.Process().children() == children
    assert "crashy" in (store.parts_of(path) / "running.json").read_text()


def test_a_run_leaves_word_of_what_it_is_running(tmp_path):
    note = tmp_path / "x.h5.parts" / "running.json"

    def rule(estimate):
        assert "mine" in note.read_text()
        return 2000.0

    assert not run(with_own(mine=rule), tmp_path / "x.h5").failures
    assert not note.parent.exists()


def test_a_leak_that_cannot_leave_the_threads_costs_its_procedure(monkeypatch):
    lock = threading.Lock()
    monkeypatch.setenv("SLOWLY", "yes")
    monkeypatch.setattr(placing, "spare_memory", lambda: 0)
    with pytest.warns(FailureWarning, match=r"'mine'.*it leaked \d+ MB"):
        experiment = with_own(mine=lambda e: leaky(e) + lock.locked())
        results = run(experiment, workers=1, batch_size=1)
    assert results.summary().equals(run(study()).summary())


def in_python(observations, assumptions):
    began = time.perf_counter()
    while time.perf_counter() - began < 0.002:
        pass
    return 2e4 * getattr(os, "bias", 1)


def test_plain_python_is_offered_processes_but_not_ones_that_change_it(capsys, monkeypatch):
    monkeypatch.setattr("mse.running.trial._WORTH_TIMING", 0)
    monkeypatch.setattr(placing, "WORTH_PROCESSES", 0)
    slow = mse.Procedure(mse.ConstantRate(0.1), mse.PerReplicate(in_python))
    experiment = study(procedures={"slow": slow, "quick": mse.Procedure(lambda e: 2000.0)})
    monkeypatch.setattr(os, "bias", 1.1, raising=False)  # which no other process has
    expected = run(experiment, workers=2, progress=True)
    assert "as procedure 'slow' spends its time in plain Python" in capsys.readouterr().err
    assert_same(run(experiment, workers=2, processes="auto", progress=True), expected)
    assert "Staying on threads, as procedure 'slow' gives other numbers" in capsys.readouterr().err


def test_a_slow_stage_is_named(capsys, monkeypatch):
    monkeypatch.setattr(progress, "_SILENCE", 0.03)
    run(with_own(mine=lambda e: time.sleep(0.05) or 2000.0), progress=True)
    assert "Waiting for the trial of procedure 'mine' on 'base'." in capsys.readouterr().err


class Full(io.StringIO):
    def write(self, text):
        raise OSError(errno.EPIPE, "Broken pipe")


def test_a_log_that_cannot_be_written_stops_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr("mse.plots.Plots.save", lambda *_: [])
    monkeypatch.setattr(io, "StringIO", Full)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("USERPROFILE", str(tmp_path))
    (tmp_path / "x.py").write_text(
        "import mse, small_studies\n"
        "mine = mse.Procedure(lambda e: print(e.year) or 2000.0)\n"
        "experiment = small_studies.study(procedures={'mine': mine})"
    )
    assert command("run", "~/x.py", "--out=~/x.h5").status == 0
    monkeypatch.setattr(sys, "stderr", Full())
    assert not run_counting(study(), tmp_path / "y.h5", progress=True)[0].failures
    assert sorted(file.name for file in tmp_path.iterdir()) == ["x.h5", "x.py", "y.h5"]


def test_hints_are_quoted_for_the_users_shell(monkeypatch):
    words = r"C:\a\x.py", "--seed=2", "85 kt", "a&b"
    monkeypatch.setattr(sys, "platform", "win32")
    assert as_typed(*words) == r'C:\a\x.py --seed=2 "85 kt" "a&b"'
