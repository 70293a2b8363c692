"""The docstrings are the reference: each describes every argument, and its examples are run."""

import dataclasses
import doctest
import inspect
import re
from functools import cached_property

import numpy as np
import pandas as pd
import pytest
from surface import RETURNED

import mse

GIVEN = {"mse": mse, "np": np, "pd": pd, "replace": dataclasses.replace}


def described(thing, heading="Parameters"):
    """The names under a heading that have an indented description."""
    text = inspect.getdoc(thing) or ""
    section = re.search(rf"^{heading}\n-+\n(.*?)(?=^\w+\n---|\Z)", text, re.S | re.M)
    entries = re.findall(r"^(\S[^:\n]*).*\n    \S", section[1] if section else "", re.M)
    return {name.strip(" *") for entry in entries for name in entry.split(",")}


def public_things():
    things = {name: getattr(mse, name) for name in mse.__all__}
    del things["stresses"]
    things |= {f"stresses.{name}": getattr(mse.stresses, name) for name in mse.stresses.__all__}
    things |= {kind.__name__: kind for kind in RETURNED}
    for name, thing in things.items():
        yield name, thing
        if inspect.isclass(thing):
            attributes = described(thing, "Attributes")
            for member in dir(thing):
                found = inspect.getattr_static(thing, member)
                has_code = inspect.isfunction(found) or isinstance(
                    found, property | cached_property
                )
                if has_code and not member.startswith("_") and member not in attributes:
                    yield f"{name}.{member}", found


THINGS = dict(public_things())


def arguments(thing):
    if not callable(thing) or thing in RETURNED or thing in (mse.InputError, mse.InputWarning):
        return set()
    return set(inspect.signature(thing).parameters) - {"self"}


def faults(thing):
    lines = (inspect.cleandoc(thing.__doc__ or "") + "\n").split("\n")
    if not lines[0].endswith(".") or lines[1]:
        yield "its first line must say what it is, and stand alone"
    yield from (f"{name} has no description" for name in arguments(thing) - described(thing))
    yield from (f"{name} is no argument" for name in described(thing) - arguments(thing))


def test_every_public_name_and_argument_is_described():
    found = [f"{name}: {fault}" for name, thing in THINGS.items() for fault in faults(thing)]
    assert not found, "\n".join(found)


def test_an_argument_with_no_description_is_noticed():
    def rule(rate, limit, trigger):
        """A rule with a `trigger`.

        Parameters
        ----------
        rate
            A share.
        limit
        """

    assert sorted(faults(rule)) == ["limit has no description", "trigger has no description"]


@pytest.mark.parametrize(
    "name", [n for n, thing in THINGS.items() if ">>>" in (thing.__doc__ or "")]
)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(THINGS[name].__doc__, GIVEN, name, None, 0)
    assert doctest.DocTestRunner(verbose=False).run(example).failed == 0
