"""What lets the pages stay plain Markdown: contents, the gallery and equations with no scripts."""

import re

from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml
from pygments.lexers import TextLexer
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

_MARK = "<!-- contents -->"
_ENTRY = r"^(?:[-|]|\d\.) \[[^]]*\]\(([^)#]+)\.md\)"


def add_contents(app: Sphinx, name: str, source: list[str]) -> None:
    """Below the mark, each list item or table row that starts with a link names a child page."""
    listed = source[0].partition(_MARK)[2]
    children = dict.fromkeys(re.findall(_ENTRY, listed, re.M))
    if children:
        source[0] += "\n```{toctree}\n:hidden:\n" + "\n".join(children) + "\n```\n"


def add_gallery(app: Sphinx, name: str, source: list[str]) -> None:
    """Each study's question, first figure and answer, taken from its own page."""
    if name != "studies/index":
        return
    for study in re.findall(_ENTRY, source[0], re.M):
        title, *parts = (app.srcdir / "studies" / f"{study}.md").read_text("utf-8").split("\n\n")
        starts = ("**Question", "![", "**Answer")
        shown = [next((p for p in parts if p.startswith(start)), "") for start in starts]
        source[0] += "\n\n".join(["", f"#{title}", *shown, f"[The whole study]({study}.md)\n"])


def write_math(writer: HTML5Translator, node: nodes.Element) -> None:
    """Browsers typeset MathML themselves, so the site needs no network."""
    block = isinstance(node, nodes.math_block)
    # Docutils takes the rows of a block as aligned, and knows no such environment.
    tex = re.sub(r"\\(begin|end)\{aligned\}", "", node.astext()).strip()
    mathml = tex2mathml(tex, as_block=block)
    writer.body.append(f'<div class="math">{mathml}</div>' if block else mathml)
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_contents)
    app.connect("source-read", add_gallery)
    app.add_html_math_renderer("mathml", (write_math, None), (write_math, None))
    app.add_lexer("csv", TextLexer)
