"""The decision record: a page that is written once, and so outlives any change to the study."""

import json
import re
from datetime import date
from typing import Any

from mse.report.outlook import quota_tables
from mse.report.page import render
from mse.workshop.candidates import is_unseen
from mse.workshop.jobs import Refusal
from mse.workshop.room import Room
from operating_models.errors import check_choice

LONGEST = {"present": 300, "dissent": 700}  # characters, so that it stays one page
_MOST_LINES = 6


def decide(room: Room, chosen: Any, typed: dict[str, Any], lang: str) -> None:
    texts = {part: _as_text(typed[part], longest) for part, longest in LONGEST.items()}
    with room.lock:
        candidates = {candidate.name: candidate for candidate in room.confirmed()}
        names = [procedure["name"] for procedure in room.payload["procedures"]]
        check_choice("the chosen rule", chosen, [*names, *candidates])
        results = room.results_of(candidates[chosen]) if chosen in candidates else room.results
        decision = {"chosen": chosen, **texts, "date": str(date.today()), "basis": room.basis()}
        added = [json.loads(room.numbers(candidate)) for candidate in candidates.values()]
        payload = room.payload | {
            "procedures": [*room.payload["procedures"], *added],
            "agreed": room.store.minutes.agreement.plain(),
            "decision": decision,
            "quotas": quota_tables(results, chosen),
            "folder": room.store.folder.name,
        }
        room.store.record(decision, render(payload, lang, record=True))


def _as_text(given: Any, longest: int) -> str:
    if isinstance(given, str) and len(given) <= longest:
        lines = [re.sub(r"\s+", " ", line).strip() for line in given.splitlines() if line.strip()]
        if not any(map(is_unseen, "".join(lines))):
            lines[_MOST_LINES - 1 :] = [" ".join(lines[_MOST_LINES - 1 :])]
            return "\n".join(lines).strip()
    raise Refusal(400, "text", f"a text is up to {longest} printable characters")
