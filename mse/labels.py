"""What readers see in place of a study's names, in each language."""

import json
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from operating_models.errors import InputError, check_choice
from operating_models.figure_words import LANGUAGES

Label = str | Mapping[str, str]
Labels = dict[str, dict[str, str]]  # by name, then language

# The shipped stocks, and the names that fleets, indices and imported areas have by default.
_SHIPPED = {
    "chilean_hake": ("Chilean hake", "Merluza común"),
    "peru_anchoveta": ("Peruvian anchoveta", "Anchoveta peruana"),
    "panama_anchoveta": ("Anchoveta", "Anchoveta"),
    "panama_arenque": ("Thread herring", "Arenque"),
    "ecuador_botella": ("Botella", "Botella"),
    "ecuador_macarela": ("Macarela", "Macarela"),
    "ecuador_chuhueco": ("Chuhueco", "Chuhueco"),
    "ecuador_pinchagua": ("Pinchagua", "Pinchagua"),
    "fleet": ("fleet", "flota"),
    "survey": ("survey", "crucero"),
    "acoustic": ("acoustic survey", "crucero acústico"),
    "cpue": ("CPUE", "CPUE"),
    **{f"area {n}": (f"area {n}", f"zona {n}") for n in range(1, 13)},
}


@cache
def strings(lang: str) -> dict[str, str]:
    """The report's words, which figures share for the names of scores."""
    path = Path(__file__).parent / "report" / "strings" / f"{lang}.json"
    return dict(json.loads(path.read_text("utf-8")))


def as_labels(given: Any) -> Labels:
    if not isinstance(given, Mapping):
        raise InputError(f"labels go by name, as in {{'low': {{'es': 'baja'}}}}, not {given!r}")
    labels = {}
    for name, label in given.items():
        words = dict.fromkeys(LANGUAGES, label) if isinstance(label, str) else label
        if not isinstance(words, Mapping) or not all(
            isinstance(text, str) and text.strip() for text in (name, *words.values())
        ):
            raise InputError(
                f"the label of {name!r} must be text, or text by language as in "
                f"{{'en': 'low', 'es': 'baja'}}, not {label!r}"
            )
        for lang in words:
            check_choice(f"a language of the label of {name!r}", lang, LANGUAGES)
        labels[name] = dict(words)
    return labels


def check_distinct(labels: Labels, kind: str, names: Mapping[str, Any]) -> None:
    """Two rules that read the same could not be told apart in a vote."""
    for lang in LANGUAGES:
        seen: dict[str, str] = {}
        for name in names:
            if (other := seen.setdefault(text := label_of(labels, name, lang), name)) != name:
                raise InputError(f"the {kind} {other!r} and {name!r} are both labelled {text!r}")


def labels_in(settings: Mapping[str, Any]) -> Labels:
    """Those stored with a run, over the shipped ones."""
    shipped = {name: dict(zip(LANGUAGES, words, strict=True)) for name, words in _SHIPPED.items()}
    own = {*settings["procedures"], *settings["scenarios"]}
    return {k: v for k, v in shipped.items() if k not in own} | settings.get("labels", {})


def label_of(labels: Labels, name: str, lang: str) -> str:
    """A grid's scenario with no label of its own is made of its levels'."""
    if lang in labels.get(name, {}):
        return labels[name][lang]
    return ", ".join(labels.get(part, {}).get(lang, part) for part in name.split(", "))
