"""The report's command, words and data, without a browser."""

import json
import re
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from browser import chromium
from helpers import command, make_stock
from studies_to_show import weighted

import mse
from mse.metrics import METRICS
from mse.plots import series
from mse.report import page, payload
from mse.report.moments import rounded
from mse.report.periods import periods_of
from mse.scoring import stored

HERE = Path(page.__file__).parent
WORDS = {
    lang: json.loads((HERE / "strings" / f"{lang}.json").read_text(encoding="utf-8"))
    for lang in page.LANGUAGES
}


@pytest.fixture(scope="module")
def results_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "study.h5"
    procedures = {"rate": mse.Procedure(mse.ConstantRate(0.1))}
    experiment = mse.Experiment({"base": make_stock()}, procedures, years=3, replicates=5)
    experiment.run(path, progress=False).close()
    return path


def test_the_command_writes_one_file_beside_the_results(results_file):
    ran = command("report", results_file, "--lang", "es", "--figures", results_file.parent / "f")
    assert (results_file.parent / "f" / "tradeoff.png").exists()
    written = results_file.with_suffix(".html")
    assert (ran.status, ran.out) == (0, "")
    assert str(written) in ran.err
    assert '<html lang="es">' in written.read_text(encoding="utf-8")


def test_mistakes_end_in_one_message_and_spare_the_results(results_file, tmp_path):
    before = results_file.read_bytes()
    for arguments, cause in (
        ((tmp_path / "absent.h5",), "no such file"),
        ((results_file, "--lang", "fr"), "'en', 'es'"),
        ((results_file, "--out", results_file), "ends in .html"),
        ((results_file, "--out", tmp_path / "absent" / "a.html"), "no folder"),
    ):
        ran = command("report", *arguments)
        assert ran.status == 2
        assert cause in ran.err
    assert results_file.read_bytes() == before


def test_the_largest_payload_leaves_the_file_under_ten_megabytes():
    data = payload.build(weighted())
    frame = len(page.render(data).encode()) - len(payload.pack(data))
    assert frame + payload.BUDGET < 10_000_000


def test_both_languages_have_every_string_with_the_same_blanks():
    english, spanish = (
        {key: set(re.findall(r"{(\w+)}", text)) for key, text in WORDS[lang].items()}
        for lang in ("en", "es")
    )
    assert english == spanish
    scripts = "".join(path.read_text(encoding="utf-8") for path in HERE.glob("scripts/*.js"))
    assert set(re.findall(r'\bt\(\s*"([\w.]+)"', scripts)) <= english.keys()
    assert {f"metric.{name}" for name in METRICS} <= english.keys()


@pytest.mark.parametrize("digits", [4, 13])
def test_rounding_gives_the_decimals_that_python_prints(digits):
    random = np.random.default_rng(1)
    values = random.normal(size=2000) * 10.0 ** random.integers(-30, 30, 2000)
    found = np.array(rounded(values, digits), dtype=float)
    assert found.tolist() == [float(f"{value:.{digits}g}") for value in found]
    # Scaling can tip a value that is all but halfway.
    assert (
        abs(found - values) <= 0.51 * 10 ** (np.floor(np.log10(abs(values))) + 1 - digits)
    ).all()
    edges = [[0.0, -85000.0, 0.99999999999999], [np.nan, np.inf, 0.25]]
    assert json.dumps(rounded(edges, digits)) == "[[0, -85000, 1], [null, null, 0.25]]"
    assert rounded(np.nan) is None


def test_coarser_periods_are_among_the_finer_and_keep_the_objectives():
    runs, goal = (
        [(2000, 2010), (2003, 2013)],
        mse.Objective("mean_catch", at_least=1, years=(2001, 2002)),
    )
    fine, coarse = (periods_of(runs, [goal], step) for step in (1, 4))
    # Each run of 11 years has 66 periods, and the 8 years they share have 36.
    assert len(fine.spans) == 1 + 66 + 66 - 36
    assert {None, (2001, 2002), (2005, 2005), (2004, 2007)} < set(coarse.spans) < set(fine.spans)


def numbers(data):
    if isinstance(data, dict):
        data = list(data.values())
    return [n for item in data for n in numbers(item)] if isinstance(data, list) else [data]


def test_chunks_do_not_change_the_scores_or_the_bands(monkeypatch):
    def prepared():
        stock = payload.build(weighted())["procedures"][2]["stocks"][0]
        bands = [one["catch"]["bands"] for one in stock["series"]]
        return numbers([stock["scores"], stock["paired"][1][1], bands])

    whole = prepared()
    monkeypatch.setattr(stored, "_CHUNK", 33)
    monkeypatch.setattr(series, "_HELD", 350)
    np.testing.assert_allclose(prepared(), whole, rtol=2e-4, atol=2e-4)


def test_memory_does_not_grow_with_the_replicates(monkeypatch):
    monkeypatch.setattr(stored, "_CHUNK", 800)
    monkeypatch.setattr(series, "_HELD", 4800)
    one, peaks = weighted().data.isel(scenario=[0], procedure=[2]), []
    for copies in (20, 60):
        results = mse.Results(one.isel(replicate=np.tile(np.arange(80), copies)))
        tracemalloc.start()
        payload.build(results)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.3 * peaks[0]


@pytest.mark.parametrize(("ci", "outcome"), [("", pytest.skip), ("true", pytest.fail)])
def test_a_missing_browser_fails_only_in_ci(monkeypatch, tmp_path, ci, outcome):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("CI", ci)
    with pytest.raises((pytest.skip.Exception, pytest.fail.Exception)) as raised, chromium():
        pass
    assert raised.type is outcome.Exception
