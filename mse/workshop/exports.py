"""What the room takes home: a report, and a script that gives the same numbers."""

import io
import json
import tokenize
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from mse.report.page import render
from mse.report.payload import build
from mse.results import Results
from mse.storage.layout import with_warnings
from mse.workshop.previews import joined
from mse.workshop.room import Room
from mse.workshop.setups import changes

_ADDED = """

# The workshop's candidates, objectives and weights. Keep this file where the study's own script
# is, so that it finds the same data, and run it with `mse run`.
import dataclasses

import mse

experiment = dataclasses.replace(
    experiment,
    procedures={{
        **experiment.procedures,
{candidates}    }},
    objectives=[
{objectives}    ],
    weights={weights!r},
    years={study.years},
    replicates={study.replicates},
    seed={study.seed},
)
"""


class Script(NamedTuple):
    """The study's script as it was when the workshop began."""

    stem: str
    text: str
    encoding: str

    @classmethod
    def read(cls, path: Path) -> Self:
        source = path.read_bytes()
        encoding, _ = tokenize.detect_encoding(io.BytesIO(source).readline)
        return cls(path.stem, source.decode(encoding).replace("\r\n", "\n"), encoding)


def as_script(room: Room, script: Script) -> bytes:
    """A name is only ever written as a string literal."""
    lines = []
    for candidate in room.confirmed():
        different = changes(room.experiment, candidate.design)
        lines += [
            f"{candidate.name!r}: dataclasses.replace(",
            f"    experiment.procedures[{candidate.design.like!r}],",
            *(f"    {name}={_source(value)}," for name, value in different.items()),
            "),",
        ]
    study = room.as_agreed()
    added = _ADDED.format(
        candidates="".join(f"        {line}\n" for line in lines),
        objectives="".join(f"        {_source(one)},\n" for one in study.objectives),
        weights={name: float(weight) for name, weight in study.weights.items()},
        study=study,
    )
    return (script.text.rstrip() + "\n" + added).encode(script.encoding, "backslashreplace")


def as_report(room: Room, lang: str) -> bytes:
    """From joined results, so that differences from the study's rules have paired errors."""
    parts = [room.results, *map(room.results_of, room.confirmed())]
    settings = room.results.provenance["settings"]
    for part in parts[1:]:
        settings["procedures"] |= part.provenance["settings"]["procedures"]
    data = joined([part.data for part in parts], "procedure")
    warnings = [warning for part in parts for warning in part.warnings]
    agreement = room.store.minutes.agreement
    payload = build(
        Results(with_warnings(data.assign_attrs(settings=json.dumps(settings)), warnings)),
        also=[goal.objective for goal in agreement.goals],
    )
    return render(payload | room.standing(), lang).encode()


def _source(value: Any) -> str:
    if is_dataclass(value):
        given = ", ".join(f"{f.name}={_source(getattr(value, f.name))}" for f in fields(value))
        return f"mse.{type(value).__name__}({given})"
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key!r}: {_source(item)}" for key, item in value.items()) + "}"
    return repr(value.item() if isinstance(value, np.generic) else value)
