"""The module and the inverter that the options name: entries of the CEC libraries, or files."""

import difflib
import functools
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal

from sunodds import InputError, errors_at
from sunodds_pvlib._electrical import maximum_power
from sunodds_pvlib._inverter import Inverter, SandiaCurve, night_share
from sunodds_pvlib._module import Module, PowerAt, tabulated
from sunodds_pvlib._options import PlantOptions
from sunodds_pvlib._pvsyst_components import read_ond, read_pan
from sunodds_pvlib._sky import Floats, Values

_LIBRARIES = {"module": "CECMod", "inverter": "CECInverter"}
_SUFFIXES = {"module": "PAN", "inverter": "OND"}


def find_module(options: PlantOptions, locate: Callable[[str], Path]) -> Module | None:
    """Return the module; None for that of PVWatts."""
    name = options.module
    if name is not None and _is_file(name):
        with errors_at("module"):
            return read_pan(locate(name))
    if options.iam_model == "module" and not options.iam_profile:
        raise InputError('iam_model: "module" needs a PAN file or an iam_profile. Choose another.')
    if name is None:
        return None
    entry = _cec_entry("module", name)
    solve = functools.partial(maximum_power, entry)

    def exact(effective: Floats) -> PowerAt:
        return functools.partial(solve, effective)

    return Module(
        name=name,
        model="Single diode (CEC)",
        watts=entry["STC"],
        volts=entry["V_mp_ref"],
        bifacial=bool(entry.get("Bifacial")),
        # Plants without row shading have always been solved exactly, and keep their results.
        lit=exact if options.row_shading == "none" else tabulated(solve),
        defaults={"noct": entry["T_NOCT"], "module_efficiency": entry["STC"] / entry["A_c"] / 1000},
    )


def find_inverter(name: str | None, locate: Callable[[str], Path]) -> Inverter | None:
    """Return the inverter; None for that of PVWatts."""
    if name is None:
        return None
    if _is_file(name):
        with errors_at("inverter"):
            return read_ond(locate(name))
    entry = _cec_entry("inverter", name)
    return Inverter(
        name=name,
        model="Sandia",
        watts=entry["Paco"],
        standby=night_share(entry),
        volts=(entry["Mppt_low"], entry["Mppt_high"]),
        at=functools.partial(SandiaCurve, entry),
    )


def _is_file(name: str) -> bool:
    return name.lower().endswith((".pan", ".ond"))


def _cec_entry(kind: Literal["module", "inverter"], name: str) -> Values:
    """Return the numbers of an entry, named as in the library's file or as pvlib respells it."""
    table = _cec_library(kind)
    spelled = re.sub(r'[ \-.()\[\]:+/",]', "_", name.strip())
    if spelled not in table.columns:
        words = [word for word in spelled.casefold().split("_") if word]
        close = [each for each in table.columns if all(w in each.casefold() for w in words)]
        close = close[:5] or difflib.get_close_matches(spelled, table.columns, n=5)
        raise InputError(
            f"{kind}: {name!r} is not in pvlib's CEC library. "
            + (f"Did you mean {', '.join(close)}? " if close else "")
            + f'pvlib.pvsystem.retrieve_sam("{_LIBRARIES[kind]}") lists all names. '
            + f"The name of a PVsyst file must end in .{_SUFFIXES[kind]}."
        )
    return {key: value for key, value in table[spelled].items() if not isinstance(value, str)}


@functools.cache
def _cec_library(kind: str) -> Any:
    from pvlib.pvsystem import retrieve_sam

    return retrieve_sam(_LIBRARIES[kind])
