"""The generated reference: a page for each row of the table in api.md, and one of the commands."""

import inspect
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from typer.testing import CliRunner

import mse
from mse import cli, variables
from operating_models.arrays import Values
from operating_models.tables.account import Source
from tests.surface import RETURNED

_LIST = "reference/api"
_RETURNED = {kind.__name__: kind for kind in RETURNED}
_STRESSES = mse.stresses.__all__


def path_of(name: str) -> str:
    """Where a public name, or a member of one, is found."""
    first = name.partition(".")[0]
    if first in _RETURNED:
        return f"{_RETURNED[first].__module__}.{name}"
    return f"mse.stresses.{name}" if first in _STRESSES else f"mse.{name}"


def _entries(names: list[str]) -> Iterator[str]:
    for name in [*names, *_STRESSES * ("stresses" in names)]:
        if name == "stresses":
            continue
        thing = _RETURNED.get(name) or getattr(mse.stresses if name in _STRESSES else mse, name)
        if not inspect.isclass(thing):
            yield f".. autofunction:: mse.{name}"
        elif issubclass(thing, Exception):
            yield f".. autoexception:: mse.{name}"
        else:
            # `mse.stresses` cannot be imported: it is only a name in `mse`.
            where = f"mse::stresses.{name}" if name in _STRESSES else path_of(name)
            where += "()" * (name in _RETURNED)
            members = "\n   :members:\n   :inherited-members:" * (not issubclass(thing, tuple))
            yield f".. autoclass:: {where}{members}"


def _commands() -> Iterator[str]:
    app = cli.build_app(cli.COMMANDS)
    for name in cli.COMMANDS:
        said = CliRunner().invoke(app, [name, "--help"], prog_name="mse", env={"COLUMNS": "88"})
        yield f"mse {name}\n{'-' * 40}\n\n::\n\n{textwrap.indent(said.output.strip(), '   ')}"


def write_pages(app: Sphinx) -> None:
    table = (Path(app.srcdir) / f"{_LIST}.md").read_text("utf-8")
    rows = re.findall(r"^\| ([^|`]+) \| (`[^|]+) \|", table, re.M)
    pages = {title: _entries(re.findall(r"`(\w+)`", names)) for title, names in rows}
    pages["Commands"] = _commands()
    folder = Path(app.srcdir) / "generated"
    folder.mkdir(exist_ok=True)
    for old in folder.iterdir():
        old.unlink()
    app.config.generated = [re.sub(r"\W+", "-", title.lower()) for title in pages]
    for stem, (title, parts) in zip(app.config.generated, pages.items(), strict=True):
        text = "\n\n".join([f"{title}\n{'=' * len(title)}", *parts])
        (folder / f"{stem}.rst").write_text(text + "\n", "utf-8")


def variables_table() -> str:
    rows = ["| Variable | Also by | Unit | Meaning |", "|---|---|---|---|"]
    for name, (unit, meaning) in (variables.VARIABLES | variables.OPTIONAL).items():
        if not name.startswith(variables.YEARLY_PREFIX):
            rows.append(f"| `{name}` | {', '.join(variables.axes_of(name))} | {unit} | {meaning} |")
    return "All go by scenario, procedure and replicate.\n\n" + "\n".join(rows)


def list_pages(app: Sphinx, name: str, source: list[str]) -> None:
    source[0] = source[0].replace("<!-- variables -->", variables_table())
    if name == _LIST:
        children = "\n".join(f"/generated/{stem}" for stem in app.config.generated)
        source[0] += f"\n```{{toctree}}\n:hidden:\n{children}\n```\n"


def _kind(annotation: Any) -> str:
    said = annotation if isinstance(annotation, str) else inspect.formatannotation(annotation)
    for alias, name, words in (
        (Values, "Values", "array-like"),
        (Source, "Source", "path or table"),
    ):
        said = said.replace(inspect.formatannotation(alias), name).replace(name, words)
    return re.sub(r"\b(?:\w+\.)+(?=\w)|ForwardRef|'", "", said)


def add_types(
    app: Sphinx, what: str, name: str, thing: Any, options: Any, lines: list[str]
) -> None:
    """Each argument's type and default come from the signature, so that they cannot drift."""
    if "Parameters" not in lines:
        return
    parameters = inspect.signature(thing).parameters
    for at in range(lines.index("Parameters") + 2, len(lines)):
        if not lines[at]:
            break
        if not lines[at].startswith(" ") and (given := parameters.get(lines[at].split(",")[0])):
            kind = _kind(given.annotation)
            parts = [kind] * (len(kind) < 60 and kind not in ("Any", "_empty"))
            defaults = [repr(parameters[one].default) for one in lines[at].split(", ")]
            if len(set(defaults)) == 1 and given.default is not given.empty:
                parts += [f"default {defaults[0]}"] * (
                    len(defaults[0]) < 40 and "<" not in defaults[0]
                )
            lines[at] += f" : {', '.join(parts)}" if parts else ""


def link_names(app: Sphinx, tree: nodes.document) -> None:
    """Code such as `Procedure` or `mse.tune(...)` becomes a link to its entry, if there is one."""
    for code in list(tree.findall(nodes.literal)):
        found = re.match(r"(?:mse\.)?(?:stresses\.)?(\w+(?:\.\w+)?)(\(.*)?$", code.astext())
        inside = code.parent
        if not found or isinstance(inside, nodes.reference | nodes.title | addnodes.pending_xref):
            continue
        if found[1].partition(".")[0] in {*mse.__all__, *_STRESSES, *_RETURNED}:
            link = addnodes.pending_xref(
                "", refdomain="py", reftype="obj", reftarget=path_of(found[1])
            )
            inside.replace(code, link)
            link += code


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", write_pages)
    app.connect("source-read", list_pages)
    app.connect("autodoc-process-docstring", add_types, priority=100)  # before napoleon
    app.connect("doctree-read", link_names)
