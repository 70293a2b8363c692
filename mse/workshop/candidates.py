"""The room's named rules, in a file that outlives the server. See docs/guides/workshop.md."""

import hashlib
import json
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from mse.workshop.designs import Design, check_keys
from mse.workshop.jobs import Refusal
from operating_models.errors import InputError
from operating_models.files import atomically, settle_folder

FORMAT, FORMAT_VERSION = "fisheries-mse candidates", 1
LONGEST_NAME = 40
_UNSEEN = ("Cc", "Cf", "Cs", "Zl", "Zp")  # controls, marks that reorder text, half characters


class Candidate(NamedTuple):
    name: str
    design: Design
    confirmed: str | None = None  # the fingerprint of the run that last confirmed it

    @property
    def id(self) -> str:
        """What stands for it in an address, where its name never goes."""
        return hashlib.sha256(self.name.encode()).hexdigest()[:16]


def as_name(given: Any) -> str:
    name = unicodedata.normalize("NFC", given).strip() if isinstance(given, str) else ""
    if not 0 < len(name) <= LONGEST_NAME or any(map(is_unseen, name)):
        raise Refusal(400, "name", f"a name is 1 to {LONGEST_NAME} printable characters")
    return re.sub(r"\s+", " ", name)


def is_unseen(character: str) -> bool:
    joiner = character in "\u200c\u200d"  # emoji and some scripts need these
    return not joiner and unicodedata.category(character) in _UNSEEN


def read_candidates(path: Path) -> list[Candidate]:
    if not path.exists():
        return []
    try:
        return _parse(json.loads(path.read_bytes(), object_pairs_hook=_once_each))
    except (ValueError, RecursionError) as error:
        cause = f"not UTF-8 text ({error})" if isinstance(error, UnicodeError) else error
        raise InputError(
            f"{path}: {cause}. The file is left as it is: mend it, or move it away to start "
            "with no candidates."
        ) from None


def write_candidates(path: Path, candidates: Iterable[Candidate]) -> None:
    listed = [c._asdict() | {"design": vars(c.design)} for c in candidates]
    whole = {"format": FORMAT, "format_version": FORMAT_VERSION, "candidates": listed}
    with atomically(path) as file:
        file.write(json.dumps(whole, indent=2, ensure_ascii=False).encode() + b"\n")
    settle_folder(path.parent)


def _once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(found := dict(pairs)) < len(pairs):
        raise InputError(f"a key is given twice among {', '.join(found)}")
    return found


def _parse(whole: Any) -> list[Candidate]:
    if not isinstance(whole, dict) or whole.get("format") != FORMAT:
        raise InputError("not a file of workshop candidates")
    if (version := whole.get("format_version")) != FORMAT_VERSION:
        raise InputError(f"format version {version!r} needs a newer fisheries-mse")
    check_keys("the file", whole, ("format", "format_version", "candidates"))
    if not isinstance(whole["candidates"], list):
        raise InputError("candidates must be a list")
    found: dict[str, Candidate] = {}
    for place, given in enumerate(whole["candidates"], 1):
        try:
            check_keys("it", given, Candidate._fields)
            name, confirmed = as_name(given["name"]), given["confirmed"]
            if name in found:
                raise InputError(f"the name {name!r} is used twice")
            if confirmed is not None and not (
                isinstance(confirmed, str) and re.fullmatch("[0-9a-f]{1,64}", confirmed)
            ):
                raise InputError("confirmed must be a fingerprint or null")
            found[name] = Candidate(name, Design.parse(given["design"]), confirmed)
        except InputError as error:
            raise InputError(f"candidate {place}: {error}") from None
    return list(found.values())
