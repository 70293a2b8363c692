"""The manual is run: each page's `python` blocks in order, in an empty folder."""

import re
import runpy
import sys
import types
from contextlib import nullcontext
from pathlib import Path

import pytest
from helpers import command

import mse
from mse import InputWarning

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def name_of(page):
    return str(page.relative_to(ROOT))


def blocks(page):
    """Each block, padded so that a traceback gives the page's own line numbers."""
    text = page.read_text(encoding="utf-8")
    found = re.finditer(r"^```python\n(.*?)^```", text, re.DOTALL | re.MULTILINE)
    return ["\n" * text.count("\n", 0, match.start(1)) + match[1] for match in found]


def prose(page):
    return re.sub(
        r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL | re.MULTILINE
    )


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def with_own_code():
    """A translation that has the same code is not run again."""
    pages = {tuple(map(str.strip, blocks(page))): page for page in PAGES}
    return [page for code, page in pages.items() if code]


@pytest.mark.filterwarnings("error::operating_models.errors.InputWarning")
@pytest.mark.parametrize("page", with_own_code(), ids=name_of)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    script = types.ModuleType("example")
    monkeypatch.setitem(sys.modules, "example", script)
    for block in blocks(page):
        with pytest.warns(InputWarning) if "# Warns" in block else nullcontext():
            exec(compile(block, str(page), "exec"), vars(script))


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        path = page.parent / target if target else page
        assert path.exists(), target
        assert not anchor or anchor in anchors(path), f"{target}#{anchor}"


def test_every_page_is_linked_from_another():
    linked = {
        (page.parent / target).resolve()
        for page in PAGES
        for target in re.findall(r"\]\(([^)#]+\.md)", prose(page))
    }
    assert [name_of(page) for page in PAGES[1:] if page.resolve() not in linked] == []


def test_the_api_page_has_every_public_name():
    text = (ROOT / "docs" / "reference" / "api.md").read_text(encoding="utf-8")
    assert [name for name in mse.__all__ if not re.search(rf"`{name}\b", text)] == []


def test_the_notebook_is_its_page():
    """`python docs/tools/tutorials.py` writes it again."""
    tool = runpy.run_path(str(ROOT / "docs" / "tools" / "tutorials.py"))
    page = tool["WITH_NOTEBOOK"]
    assert page.with_suffix(".ipynb").read_text("utf-8") == tool["notebook_of"](page)


def test_the_starter_runs_as_it_is_and_never_replaces_a_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert command("new", "mine.py").status == 0
    ran = command("run", "mine.py", "--replicates", 4, "--years", 3)
    assert ran.status == 0
    assert "2 scenarios" in ran.out
    assert "Ricker" in command("summary", "mine.h5", "--full").out
    Path("mine.py").write_text("edited")
    assert command("new", "mine.py", "--from", "hake").status == 2
    assert Path("mine.py").read_text() == "edited"
    assert command("new", "hake.py", "--from", "hake").status == 0
    assert Path("hake.py").read_bytes() == (ROOT / "experiments" / "hake.py").read_bytes()
