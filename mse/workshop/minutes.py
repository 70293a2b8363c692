"""What the room agreed and decided, and who proposed what. See docs/guides/workshop.md."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple, Self

from mse.objectives import Objective
from mse.workshop.designs import as_number, check_keys
from operating_models.errors import InputError
from operating_models.files import atomically, settle_folder

FORMAT, FORMAT_VERSION = "fisheries-mse room", 1
MOST_OBJECTIVES = 30
_FIELDS = ("metric", "at_most", "at_least", "years")
_DECISION = ("chosen", "dissent", "present", "date", "basis")


def parse_objective(given: Any) -> Objective:
    """From JSON that nobody has checked."""
    check_keys("an objective", given, _FIELDS)
    years: Any = given["years"]
    if years is not None and not (
        isinstance(years, list) and all(type(year) is int and year < 1e6 for year in years)
    ):
        raise InputError("an objective's years are [first, last], or null")
    bounds = {k: as_number(k, given[k]) for k in ("at_most", "at_least") if given[k] is not None}
    return Objective(given["metric"], years=given["years"], **bounds)


def _plain(objective: Objective) -> dict[str, Any]:
    return {name: getattr(objective, name) for name in _FIELDS}


class Goal(NamedTuple):
    """An objective of the room's. It adds to the study's, unless it `replaces` one by name."""

    objective: Objective
    replaces: Objective | None

    @classmethod
    def parse(cls, given: Any) -> Self:
        if not isinstance(given, dict):
            raise InputError("an objective must be an object")
        objective = parse_objective({k: v for k, v in given.items() if k != "replaces"})
        old = None if given.get("replaces") is None else parse_objective(given["replaces"])
        if old and (old.metric, old.at_most is None) != (
            objective.metric,
            objective.at_most is None,
        ):
            raise InputError("only an objective's bound and years can be changed")
        return cls(objective, old)


class Agreement(NamedTuple):
    goals: tuple[Goal, ...] = ()
    weights: Mapping[str, float] | None = None  # by scenario; None for the study's

    @classmethod
    def parse(cls, given: Any) -> Self:
        check_keys("the objectives", given, ("objectives", "weights"))
        goals, weights = given["objectives"], given["weights"]
        if not isinstance(goals, list) or len(goals) > MOST_OBJECTIVES:
            raise InputError(f"objectives must be a list of at most {MOST_OBJECTIVES}")
        if weights is not None:
            if not isinstance(weights, dict):
                raise InputError("weights must go by scenario, or be null")
            weights = {
                k: as_number("a weight", w, at_least=0, at_most=1e9) for k, w in weights.items()
            }
        return cls(tuple(map(Goal.parse, goals)), weights)

    def plain(self) -> dict[str, Any]:
        goals = [_plain(new) | {"replaces": old and _plain(old)} for new, old in self.goals]
        return {"objectives": goals, "weights": self.weights}

    def objectives(self, own: Sequence[Objective]) -> list[Objective]:
        """The study's `own` as the room changed them, then those that it added."""
        found = list(own)
        for new, old in self.goals:
            if old in found[: len(own)]:
                place = found.index(old)
                found[place] = replace(found[place], **_plain(new))
            else:
                found.append(new)
        return found


@dataclass(frozen=True)
class Minutes:
    agreement: Agreement = field(default_factory=Agreement)
    authors: Mapping[str, str] = field(default_factory=dict)  # by a candidate's name
    decisions: Sequence[Mapping[str, str]] = ()  # the last one stands

    @classmethod
    def read(cls, path: Path) -> Self:
        if not path.exists():
            return cls()
        try:
            return cls._parse(json.loads(path.read_bytes()))
        except (ValueError, RecursionError) as error:
            raise InputError(
                f"{path}: {error}. The file is left as it is: mend it, or move it away to start "
                "from the study's objectives."
            ) from None

    def write(self, path: Path) -> None:
        whole = {"format": FORMAT, "format_version": FORMAT_VERSION, **vars(self)}
        whole["agreement"] = self.agreement.plain()
        with atomically(path) as file:
            file.write(json.dumps(whole, indent=2, ensure_ascii=False).encode() + b"\n")
        settle_folder(path.parent)

    @classmethod
    def _parse(cls, whole: Any) -> Self:
        if not isinstance(whole, dict) or whole.get("format") != FORMAT:
            raise InputError("not a file of a workshop's room")
        if (version := whole.get("format_version")) != FORMAT_VERSION:
            raise InputError(f"format version {version!r} needs a newer fisheries-mse")
        keys = ("format", "format_version", "agreement", "authors", "decisions")
        check_keys("the file", whole, keys)
        authors, decisions = whole["authors"], whole["decisions"]
        if not isinstance(authors, dict) or not isinstance(decisions, list):
            raise InputError("authors must go by candidate, and decisions must be a list")
        for decision in decisions:
            check_keys("a decision", decision, _DECISION)
        return cls(Agreement.parse(whole["agreement"]), authors, tuple(decisions))
