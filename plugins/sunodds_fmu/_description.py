"""Reads what a unit says of itself, without loading its binary."""

import math
import re
import sys
import zipfile
import zlib
from pathlib import Path
from typing import Any

from sunodds import InputError, Parameter, listed

_REALS = ("Real", "Float32", "Float64")
# Below this, a value in kelvin is a difference, or else was meant in degrees Celsius.
_LEAST_KELVIN = 200
_ENERGY = re.compile(r"[kMG]?Wh(/m2)?")


def library() -> Any:
    """Return the fmpy module, or raise InputError."""
    try:
        import fmpy
    except ImportError:
        raise InputError(
            f'an FMU needs FMPy. Install it with: {sys.executable} -m pip install "sunodds[fmu]"'
        ) from None
    return fmpy


def read_description(path: Path) -> Any:
    """Return fmpy's ModelDescription. Raise InputError for a unit that cannot run here."""
    fmpy = library()
    try:
        with zipfile.ZipFile(path) as archive:
            if archive.testzip():
                raise zipfile.BadZipFile
            names = archive.namelist()
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
        raise InputError("the archive is damaged, or is no FMU. Copy or export it again.") from None
    if "modelDescription.xml" not in names:
        raise InputError("it has no modelDescription.xml at its top, so it is no FMU.")
    try:
        # Many exporters break the schema in ways that do no harm.
        description = fmpy.read_model_description(str(path), validate=False)
    except Exception as cause:  # fmpy raises plain exceptions
        raise InputError("its modelDescription.xml cannot be read. Export it again.") from cause
    interface = description.coSimulation or description.modelExchange
    if description.fmiVersion == "1.0" or not interface:
        raise InputError("export it as FMI 2 or 3, for co-simulation or model exchange.")
    folder = fmpy.platform if description.fmiVersion == "2.0" else fmpy.platform_tuple
    if f"binaries/{folder}/{interface.modelIdentifier}{fmpy.sharedLibraryExtension}" not in names:
        others = sorted({n.split("/")[1] for n in names if re.match("binaries/.+/.", n)} - {folder})
        remedy = "Export it for this platform"
        if any(name.startswith("sources/") for name in names):
            remedy += ", or compile its sources with `fmpy compile`"
        only = f", only for {listed(others)}" if others else ""
        raise InputError(f"it has no binary for {folder}{only}. {remedy}.")
    return description


def scalar_variables(description: Any) -> dict[str, Any]:
    """Return the variables that hold one number or text, by name."""
    return {
        each.name: each
        for each in description.modelVariables
        if not each.dimensions and each.type not in ("Binary", "Clock")
    }


def stated(variable: Any, attribute: str) -> Any:
    """Return an attribute of a variable, or else of its type."""
    own = getattr(variable, attribute)
    return getattr(variable.declaredType, attribute, None) if own is None else own


def is_settable(variable: Any) -> bool:
    has_start = variable.variability != "constant" and variable.initial in ("exact", "approx")
    return bool(variable.causality in ("parameter", "input") or has_start)


def as_parameter(variable: Any) -> Parameter:
    text, start = variable.description or variable.name, variable.start
    if variable.type == "String":
        return Parameter(text, kind="label", default=start)
    low, high = float(stated(variable, "min") or "-inf"), float(stated(variable, "max") or "inf")
    if variable.type == "Boolean":
        low, high, start = 0, 1, start and str(int(start in ("true", "1")))
    elif variable.type == "Enumeration" and variable.declaredType:
        values = [int(item.value) for item in variable.declaredType.items]
        low, high = max(low, min(values)), min(high, max(values))
    elif variable.type not in _REALS:
        # A larger number would wrap around on its way to the unit.
        count = 2 ** int(re.sub(r"\D", "", variable.type) or 32)
        least = 0 if variable.type.startswith("U") else -count // 2
        low, high = max(low, least), min(high, least + count - 1)
    unit = stated(variable, "unit") or ""
    is_temperature = unit == "K" and float(start or 0) >= _LEAST_KELVIN
    if unit == "K" and not float(start or 0):
        # Exporters start any input at 0, which would pass for a sign of a temperature difference.
        start = None
    return Parameter(
        text,
        unit,
        low if low > -1e300 else -math.inf,
        high if high < 1e300 else math.inf,
        default=None if start is None else float(start),
        kind="number" if variable.type in _REALS else "integer",
        or_series=variable.causality == "input",
        usual=(_LEAST_KELVIN, math.inf) if is_temperature else None,
        advice='For degrees Celsius, give the input unit = "°C".' if is_temperature else "",
    )


def integral_unit(unit: str) -> str:
    """Return the unit of a variable's integral over time."""
    if _ENERGY.fullmatch(energy := unit.replace("W", "Wh")):
        return energy
    return unit.removesuffix("/s") if unit.endswith("/s") or not unit else f"{unit}.s"


def seconds_in(unit: str) -> float:
    """Return the length of the time unit in an integral's unit."""
    return 3600 if _ENERGY.fullmatch(unit) else 1
