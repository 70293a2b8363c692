"""The page: its data, scripts, styles and words in one piece of HTML."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.parse import quote

from mse.labels import LANGUAGES, label_of
from mse.labels import strings as own_strings
from mse.report.payload import build, pack
from mse.results import Results
from mse.scoring.stored import check_results
from operating_models.errors import InputError, check_choice

_HERE = Path(__file__).parent


def write_report(results: Results, path: str | Path, *, lang: str = "en") -> Path:
    """Write the report for stakeholders: one HTML file that works offline.

    Parameters
    ----------
    results
        Those of a run.
    path
        A name that ends in .html. An earlier page there is replaced.
    lang
        The language that it opens in, "en" or "es". It always holds both.
    """
    path = Path(path).expanduser()
    check_choice("lang", lang, LANGUAGES)
    check_results("a report", results)
    if path.suffix.lower() not in (".html", ".htm") or path.is_dir():
        raise InputError(f"{path}: a report is a file whose name ends in .html")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {path.parent}")
    path.write_text(render(build(results), lang), encoding="utf-8")
    return path


def render(
    payload: Mapping[str, Any],
    lang: str = "en",
    *,
    scripts: Mapping[str, str] | None = None,
    styles: str = "",
    strings: Mapping[str, Mapping[str, str]] | None = None,
    live: bool = False,
    record: bool = False,
) -> str:
    """The page of a payload, with any extra `styles` and `strings` (by language, then key).

    `scripts` are JavaScript modules by the name they are imported under; all run before the page is
    first drawn. Only a `live` page may make requests, and only to its own server. A `record`
    shows the payload's decision alone.
    """
    from jinja2 import Environment, StrictUndefined
    from plotly.offline import get_plotlyjs

    check_choice("lang", lang, LANGUAGES)
    own = {f"report/{path.stem}": _read(path) for path in sorted(_HERE.glob("scripts/*.js"))}
    words = {code: own_strings(code) | dict((strings or {}).get(code, {})) for code in LANGUAGES}
    # Modules at data: addresses can import each other by name, with no server and no bundler.
    modules = {
        name: "data:text/javascript;charset=utf-8," + quote(source, safe=" =(){}[];,.:")
        for name, source in (own | dict(scripts or {})).items()
    }
    template = Environment(autoescape=True, undefined=StrictUndefined).from_string(
        _read(_HERE / "page.html")
    )
    return template.render(
        lang=lang,
        title=label_of(payload["labels"], payload["title"], lang) or words[lang]["title"],
        words=words,
        live=live,
        styles=_read(_HERE / "page.css") + styles,
        plotly="" if record else get_plotlyjs(),
        entry="report/record" if record else "report/main",
        payload=pack(dict(payload)),
        modules=modules,
        extra=list(scripts or {}),
    )


def _read(path: Path) -> str:
    return path.read_text(encoding="utf-8")
