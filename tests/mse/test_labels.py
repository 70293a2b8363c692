"""Labels are checked, stored with the results, and change no number."""

from dataclasses import replace

import pytest
from helpers import make_stock

import mse
from mse.labels import label_of, labels_in
from mse.scripts import shipped


def study(**changes):
    procedures = {name: mse.Procedure(mse.ConstantCatch(900)) for name in ("low", "high")}
    scenarios = {"M=jump, q=flat": make_stock()}
    return mse.Experiment(scenarios, procedures, years=2, replicates=2, **changes)


def test_new_labels_are_stored_without_running_again(tmp_path, capsys):
    study().run(tmp_path / "a.h5", progress=False).close()
    labelled = study(labels={"low": {"es": "baja"}, "M=jump": "M x 2"})
    with labelled.run(tmp_path / "a.h5") as results:
        labels = labels_in(results.provenance["settings"])
    assert "already holds every replicate" in capsys.readouterr().err
    assert [label_of(labels, "low", lang) for lang in ("en", "es")] == ["low", "baja"]
    assert label_of(labels, "M=jump, q=flat", "es") == "M x 2, q=flat"


@pytest.mark.parametrize(
    ("labels", "cause"),
    [
        (["low"], "go by name"),
        ({"low": 3}, "must be text"),
        ({"low": {"es": " "}}, "must be text"),
        ({"low": {"fr": "basse"}}, "'en', 'es'"),
        ({"low": {"es": "high"}}, "both labelled 'high'"),
    ],
)
def test_a_mistaken_label_is_refused(labels, cause):
    with pytest.raises(mse.InputError, match=cause):
        replace(study(), labels=labels)


@pytest.mark.parametrize("name", [name for name in shipped() if name != "starter"])
def test_a_shipped_study_leaves_no_english_in_spanish(name):
    experiment = mse.load_experiment(name)
    alike = {"base", "kt", "Mt"}
    for text in (experiment.title, *experiment.procedures, *experiment.scenarios):
        words = {w for w in text.replace("=", " ").split() if w.isalpha() and len(w) > 1}
        assert words <= alike or label_of(experiment.labels, text, "es") != text
