"""A real scheduler and worker processes, all on loopback."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager, suppress
from unittest import mock

import dask
import psutil
import pytest
from distributed import Client, KilledWorker, LocalCluster
from helpers import command
from small_studies import ENVIRONMENT, assert_same, run, run_counting, study

import mse
from mse.failures import FailureWarning
from mse.running import cluster

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends SIGKILL")


@contextmanager
def scheduler():
    with (
        LocalCluster(
            n_workers=0, host="127.0.0.1", scheduler_port=0, dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False}, silence_logs=100,
        ) as local,
        Client(local, set_as_default=False) as client,
    ):  # fmt: skip
        yield client


@contextmanager
def worker(client, folder):
    """It starts in an empty folder, and cannot import the tests or their helpers."""
    process = subprocess.Popen(
        [
            sys.executable, "-m", "distributed.cli.dask_worker", client.scheduler.address,
            "--no-nanny", "--nthreads=1", "--host=127.0.0.1", "--no-dashboard",
            "--dashboard-address=127.0.0.1:0", f"--local-directory={folder}", "--death-timeout=60",
        ],
        cwd=folder, stderr=subprocess.DEVNULL,
    )  # fmt: skip
    try:
        yield process
    finally:
        process.kill()
        process.wait()


@pytest.fixture(scope="module")
def shared():
    with scheduler() as client, ExitStack() as workers:
        yield client, workers


@pytest.fixture
def client(shared, tmp_path_factory):
    """With two workers, whatever an earlier test killed."""
    client, workers = shared
    for _ in range(2 - len(client.nthreads())):
        workers.enter_context(worker(client, tmp_path_factory.mktemp("worker")))
    client.wait_for_workers(2, timeout=120)
    return client


def test_a_client_gives_the_same_results_and_stays_open(client):
    experiment = study(metrics={"p_low": lambda o: o.catch < 2500})
    assert_same(run(experiment, scheduler=client, batch_size=5), run(experiment))
    assert client.status == "running"
    processes = [psutil.Process(pid) for pid in (os.getpid(), *client.run(os.getpid).values())]
    listening = [c for p in processes for c in p.net_connections() if c.status == "LISTEN"]
    assert {connection.laddr.ip for connection in listening} == {"127.0.0.1"}


def test_a_scripts_rules_and_its_neighbours_reach_the_workers(client, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("mse.plots.Plots.save", lambda *_: [])
    (tmp_path / "rates_of_mine.py").write_text(
        "RATE = 0.12\nclass Rule:\n    def __call__(self, e): return RATE * e.biomass\n"
    )
    (tmp_path / "x.py").write_text(
        "import mse, small_studies, rates_of_mine\n"
        "def half(e): return rates_of_mine.Rule()(e) / 2\n"
        "each = {'class': mse.Procedure(rates_of_mine.Rule()), 'function': mse.Procedure(half)}\n"
        "experiment = small_studies.study(procedures=each)"
    )
    assert command("run", "x.py", "--scheduler", client.scheduler.address).status == 0
    assert command("run", "x.py", "--out", "local.h5").status == 0
    assert_same(mse.load_results("x.h5"), mse.load_results("local.h5"))


def test_a_failure_on_a_worker_keeps_the_users_traceback(client):
    def rule(estimate):
        return 1000 / (2025 - estimate.year)

    experiment = study(procedures={"mine": mse.Procedure(rule), **study().procedures})
    with pytest.warns(
        FailureWarning, match=r'test_cluster.py", line \d+, in rule\n +return 1000 /'
    ):
        results = run(experiment, scheduler=client)
    assert results.summary().equals(run(study()).summary())


def test_a_version_mismatch_stops_the_run_before_it_starts(client, tmp_path, monkeypatch):
    ours = cluster.versions() | {"numpy": "1.0"}
    monkeypatch.setattr(cluster, "versions", lambda: ours)
    with pytest.raises(mse.InputError, match=r"the worker tcp://.* has numpy 2.*\(here 1.0\)"):
        run(study(), tmp_path / "x.h5", scheduler=client)
    assert not list(tmp_path.iterdir())
    monkeypatch.setattr(cluster.Cluster, "wait_for_threads", lambda _: 2)
    with pytest.raises(mse.InputError, match="a worker that joined late has numpy"):
        run(study(), scheduler=client)


def test_a_rule_that_cannot_travel_is_named(client):
    lock = threading.Lock()
    experiment = study(procedures={"mine": mse.Procedure(lambda e: lock.locked() + 1.0)})
    with pytest.raises(mse.InputError, match="procedure 'mine' cannot be sent to workers"):
        run(experiment, scheduler=client)


def test_a_scheduler_that_does_not_answer_is_one_message():
    with socket.socket() as deaf, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(mse.InputError, match="cannot reach a dask scheduler"):
            run(study(), scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")


def test_a_rule_that_hangs_on_a_worker_is_named_and_given_up(client, capsys):
    def rule(estimate):
        while estimate.year == 2025:
            time.sleep(0.01)
        return 2000.0

    experiment = study(procedures={"mine": mse.Procedure(rule), **study().procedures})
    with pytest.warns(FailureWarning, match=r"'mine'.*not ended after 2.0 s, at line \d+ of test_"):
        results = run(experiment, scheduler=client, timeout=2, progress=True)
    assert results.summary().equals(run(study()).summary())
    assert "Waiting for procedure 'mine'" in capsys.readouterr().err


def test_sound_batches_on_a_worker_that_another_kills_are_not_blamed(client, monkeypatch):
    """The deaths are only reported, as dask would, since real ones take seconds each."""
    take_in = cluster.Cluster._take_in

    def deadly(self, work, future, batch, was_alone):
        shared = not was_alone and "crashy" not in work.failures
        if batch.procedure == "crashy" or shared:
            future = mock.Mock(**{"result.side_effect": KilledWorker("batch", None, 3)})
        return take_in(self, work, future, batch, was_alone)

    monkeypatch.setattr(cluster.Cluster, "_take_in", deadly)
    procedures = study().procedures | {"crashy": mse.Procedure(mse.ConstantCatch(1000))}
    with pytest.warns(FailureWarning, match="'crashy'.*every worker that took it died"):
        results = run(study(procedures=procedures), scheduler=client, batch_size=6)
    assert results.summary().equals(run(study()).summary())


def test_a_run_says_why_no_worker_works_and_restarts_those_that_a_leak_paused(monkeypatch):
    monkeypatch.setattr(cluster, "_LOOK", 0)
    fake, said = mock.Mock(), []
    watching = cluster.Cluster(fake, b"", said.append)
    watching.growth["mine"] = 3e9
    for workers in ([], [], [("a", 2, False, True)], *[[("a", 2, True, True)]] * 2):
        fake.run_on_scheduler.return_value = workers
        watching._look()
    leak = "paused for lack of memory; procedure 'mine' has leaked 3.0 GB."
    assert said == [
        "Waiting for a worker: there are none.",
        f"Waiting for a worker: all are {leak}",
        f"Restarting 1 worker(s) {leak}",
    ]
    fake.restart_workers.assert_called_once()


# Kills itself at the first chosen call that touches a matching file, after skipping some.
CLIENT = """
import os, pathlib, signal, sys
import small_studies

address, method, pattern, skipped = sys.argv[1:]
real, calls = getattr(pathlib.Path, method), iter(range(int(skipped)))

def deadly(self, *others, **options):
    if pathlib.Path(*others or [self]).match(pattern) and next(calls, None) is None:
        os.kill(os.getpid(), signal.SIGKILL)
    return real(self, *others, **options)

setattr(pathlib.Path, method, deadly)
small_studies.study().run("x.h5", scheduler=address, batch_size=2)
"""


def test_the_client_is_killed_at_four_moments(client, tmp_path):
    path, unbroken = tmp_path / "x.h5", run(study())
    moments = [
        (("replace", "plan.h5", "0"), 0, False),  # before any work
        (("replace", "*.npz", "5"), 5, False),  # storing a batch, with others under way
        (("replace", "x.h5", "0"), 12, False),  # merging
        (("unlink", "*.npz", "3"), 9, True),  # clearing up
    ]
    for number, (moment, batches, merged) in enumerate(moments):
        killed = subprocess.run(
            [sys.executable, "-c", CLIENT, client.scheduler.address, *moment],
            cwd=tmp_path, env=ENVIRONMENT, capture_output=True, text=True,
        )  # fmt: skip
        assert killed.returncode == -9, killed.stderr
        assert (len(list(tmp_path.glob("x.h5.parts/*.npz"))), path.exists()) == (batches, merged)
        # Finish a copy of what each kill left, and let the next victim resume the original.
        copy = shutil.copytree(tmp_path, tmp_path.with_name(f"{tmp_path.name}-{number}"))
        results, ran = run_counting(study(), copy / "x.h5")
        assert len(ran) == (0 if merged else 24 - 2 * batches)
        assert_same(results, unbroken)
        assert list(copy.iterdir()) == [copy / "x.h5"]
    assert_same(run(study(), path, scheduler=client), unbroken)


def test_a_worker_is_killed_in_the_middle_of_a_batch(client, tmp_path, monkeypatch):
    marker, here = str(tmp_path / "killed"), os.getpid()

    def rule(estimate):
        stored = len(list(tmp_path.glob("x.h5.parts/*.npz")))
        if os.getpid() != here and stored >= 2 and estimate.year == 2023:
            with suppress(FileExistsError):
                os.close(os.open(marker, os.O_CREAT | os.O_EXCL))
                os.kill(os.getpid(), signal.SIGKILL)
        return 0.1 * estimate.biomass

    experiment = study(procedures={"mine": mse.Procedure(rule, mse.Shortcut())}, replicates=30)
    results = run(experiment, tmp_path / "x.h5", scheduler=client, batch_size=1)
    assert len(client.nthreads()) == 1
    assert_same(results, run(experiment))

    # When no more deaths are allowed, the batch is blamed.
    monkeypatch.setattr(client.cluster.scheduler, "allowed_failures", 0)
    deadly = mse.Procedure(lambda e: 1.0 if os.getpid() == here else os._exit(1))
    with pytest.raises(mse.InputError, match=r"'mine' failed.*every worker that took it died"):
        run(study(procedures={"mine": deadly}), scheduler=client)


def test_a_run_waits_for_workers_and_ends_cleanly_if_the_scheduler_goes(tmp_path, capsys):
    with scheduler() as client:
        address = client.scheduler.address

        def close_once_it_waits():
            while not client.cluster.scheduler.tasks:
                time.sleep(0.01)
            client.cluster.close()

        closer = threading.Thread(target=close_once_it_waits, daemon=True)
        closer.start()
        with (
            dask.config.set({"distributed.comm.timeouts.connect": "0.5s"}),
            pytest.raises(mse.InputError, match="scheduler was lost"),
        ):
            study().run(tmp_path / "x.h5", scheduler=address)
        closer.join()
    assert "Waiting for a worker" in capsys.readouterr().err
