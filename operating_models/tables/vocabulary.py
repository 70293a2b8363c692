"""Headings in English, Spanish, Portuguese and French, and how one is matched to a role."""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from operating_models.tables.labels import season_of
from operating_models.tables.spelling import MISSING, bracketed, folded, key, words
from operating_models.tables.units import parse_unit, split_unit

Synonyms = Mapping[str, Iterable[str]]


def listed(text: str) -> tuple[str, ...]:
    """A word after `~` gives way to a plainer heading. One after `?` is only a last guess."""
    return tuple(text.split(", "))


YEAR = listed(
    "year, years, yr, año, años, anio, anho, agno, année, années, ~an, ~season, ~temporada, "
    "~safra, ~saison, ~fishing year, ~fishing season, ~temporada de pesca, ~año biológico, "
    "~campaña, ~campagne, ~yyyy, ?timec, ?y"
)
MONTH = listed("month, mes, months, meses, mois, ~year month, ~año mes, ~mes año")
QUARTER = listed("quarter, trimestre, trim, qtr, quarters, trimestres")
DATE = listed(
    "date, fecha, ~data, ~landing date, ~trip date, ~sample date, ~fecha de desembarque, "
    "~fecha de zarpe, ~fecha de muestreo, ~fecha de pesca, ~datetime"
)
AGE = listed(
    "age, ages, edad, edades, idade, idades, ~age class, ~age group, ~grupo de edad, "
    "~clase de edad, ~classe etária, ~classe d'âge"
)
LENGTH = listed(
    "length, lengths, talla, tallas, longitud, midpoint, lmids, comprimento, longueur, taille, "
    "~size, ~len, ~length class, ~length bin, ~size class, ~marca de clase, ~clase de talla, "
    "~intervalo, ~classe, ~fork length, ~longitud horquilla, ~lt, ~tl, ~fl, ~lh, ~ct, ~lngtclass"
)
CATCH = listed(
    "catch, catches, captura, capturas, capture, captures, ~landings, ~desembarque, ~desembarques, "
    "~débarquements, ~landing, ~prises, ~desembarco, ~desembarcos, ~descargas, ~removals, "
    "~quantités débarquées, ~captura desembarcada, "
    "?c, ?ct, ?obsc, ?total, ?tonnes, ?tons, ?toneladas, ?kg, ?produção, ?producción"
)
EFFORT = listed(
    "effort, esfuerzo, esforço, ~fishing effort, ~esfuerzo de pesca, ~esfuerzo pesquero, "
    "~esforço de pesca, ~effort de pêche, ?hours, ?horas, ?heures, ?days, ?días, ?jours, ?trips, "
    "?viajes, ?viagens, ?hooks, ?anzuelos, ?anzóis, ?lances, ?days fished, ?fishing days, "
    "?días de pesca, ?hours fished, ?horas de pesca, ?horas de arrastre, ?days at sea, "
    "?duration, ?duración, ?e"
)
# Not a TAC, which may differ from the advice that a rule refers to.
ADVICE = listed("advice, catch advice, advised catch, captura recomendada, recomendación, avis")
QUANTITY = listed("quantity, variable, slot, qname, cantidad, variável, grandeur, ~series, ~serie")
VALUE = listed("value, valor, valeur")
UNIT = listed("units, unidad, unidades, unidade, unité, unités")
CV = listed("coefficient of variation, coeficiente de variación, coeficiente de variação")
CATCH_CV = listed("captura cv, cv catch, cv captura, landings cv, desembarque cv, capture cv")
COUNT = listed(
    "count, counts, n, number, numbers, fish, frequency, freq, frec, frecuencia, frequência, "
    "fréquence, effectif, effectifs, nombre, número, individuos, ejemplares, cantidad, "
    "número de ejemplares, número de individuos, number of fish, nº, nr, num, "
    " proportion, proporción"
)
TIME = {"year": YEAR, "quarter": QUARTER, "month": MONTH, "date": DATE}
LONG = {"quantity": QUANTITY, "value": VALUE, "unit": UNIT}  # a table with one value a row

AXES = {*TIME, "week", "day", "period", "age", "length", "quantity"}
DESCRIBING = AXES | {"draw", "sex", "unit", "source", "survey", "zone"}
DESCRIBING |= {"cv", "samples", "timing", "start", "end"}

TOTAL = re.compile(
    r"(sub ?|grand |gran )?(total(es|s)?|totaux|totais|sum|suma|soma|somme|mean|average|promedio"
    r"|media|moyenne|median|min|max|f ?bar)(?![a-z])|(\d{4}) ?[-\u2013] ?(?!\4)\d{4}$"
)
_INDEX = re.compile(
    "cpue|lpue|index|indice|survey|crucero|cruzeiro|acoust|acust|biomas|rendimiento|cpua|catchrate"
    "|catchper|capturaporunidad|relativeabundance|ab[ou]ndanc[ei]a?relativ"
)
# Words that make a column something about a quantity, not the quantity.
ABOUT = re.compile(
    r"cv|sd|se|std|stdev|stddev|stderr|sem|dev|desv|desvio|desviacion|dp|ee|ecart|sigma|err|error"
    r"|erro|erreur|var|variance|varianza|variancia|ci|ic|lci|uci|lcl|ucl|lwr|upr|lo|hi|low|high"
    r"|lower|upper|lb|ub|li|ls|lim|limite|min|max|inf|sup|inferior|superior|log|ln|fit|fitted|pred"
    r"|deviation|deviacion|quantile|percentile?|bound|cota|borne|maximo|minimo|maximum|minimum"
    r"|ep|et|modelo|model|anomaly|anomalia|(cpue|index)(sd|se|cv)|predicted|ajustad[oa]|predich[oa]|resid|residuals?|residuos?"
)
# What is told of a survey beside its result. A CPUE may be by vessel or by haul.
_DETAIL = re.compile(
    "years?|yr|ano|annee|months?|mes|mois|date|fecha|timing|id|code|codigo|name|units?|unidad(es)?"
    "|vessels?|buque|barco|navio|hauls|tows|stations|lances|estaciones|depth|profundidad"
)
_GLUED = re.compile(
    r"(log|ln)(cpue|index|indice|survey|biomas)|cpue(low|upp|hi|min|max|hat|nobs|lag|smooth)"
)
_PERCENTILE = re.compile(
    r"(?<![a-z])[qp]_?(0?2\.?5|0?5|10|75|9[05]|97\.?5)\b|\d ?%|[lu]_?9[05]\b|±"
)
_IDLE = re.compile(
    "of|the|in|at|by|de|del|des|du|da|do|la|le|el|en|em|na|no|a|al|aux|por|par|total|totales|totals"
    "|annual|anual|anuales|annuel|annuelle|reported|nominal|age|ages|edad|edades|idade"
)
_KINDS = {
    "catch": ("mass", "count"),
    "numbers": ("count",),
    "catch_comp": ("count", "share"),
    "value": ("mass", "count", "share"),
    "effort": ("effort", "count"),
    "length": ("length",),
    "age": ("time",),
    "cpue": ("rate", "mass", "count"),
    "index": ("rate", "mass", "count"),
}
STATED, PLAIN, LOOSE = 0, 1, 3  # words around a heading add 1


class Match(NamedTuple):
    role: str
    rank: int  # of two headings for one role, the lower has it
    unit: str


def names_an_index(heading: str) -> bool:
    return _INDEX.search(key(heading)) is not None


def is_about(heading: str) -> bool:
    """Whether it is an error, a bound, a logarithm or a fitted value: `CPUE (sd)`, `IndexLow`."""
    name, written = bracketed(heading)
    own = words(name if parse_unit(written) else heading)
    deviation = (
        (own[-1:] in (["de"], ["n"]) and len(own) > 1)
        or own[:1] == ["de"]
        or own[-2:] in (["d", "e"], ["s", "d"])
    )
    about = any(map(ABOUT.fullmatch, own)) or deviation or _PERCENTILE.search(folded(heading))
    return bool(about or _GLUED.match(key(heading)) or _tells_of_survey(own))


def _tells_of_survey(own: list[str]) -> bool:
    if len(own) != 2 or not {*own} & {"survey", "crucero", "cruzeiro", "index", "indice"}:
        return False
    before = own[0] == "n" or _DETAIL.fullmatch(own[0])
    return bool(_DETAIL.fullmatch(own[1]) or (before and own[1] not in ("index", "indice")))


def is_total(text: str) -> bool:
    return TOTAL.match(folded(text[:40])) is not None and not season_of(text)


class Vocabulary:
    """A reader's roles with their headings, and the meanings and units that the user has stated.

    `heard` gathers those that were of use. `indices` are headings known to be those of indices.
    """

    def __init__(
        self, synonyms: Synonyms, stated: Mapping[str, str | None], units: Mapping[str, str]
    ) -> None:
        self.synonyms = {role: tuple(names) for role, names in synonyms.items()}
        self.stated, self.units, self.heard = stated, units, set[tuple[str, str]]()
        self.indices: set[str] = set()
        self._exact: dict[str, tuple[str, int]] = {}
        self._bare: dict[str, tuple[str, int]] = {}
        self._matches: dict[str, Match | None] = {}
        for role, names in self.synonyms.items():
            for name in (name for name in (role, *names) if not name.startswith("?")):
                self._exact[key(name)] = found = role, LOOSE if name[:1] == "~" else PLAIN
                if role != "age":
                    self._bare.setdefault("".join(_telling(name)), found)
        self._bare.pop("", None)

    def meaning(self, heading: str) -> str | None:
        """The heading, or what the user has said that it means. None if it is to be left."""
        exact = [said for said in self.stated if folded(said) == folded(heading)]
        for said in exact or [s for s in self.stated if folded(s) == folded(bracketed(heading)[0])]:
            self.heard.add(("columns", said))
            if not (meant := self.stated[said]):
                return None
            written = split_unit(heading)[1]
            keeps = parse_unit(written) and not split_unit(meant)[1]
            return f"{meant} ({written})" if keeps else meant
        return heading

    def unit_of(self, *names: str) -> str:
        """The unit that the user has stated, by the first of a column's names that has one."""
        for name in names:
            for said, unit in self.units.items():
                if folded(said) in (folded(name), folded(bracketed(name)[0])):
                    self.heard.add(("units", said))
                    return unit
        return ""

    def match(self, heading: str) -> Match | None:
        if heading not in self._matches:
            meant = self.meaning(heading) if self.stated else heading
            found = self._match(meant) if meant else None
            stated = found and meant != heading
            self._matches[heading] = found._replace(rank=STATED) if found and stated else found
        return self._matches[heading]

    def role(self, cell: object) -> str | None:
        found = self.match(cell) if isinstance(cell, str) and 0 < len(cell) < 200 else None
        return found.role if found else None

    def recognised(self, cell: object) -> str | None:
        """A role, or a heading that at least belongs in a header, such as that of an index."""
        if not isinstance(cell, str) or not cell:
            return None
        known = len(cell) < 40 and (names_an_index(cell) or self.meaning(cell) != cell)
        return self.role(cell) or (key(cell) if known else None)

    def named_in(self, title: str) -> str | None:
        """The one quantity that a title speaks of: `Table 3. Stock weights at age, 1990-2020`."""
        found = self.roles_named(title)
        if not found and len(words(title)) < 5:  # such as cod_F_2020
            found = {role for word in words(title) if (role := self.role(word))}
            found -= DESCRIBING | {"value"}
        about = is_about(re.sub(r"(?i)[ _]n$", "", title))
        return found.pop() if len(found) == 1 and not about else None

    def roles_named(self, title: str) -> set[str]:
        return self._mentioned(title) - DESCRIBING - {"value"}

    def may_be(self, heading: str, role: str) -> bool:
        """Whether, for want of a plainer one, a heading could stand for this role."""
        guesses = [name[1:] for name in self.synonyms.get(role, ()) if name.startswith("?")]
        if key(heading) in map(key, guesses) or key(split_unit(heading)[0]) in map(key, guesses):
            return True
        if is_about(heading) or names_an_index(heading):
            return False
        own = {*words(bracketed(heading)[0])}
        if role == "effort" and own & {key(word) for word in guesses if len(word) > 3}:
            return True
        return role in self._mentioned(heading)

    def _mentioned(self, text: str) -> set[str]:
        own, found, start = _telling(text), set(), 0
        while start < len(own):
            for end in range(min(len(own), start + 4), start, -1):
                phrase = "".join(own[start:end])
                if len(phrase) > 2 and phrase in self._bare:
                    found.add(self._bare[phrase][0])
                    start = end - 1
                    break
            start += 1
        return found

    def _match(self, heading: str) -> Match | None:
        if heading.casefold() in MISSING:
            return None
        name, written = bracketed(heading)
        if written and is_about(f"({written})"):
            name, written = heading.replace("(", " ").replace(")", " "), ""
        if not written and (inner := re.fullmatch(r"(.+)\((.+)\)(.+)", name)):
            name, written = inner[1] + inner[3], inner[2]
        name, ending = name.strip(), split_unit(name)
        if found := self._exact.get(key(name)):
            role, rank = found
            return Match(role, rank, written or (ending[1] if _fits(ending[1], role) else ""))
        first, _, rest = name.partition(" ")
        for stem, unit in ((name, written), ending, (rest, first)):
            found = self._exact.get(key(stem)) or self._bare.get("".join(_telling(stem)))
            # A total weight is not that of a fish.
            if not found or (found[0].endswith("weight") and "total" in words(stem)):
                continue
            if stem == name or _fits(unit, found[0]):
                return Match(found[0], found[1] + 1, written or unit)
        both = [self._exact.get(key(part)) for part in name.split("/")]  # as in Año/Year
        if len(both) == 2 and both[0] and both[1] and both[0][0] == both[1][0]:
            return Match(*both[0], written)
        return None


def _telling(text: str) -> list[str]:
    """Its words, without those that only link others or say `total` or `at age`."""
    return [word for word in words(text) if not _IDLE.fullmatch(word)]


def _fits(written: str, role: str) -> bool:
    """Whether a heading's last words can be this role's unit: `age_days` is no age."""
    unit = parse_unit(written)
    usual = ("mass",) if role.endswith("weight") else ("share",)
    return unit is not None and unit.kind in _KINDS.get(role, usual)
