"""The one parser of units: `kg`, `'000 t`, `miles de toneladas`, `10^6`, `millions of fish`."""

import math
import re
from functools import lru_cache
from typing import NamedTuple

from operating_models.tables.spelling import bracketed, folded


class Unit(NamedTuple):
    """`size` is in kilograms or fish, and NaN for `numbers` of no stated scale."""

    kind: str  # mass, count, length, share, effort, time or rate
    size: float


_BASES = {
    Unit("mass", 1e-3): "g gr grs gram grams gramme grammes gramo gramos grama gramas",
    Unit("mass", 1.0): "kg kgs kilo kilos kilogram kilograms kilogrammes kilogramos quilos "
    "quilogramas",
    Unit("mass", 1e3): "t mt tm tn ton tons tonne tonnes tonelada toneladas",
    Unit("mass", 1e6): "kt kton ktons ktonnes kilotonnes kilotons kilotoneladas",
    Unit("mass", 0.45359237): "lb lbs pounds libras",
    Unit("count", 1.0): "fish individuals individuos individus ind ejemplares exemplares peces "
    "peixes poissons",
    Unit("count", math.nan): "n no nos num number numbers numero numeros nombre",
    Unit("length", 1.0): "cm mm",
    Unit("share", 0.01): "% pct percent percentage porcentaje percentagem porcentagem pourcentage",
    Unit("share", 1.0): "share proportion proporcion proporcao fraction",
    Unit("effort", 1.0): "h hr hrs hour hours hora horas heures d day days dia dias jours trip "
    "trips viaje viajes viagens marees hooks anzuelos anzois sets lances hauls tows traps pots",
    Unit("time", 1.0): "y yr yrs year years ano anos ans",
}
_MULTIPLES = {
    1e2: "hundred hundreds cientos centenas centaines",
    1e3: "thousand thousands mil miles millares milhares milliers mille k",
    1e6: "million millions millon millones milhao milhoes mill",
    1e9: "billion billions milliard milliards bilhoes",
}
_BASE = {word: unit for unit, names in _BASES.items() for word in names.split()}
_MULTIPLE = {word: size for size, names in _MULTIPLES.items() for word in names.split()}
_LINKS = {"of", "in", "de", "en", "em", "x", "s", "metric", "metricas", "metriques"}
_REMARKS = re.compile(r"\b((live|wet|round|whole) weight|peso (vivo|entero|fresco)|lt|lh|[tf]l)\b")
_TOKEN = re.compile(r"10 ?(?:\^|\*\*) ?\d|1e\+?0?\d|\d+(?:[.,' ]000)+|\d+(?:\.\d+)?|[^\W\d_]+|[%/]")
_PER = re.compile(r"/|\b(per|por|par)\b|-1$")
_POWERS = str.maketrans({"³": "^3", "⁶": "^6", "⁹": "^9"})
_STARTS = re.compile(r"(?<=[\s_.,;:/-])(?=[^\s_.,;:/-])|(?<=[a-z])(?=[A-Z%]|kg$)")


@lru_cache(maxsize=10_000)
def parse_unit(text: str) -> Unit | None:
    """None unless every word is understood. A bare `thousands` counts fish."""
    if len(text) > 60 or re.search(r"\bMt\b", text):  # metric tons to some, megatonnes to others
        return None
    text = _REMARKS.sub("", folded(text.translate(_POWERS)).replace("_", " "))
    if per := _PER.search(text):
        above = parse_unit(text[: per.start()])
        yearly = parse_unit(text[per.end() :]) == Unit("time", 1.0)  # as a year's catch is
        return above if yearly or above is None else Unit("rate", 1.0)
    size, bases, scaled = 1.0, [], False
    for token in _TOKEN.findall(text):
        if token in _BASE:
            bases.append(_BASE[token])
        elif factor := _MULTIPLE.get(token) or _factor(token):
            size, scaled = size * factor, True
        elif token not in _LINKS:
            return None
    if len({base.kind for base in bases}) > 1 or not (bases or scaled):
        return None
    sizes = {base.size for base in bases if not math.isnan(base.size)}
    if len(sizes) > 1:
        return None
    base = sizes.pop() if sizes else 1.0 if scaled else math.nan
    return Unit(bases[0].kind if bases else "count", size * base)


def _factor(token: str) -> float | None:
    """A power of ten or a fraction. Any other number is more likely a year or a name."""
    if not token[0].isdigit():
        return None
    if re.search(r"[e^*]", token):
        return 10.0 ** int(token[-1])
    digits = re.sub(r"[.,' ](?=000)", "", token)
    if re.fullmatch(r"(000)+|10*", digits):
        return 10.0 ** digits.count("0")
    return float(token) if re.fullmatch(r"0\.\d+", token) else None


def split_unit(heading: str) -> tuple[str, str]:
    """The name and the unit of `Catch (kg)`, `Catch, kg`, `catch.kt` or `Captura en miles de t`."""
    name, written = bracketed(heading)
    if written:
        return name, written
    for start in _STARTS.finditer(name):
        ending = name[start.start() :]
        if parse_unit(ending) and not re.fullmatch(r"10?0?|0\.\d+", ending):
            return name[: start.start()].rstrip(" _.,;:/-"), ending
    return name, ""


def units_in(text: str, kind: str) -> dict[float, str]:
    """The units of one kind that a title or a note mentions, by their size."""
    found = {}
    for phrase in re.split(r"[()\[\];:]|[,.] ", text[:300]):
        parts = phrase.split()
        start = 0
        while start < len(parts):
            for end in range(min(len(parts), start + 6), start, -1):
                written = " ".join(parts[start:end])
                if unit := parse_unit(written):
                    # "Table 1" and "pelagic fish" state no unit.
                    stated = unit.size >= 1000 if kind == "count" else True
                    if unit.kind == kind and stated:
                        found[unit.size] = written
                    start = end - 1
                    break
            start += 1
    return found
