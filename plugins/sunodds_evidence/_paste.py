"""Lines of TOML that users paste into a study."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Mapping

from sunodds import Table

PASTE = Table("Ready to paste", "Copy a line into a study, under [inputs].")
_RESERVED = ("run", "year", "status", "message", "scenario", "pi", "and", "or", "not", "if", "else")


def unique_names(words: Iterable[str]) -> list[str]:
    """Return a name for each, which a formula can read and no other one has."""
    names: list[str] = []
    for word in words:
        name = re.sub(r"[^a-z0-9]+", "_", word.lower()).strip("_")
        if not name[:1].isalpha() or name in _RESERVED:
            name = f"x_{name}".rstrip("_")
        while name in names:
            name += f"_{len(names) + 1}"
        names.append(name)
    return names


def input_line(name: str, keys: Mapping[str, object] | float) -> str:
    return f"{name if name.isascii() else toml(name)} = {toml(keys)}"


def toml(value: object) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(f'{key} = {toml(item)}' for key, item in value.items())} }}"
    if isinstance(value, float):
        return repr(float(f"{value:.8g}"))
    # JSON's strings, lists and booleans are TOML's too, but for this one character.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def student(value: float, uncertainty: float, degrees: float) -> dict[str, object]:
    """Return the keys of an estimate whose uncertainty rests on so many degrees of freedom."""
    if degrees >= 100:
        return {"dist": "normal", "mean": value, "sd": uncertainty}
    return {"dist": "t", "df": round(degrees, 1), "loc": value, "scale": uncertainty}
