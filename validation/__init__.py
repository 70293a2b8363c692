"""Comparisons with published figures and with the truth, which the docs and the tests share."""

from pathlib import Path

# Other people's data, which their licences keep out of the project.
OUTSIDE = Path(__file__).resolve().parents[2] / "shared" / "outside"
