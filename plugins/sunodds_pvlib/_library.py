"""Finds modules and inverters in the CEC libraries that pvlib ships."""

from __future__ import annotations

import difflib
import functools
import re
from typing import Any, Literal

from sunodds import InputError
from sunodds_pvlib._sky import Values

_LIBRARIES = {"module": "CECMod", "inverter": "CECInverter"}


def equipment(kind: Literal["module", "inverter"], name: str) -> Values:
    """Return the numbers of an entry, named as in the library's file or as pvlib respells it."""
    table = _table(kind)
    spelled = re.sub(r'[ \-.()\[\]:+/",]', "_", name.strip())
    if spelled not in table.columns:
        words = [word for word in spelled.casefold().split("_") if word]
        close = [each for each in table.columns if all(w in each.casefold() for w in words)]
        close = close[:5] or difflib.get_close_matches(spelled, table.columns, n=5)
        raise InputError(
            f"{kind}: {name!r} is not in pvlib's CEC library. "
            + (f"Did you mean {', '.join(close)}? " if close else "")
            + f'pvlib.pvsystem.retrieve_sam("{_LIBRARIES[kind]}") lists all names.'
        )
    return {key: value for key, value in table[spelled].items() if not isinstance(value, str)}


@functools.cache
def _table(kind: str) -> Any:
    from pvlib.pvsystem import retrieve_sam

    return retrieve_sam(_LIBRARIES[kind])
