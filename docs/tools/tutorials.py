"""Run the tutorials, and write what they print and draw into their pages, and the notebook.

A `text` block that follows a `python` block is its output. An image that follows one is the figure
that the block ends in.
"""

import contextlib
import io
import json
import os
import re
import tempfile
from pathlib import Path

DOCS = Path(__file__).resolve().parent.parent
PAGES = ["tutorials/first-study.md", "tutorials/own-data.md", "es/primer-estudio.md"]
WITH_NOTEBOOK = DOCS / "tutorials" / "own-data.md"
_BLOCK = re.compile(
    r"^```python\n(?P<code>.*?)^```\n"
    r"(?:\n```text\n(?P<text>.*?)^```\n|\n!\[[^]]*\]\((?P<image>[^)]+)\)\n)?",
    re.S | re.M,
)


def refresh(page: Path) -> None:
    names: dict = {}

    def run(block: re.Match) -> str:
        *lines, last = block["code"].splitlines()
        if block["image"]:
            exec("\n".join(lines), names)
            eval(last, names).savefig(page.parent / block["image"], dpi=90)
            return block[0]
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(block["code"], names)
        text = re.sub(r" +\n", "\n", printed.getvalue())
        return f"```python\n{block['code']}```\n" + f"\n```text\n{text}```\n" * bool(text)

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        page.write_text(_BLOCK.sub(run, page.read_text("utf-8")), "utf-8")


def notebook_of(page: Path) -> str:
    """The page's prose and code, with no outputs. Links would lead nowhere once it is copied."""
    cells = []
    for place, part in enumerate(_BLOCK.split(page.read_text("utf-8"))):
        if place % 4 == 0 and part.strip():
            source = re.sub(r"\[([^]]*)\]\([^)]*\)", r"\1", part.strip())
            cells.append({"cell_type": "markdown", "metadata": {}, "source": source})
        elif place % 4 == 1:
            code = {"cell_type": "code", "metadata": {}, "source": part.strip()}
            cells.append(code | {"execution_count": None, "outputs": []})
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    book = {"cells": cells, "metadata": {"kernelspec": kernel}, "nbformat": 4, "nbformat_minor": 4}
    return json.dumps(book, indent=1, ensure_ascii=False) + "\n"


if __name__ == "__main__":
    os.environ["COLUMNS"] = "110"
    for name in PAGES:
        refresh(DOCS / name)
    WITH_NOTEBOOK.with_suffix(".ipynb").write_text(notebook_of(WITH_NOTEBOOK), "utf-8")
