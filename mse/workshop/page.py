"""The report's page, with the workshop's scripts, styles and words."""

import hashlib
import json
from pathlib import Path

from mse.labels import LANGUAGES
from mse.report.page import render
from mse.workshop.candidates import LONGEST_NAME
from mse.workshop.decision import LONGEST
from mse.workshop.room import Room
from mse.workshop.sliders import MAX_CHANGE

_HERE = Path(__file__).parent


def live_page(room: Room, lang: str) -> tuple[str, str]:
    """The page, and a digest by which one left open over a restart knows that it is out of date."""
    offer = {
        "setups": [setup.plain() for setup in room.setups.values()],
        "maxChange": MAX_CHANGE._asdict(),
        "replicates": room.growing.most,
        "longestName": LONGEST_NAME,
        "longest": LONGEST,
        "mixed": len(room.payload["stocks"]) > 1,
    }
    study = hashlib.sha256(json.dumps([room.payload, offer]).encode()).hexdigest()[:16]
    scripts = {f"workshop/{path.stem}": _read(path) for path in sorted(_HERE.glob("scripts/*.js"))}
    text = json.dumps(offer | {"study": study})
    scripts["workshop/offer"] = f"export default JSON.parse({json.dumps(text)});"
    strings = {code: json.loads(_read(_HERE / "strings" / f"{code}.json")) for code in LANGUAGES}
    styles = _read(_HERE / "live.css")
    page = render(room.payload, lang, scripts=scripts, styles=styles, strings=strings, live=True)
    return page, study


def _read(path: Path) -> str:
    return path.read_text(encoding="utf-8")
