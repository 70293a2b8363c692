"""The words and numbers of figures, in English or Spanish. The English is the key."""

import json
from functools import cache
from pathlib import Path

from operating_models.errors import check_choice

LANGUAGES = ("en", "es")


@cache
def _spanish() -> dict[str, str]:
    return dict(json.loads(Path(__file__).with_suffix(".es.json").read_text("utf-8")))


class Words:
    def __init__(self, lang: str = "en") -> None:
        check_choice("lang", lang, LANGUAGES)
        self.lang = lang

    def __call__(self, english: str, **blanks: object) -> str:
        """What has no translation, such as a user's own name or unit, stays as it is."""
        text = _spanish().get(english, english) if self.lang == "es" else english
        return text.format(**blanks) if blanks else text

    def figures(self, number: str) -> str:
        """A number that Python wrote, with the language's separators."""
        return number.translate(str.maketrans(".,", ",.")) if self.lang == "es" else number
