"""Comparisons with published figures and with the truth, which the docs and the tests share."""

import os
from pathlib import Path

# Other people's data, which their licences keep out of the project. outside_data.csv lists them.
_BESIDE = Path(__file__).resolve().parents[2] / "shared" / "outside"
OUTSIDE = Path(os.environ.get("MSE_OUTSIDE_DATA") or _BESIDE).expanduser().resolve()
