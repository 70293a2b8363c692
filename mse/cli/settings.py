"""Flags that take NAME=VALUE."""

import ast
from typing import Any

from operating_models.errors import InputError

_CONSTANTS = {"true": "True", "false": "False", "none": "None"}


def pairs(flag: str, settings: list[str] | None) -> dict[str, Any]:
    """A value is read as in Python where it can be; other words, alone or with commas, are text."""
    given: dict[str, Any] = {}
    for setting in settings or []:
        name, equals, text = setting.partition("=")
        if not equals:
            raise InputError(f"{flag} takes NAME=VALUE, not {setting!r}")
        name = name.strip().replace("-", "_")
        try:
            given[name] = ast.literal_eval(_CONSTANTS.get(text.strip().lower(), text))
        except (ValueError, SyntaxError, TypeError):
            words = tuple(word.strip() for word in text.split(","))
            given[name] = words if "," in text and all(map(str.isidentifier, words)) else text
    return given
