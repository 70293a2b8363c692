"""What a user sees at a prompt or in a notebook."""

import inspect
import shlex

import pytest
import typer
from helpers import command
from surface import RETURNED

import mse
from mse import cli, scripts
from mse.cli.helping import EXAMPLES


@pytest.mark.parametrize("name", cli.COMMANDS)
def test_help_has_examples_that_parse_and_shows_flags_as_flags(name):
    said = command(name, "--help").out
    assert f"Example: mse {name} " in said
    assert "bool" not in said.lower()
    parser = typer.main.get_command(cli.build_app([name])).commands[name]
    for example in EXAMPLES[name]:
        parser.make_context(name, shlex.split(example))


@pytest.mark.parametrize("name", ["new", "run", "workshop"])
def test_help_names_the_shipped_studies(name):
    said = command(name, "--help").out
    assert [study for study in scripts.shipped() if study not in said] == []


def test_no_public_class_prints_as_an_address():
    kinds = [*RETURNED, *(getattr(mse, name) for name in mse.__all__)]
    assert [k for k in kinds if inspect.isclass(k) and k.__repr__ is object.__repr__] == []
    assert repr(mse.Estimate(biomass=[1.0], f=[0.2])) == "<Estimate of biomass, f>"


def test_a_figure_shows_itself_in_a_notebook():
    stocks = {"base": mse.load_stock("ecuador_botella")}
    procedures = {"none": mse.Procedure(mse.ConstantCatch(0))}
    results = mse.Experiment(stocks, procedures, years=2, replicates=2).run(progress=False)
    assert results.plot.risk()._repr_png_().startswith(b"\x89PNG")
    assert "risk()" in repr(results.plot)
    assert repr(mse.Comparison(results)) == "<Comparison of 'none'>"
