"""The results file as others' tools see it, and export."""

import csv
import json
import tracemalloc
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from helpers import ROOT, command
from small_studies import run, study

import mse
from mse.storage import export
from mse.variables import OPTIONAL, VARIABLES

LABELS = ["=1+1", "+10%", "@risk", "#N/A", 'año, "2"']


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("results") / "x.h5"
    procedures = {k: mse.Procedure(mse.ConstantCatch(500 + i)) for i, k in enumerate(LABELS)}
    metrics = {"p_low": lambda o: o.biomass < 2e4}
    run(study(procedures=procedures, metrics=metrics, seed=2**70, title="=título"), path)
    return path


def test_plain_xarray_finds_labels_units_and_provenance(path):
    with xr.open_dataset(path) as data:
        assert data["catch"].dims == ("scenario", "procedure", "replicate", "year")
        np.testing.assert_allclose(data["catch"].sel(procedure="+10%"), 501)
        assert data["estimator"].sel(procedure="=1+1") == "PerfectInformation"
        assert all(data[name].attrs["units"] for name in VARIABLES)
        assert (data.attrs["format"], data.attrs["format_version"]) == ("fisheries-mse results", 1)
        assert json.loads(data.attrs["settings"])["procedures"]["@risk"]["rule"]["catch"] == 502
    with mse.load_results(path) as results:
        assert results.provenance["seed"] == 2**70
        assert results.provenance["versions"]["numba"] == version("numba")


def test_it_holds_only_numbers_and_text_and_no_path(path):
    with h5py.File(path) as file:
        for dataset in file.values():
            assert dataset.dtype.kind in "if" or h5py.check_string_dtype(dataset.dtype)
        assert all(np.asarray(value).dtype.kind in "iSU" for value in file.attrs.values())
        assert file["fit_failed"].id.get_storage_size() == 0  # nothing was fitted
        assert file["shortfall"].id.get_storage_size() < file["shortfall"].nbytes / 5
    for folder in (path.parent, Path(mse.__file__).parents[1]):
        assert bytes(folder) not in path.read_bytes()


def test_settings_may_be_longer_than_a_plain_hdf5_attribute(tmp_path):
    assert len(run(study(title="x" * 70_000), tmp_path / "x.h5").data.attrs["title"]) == 70_000


def test_other_files_are_refused_with_the_cause(path, tmp_path):
    content = path.read_bytes()
    for name, made in (("empty", b""), ("short", content[:9000]), ("newer", content)):
        (tmp_path / name).write_bytes(made)
    with h5py.File(tmp_path / "newer", "a") as file:
        file.attrs["format_version"] = 2
    with h5py.File(tmp_path / "foreign", "w") as file:
        file["x"] = [1, 2]
    causes = {"none": "no such file", "empty": "not a results", "short": "cut short"}
    for name, words in (causes | {"newer": "version 2", "foreign": "not results"}).items():
        ran = command("summary", tmp_path / name)
        assert (ran.status, words in ran.err, name in ran.err) == (2, True, True)


def test_memory_does_not_grow_with_replicates(tmp_path):
    def peak(replicates):
        experiment = replace(study(replicates=replicates, years=4), procedures=procedures)
        tracemalloc.start()
        try:
            with experiment.run(tmp_path / str(replicates), workers=1, progress=False) as results:
                results.summary()
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    procedures = {"catch": study().procedures["catch"]}
    assert peak(12_000) < 1.2 * peak(4000)


def test_excel_keeps_labels_as_text_and_numbers_as_numbers(path, tmp_path):
    assert command("export", path, tmp_path / "x.xlsx").status == 0
    book = openpyxl.load_workbook(tmp_path / "x.xlsx")
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n"}
    assert ("title", "=título") in book["about"].values
    catches = [row for row in book["summary"].values if row[2] == "mean_catch"]
    assert [row[1] for row in catches] == LABELS
    assert [row[4] for row in catches] == pytest.approx([500, 501, 502, 503, 504])


def test_csv_defuses_formulas(path, tmp_path):
    command("export", path, tmp_path / "x.csv", "--table", "by-year")
    for text in (
        (tmp_path / "x.csv").read_text("utf-8-sig"),
        command("summary", path, "--csv").out,
    ):
        labels = dict.fromkeys(row["procedure"] for row in csv.DictReader(text.splitlines()))
        assert list(labels) == ["'=1+1", "'+10%", "'@risk", "#N/A", 'año, "2"']


@pytest.mark.parametrize(
    ("table", "column"),
    [("trajectories", "metric_p_low"), ("decisions", "true_biomass"), ("reference-points", "f40")],
)
def test_every_replicate_is_exported_to_the_last_digit(path, tmp_path, monkeypatch, table, column):
    monkeypatch.setattr(export, "_CHUNK", 7)
    with mse.load_results(path) as results:
        results.export(tmp_path / "x.csv", table)
        found = pd.read_csv(tmp_path / "x.csv", converters={column: float})
        np.testing.assert_array_equal(found[column], results.data[column].values.ravel())
        assert found["replicate"].unique().tolist() == list(range(12))


def test_export_refuses_what_would_lose_something(path, tmp_path, monkeypatch):
    (tmp_path / "old.csv").write_text("precious")
    monkeypatch.setattr(export, "_EXCEL_ROWS", 100)
    for arguments, words in (
        (["old.csv"], "exists"),
        (["x.ods"], "must end in"),
        (["x.csv", "--table", "all"], "must be one of"),
        (["x.xlsx", "--table", "trajectories"], "360 rows are more than Excel holds"),
    ):
        ran = command("export", path, tmp_path / arguments[0], *arguments[1:])
        assert (ran.status, words in ran.err) == (2, True)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["precious"]


def test_the_docs_name_everything_in_the_file(path):
    page = (ROOT / "docs" / "reference" / "results.md").read_text("utf-8")
    with xr.open_dataset(path) as data:
        names = {*data.variables, *data.attrs} - {"metric_p_low"}
    names -= {*VARIABLES, *OPTIONAL}  # the site makes their table from these
    assert "<!-- variables -->" in page
    assert not [name for name in names if f"`{name}`" not in page]


def test_closed_results_never_read_the_file_that_replaced_theirs(tmp_path):
    def catching(catch):
        experiment = study(procedures={"p": mse.Procedure(mse.ConstantCatch(catch))})
        with experiment.run(tmp_path / "x.h5", overwrite=True, progress=False) as results:
            return results

    old, new = catching(1000), catching(2000)
    assert new.data["catch"].chunk().mean().compute() == pytest.approx(2000)
    with pytest.raises(mse.InputError, match="has been replaced"):
        old.summary()
