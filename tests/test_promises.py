"""What a release promises: its API, and that its results files open.

Saved stocks and workshop candidates have their fixtures' tests beside their other tests.
"""

import shutil
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pytest
from helpers import command
from surface import surface

import mse

FIXTURES = Path(__file__).parent / "fixtures"
PINNED = (FIXTURES / "api.txt").read_text(encoding="utf-8").splitlines()


def test_all_that_was_promised_is_still_there():
    """Mend the code, never api.txt: a line of a release may not be changed or removed."""
    assert sorted(set(PINNED) - set(surface())) == []


def test_nothing_is_public_by_accident():
    """Make it private, or add its lines to api.txt and keep it for good."""
    assert sorted(set(surface()) - set(PINNED)) == []


@pytest.fixture
def version_1(tmp_path):
    """Three replicates of 2020-2023, on a quarterly stock and on a mixed fishery of two."""
    return Path(shutil.copy(FIXTURES / "version-1.h5", tmp_path))


def test_results_of_version_1_open_whole(version_1):
    with mse.load_results(version_1) as results, h5py.File(version_1) as file:
        numbers = [k for k, v in file.items() if v.dtype.kind == "f" and v.ndim > 1]
        assert len(numbers) == 39
        for name in numbers:
            np.testing.assert_array_equal(results.data[name], file[name][:], name)
        scenarios = ["año base", "mixed/one", "mixed/two"]
        assert results.data["scenario"].values.tolist() == scenarios
        assert results.data["stress_test"].values.tolist() == [0, 1, 1]
        assert results.provenance["seed"] == 7
        assert results.objectives == (
            mse.Objective("p_ssb_below_limit_max", at_most=0.05),
            mse.Objective("mean_catch", at_least=100, years=(2021, 2022)),
        )
        assert [(f.procedure, f.error) for f in results.failures] == [("broken", "ValueError: no")]
        assert set(results.decisions("año base", "=400 t", 2)["constraint"]) == {"rule"}


def test_results_of_version_1_give_their_scores(version_1):
    with mse.load_results(version_1) as results, h5py.File(version_1) as file:
        value = results.summary().set_index(["scenario", "procedure", "metric"])["value"]
        assert value["año base", "=400 t", "mean_catch"] == pytest.approx(400)
        assert value["año base", "=400 t", "p_small_catch_any"] == 1
        stored = file["biomass"][0, 1]
        assert value["año base", "F40%", "mean_biomass"] == pytest.approx(stored.mean())
        verdicts = mse.Comparison(results).verdicts().query("procedure == '=400 t'")
        assert verdicts["verdict"].tolist() == ["too close to call", "pass"]


def test_the_commands_take_results_of_version_1(version_1):
    book = version_1.with_suffix(".xlsx")
    assert "año base,'=400 t,mean_catch,2020-2023," in command("summary", version_1, "--csv").out
    assert command("export", version_1, book).status == 0
    assert openpyxl.load_workbook(book).active["B2"].value == "=400 t"
    assert command("report", version_1).status == 0
    assert "Version 1" in version_1.with_suffix(".html").read_text(encoding="utf-8")
    assert version_1.read_bytes() == (FIXTURES / "version-1.h5").read_bytes()
