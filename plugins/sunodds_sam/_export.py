"""Reads a plant from the JSON that SAM exports, and accounts for every key in it."""

import difflib
import functools
import json
import re
from collections.abc import Collection, Iterator
from typing import Any

from sunodds import InputError, ModelContext, listed, read_text
from sunodds_sam._chain import DEGRADATION, LIMIT, LIMIT_SWITCH, SWITCHES, Chain
from sunodds_sam._missing_keys import nearest_config, stand_ins
from sunodds_sam._module import WEATHER_INPUTS, Module, Variable, load_module, module_names
from sunodds_sam._old_keys import upgrade
from sunodds_sam._plant import SHAPES, Plant, as_numbers, study_names

# SAM's own names, which end the names of the files that it writes for each module.
_TECHNICAL = "belpe fuelcell battwatts battery grid"
_FINANCIAL = (
    "singleowner utilityrate5 cashloan lcoefcr levpartflip equpartflip saleleaseback merchantplant "
    "host_developer thirdpartyownership communitysolar lcoefcr_design iph_to_lcoefcr thermalrate "
    "thermalrate_iph singleowner_heat cashloan_heat"
)
_BOOKKEEPING = re.compile(r"number_(inputs|compute_modules|metrics)|(compute_module|metric)_\d+.*")
_TABLE_OF_PARTS = re.compile(r"\w*(adjust|shading)")
# So many unknown keys are the mark of another version, not of a slip.
_MANY = 3


def exported_plant(
    module: Module, file: str, usual: str | None, context: ModelContext, *, followed: bool = False
) -> Plant:
    """Read a plant that SAM has exported as JSON.

    Parameters
    ----------
    module
        The module that is to simulate it.
    file
        The path, as the study writes it.
    usual
        The default configuration that supplies all that the file lacks, if there is one. Without
        it, only what SAM cannot do without is filled in.
    context
        Finds the file and takes the warnings.
    followed
        Whether a financial model comes after it, and reads its own keys.
    """
    given: dict[str, Any] = {}
    companions = _companions(module, file, context)
    for each in [*companions, file]:
        given |= _entries(each, context)
    chain = Chain.around(module, None, given, study_names(context))
    current = {name for name, variable in chain.inputs.items() if variable.group != "Deprecated"}
    upgrades = upgrade(given, current)
    others = _sorted_out([name for name in given if name not in current], chain)
    usable = {name: value for name, value in given.items() if name in current and value != []}
    _refuse_other_module(module, usable, others["unknown"], file)
    values = {
        name: _converted(chain.inputs[name], value, file, context) for name, value in usable.items()
    }
    sample = usual or nearest_config(module, values)
    typical = chain.defaults(sample) if sample else {}
    others["financial"] = [] if followed else others["financial"]
    absent = [name for name in typical if name in module.inputs and name not in values]
    _refuse_misspelt(module, others["unknown"], [] if upgrades else absent, file)
    filled = stand_ins(chain, {**typical, **values} if usual else values)
    lacking = [*(absent if usual else ()), *filled]
    lacking = [
        n for n in lacking if n not in (*WEATHER_INPUTS, DEGRADATION) and not context.feeds(n)
    ]
    if not usual and len(lacking) > max(len(values), 5):
        raise InputError(
            f"config: {file} lacks most of what {module.name} needs, such as {listed(lacking, 4)}. "
            "Export the whole case, and name the file of the performance model."
        )
    if companions:
        context.warn(f"{file} is read with the other files of its case: {listed(companions)}.")
    if "Grid" in chain.members and LIMIT_SWITCH not in {*values, *study_names(context)}:
        if LIMIT in values:
            context.warn(f"{file}: {LIMIT} has no effect, as the file lacks {LIMIT_SWITCH}.")
        elif case := _case_of(module, file):
            context.warn(
                f"{case}grid.json is not beside {file}, so any grid limit of the case is left out. "
                "Keep all files of the export together, or export it as JSON for inputs."
            )
    for warning in _account(module, upgrades, others):
        context.warn(f"{file}: {warning}")
    if lacking:
        context.warn(
            f"{file} lacks {listed(lacking, 12)}. SAM's defaults for {sample} are used. Check "
            "them, or export the case again from a current SAM."
        )
    ageless = {DEGRADATION: [0.0]} if DEGRADATION in typical else {}
    return Plant(chain, usual, ageless | filled | values, typical)


def case_inputs(
    owners: list[Module], reader: Module, file: str, context: ModelContext
) -> dict[str, Any]:
    """Return what `reader` takes of a whole case. `file` may be that of any of the `owners`."""
    given: dict[str, Any] = {}
    for each in [*(name for owner in owners for name in _companions(owner, file, context)), file]:
        given |= _entries(each, context)
    upgrade(given, set(reader.inputs))
    return {
        name: _converted(reader.inputs[name], value, file, context)
        for name, value in given.items()
        if name in reader.inputs and value != []
    }


def _case_of(module: Module, file: str) -> str:
    """Return what stands before the module's name in "case_pvwattsv8.json"; else empty."""
    letters = "_?".join(module.name)
    match = re.fullmatch(rf"(.*_){letters}\.json", file, re.IGNORECASE)
    return match[1] if match else ""


def _companions(module: Module, file: str, context: ModelContext) -> list[str]:
    """Return the files of the case's other modules, as SAM's "PySAM JSON" writes one for each."""
    if not (case := _case_of(module, file)):
        return []
    found = []
    for name in f"{_FINANCIAL} {_TECHNICAL}".split():
        written = f"{case}{name}.json"
        try:
            context.path(written)
        except InputError:
            continue
        found += [written] if written != file else []
    return found


def _entries(file: str, context: ModelContext) -> dict[str, Any]:
    """Return the file's inputs by PySAM's names, however it groups them."""
    try:
        document = json.loads(read_text(context.path(file)))
    except json.JSONDecodeError as error:
        raise InputError(
            f"config: {file} is not JSON (line {error.lineno}: {error.msg}). In SAM, choose "
            "Generate code, then PySAM JSON."
        ) from None
    if not isinstance(document, dict):
        raise InputError(f"config: {file} must hold SAM's inputs by name, in braces.")
    if isinstance(document.get("input"), dict):
        raise InputError(
            f"config: {file} is a case for SAM's hybrid model, which runs several generators side "
            "by side. Export each generator as a case of its own, and give each its own model."
        )
    entries = {}
    for key, value in _flattened(document):
        # PySAM writes SAM's "csp.pt.sf.fixed_land_area" and "adjust:constant" with underscores.
        name = re.sub(r"^6par", "sixpar", re.sub(r"[.:]", "_", key))
        if name not in WEATHER_INPUTS and not _BOOKKEEPING.fullmatch(name):
            entries[name] = value
    return entries


def _flattened(table: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        # PySAM's own export() nests the inputs in groups.
        if isinstance(value, dict) and key[:1].isupper():
            yield from _flattened(value) if key != "Outputs" else ()
        elif isinstance(value, dict) and _TABLE_OF_PARTS.fullmatch(key):
            for part, item in value.items():
                yield part if part.startswith(key) else f"{key}_{part}", item
        else:
            yield key, value


def _converted(variable: Variable, value: Any, file: str, context: ModelContext) -> Any:
    if variable.dimensions is None:
        is_file = "LOCAL_FILE" in variable.constraints and isinstance(value, str) and value
        return str(context.path(value)) if is_file else value
    numbers = as_numbers(value, variable.dimensions)
    if numbers is None:
        shape = SHAPES[variable.dimensions]
        raise InputError(f"config: in {file}, {variable.name} must be {shape}.")
    return numbers


@functools.cache
def _inputs_of(modules: str) -> frozenset[str]:
    installed = {name.lower() for name in module_names()}
    names = [name for name in modules.split() if name.replace("_", "") in installed]
    return frozenset(key for name in names for key in load_module(name).inputs)


def _sorted_out(names: Collection[str], chain: Chain) -> dict[str, list[str]]:
    """Sort the keys that the chain does not read by the reason."""
    kinds: dict[str, list[str]] = {"financial": [], "off": [], "results": [], "unknown": []}
    for name in names:
        if name in chain.inputs:
            kind = "unknown"
        elif name in _inputs_of(_FINANCIAL) or re.fullmatch(r"dispatch_factor\d", name):
            kind = "financial"
        elif name in chain.outputs:
            kind = "results"
        else:
            kind = "off" if name in _inputs_of(" ".join([*SWITCHES, "Grid"]).lower()) else "unknown"
        kinds[kind].append(name)
    return kinds


def _refuse_other_module(
    module: Module, values: Collection[str], unknown: list[str], file: str
) -> None:
    known = sum(name in module.inputs for name in values)
    if not known or len(unknown) > max(known, 10):
        raise InputError(
            f"config: {file} is no export for {module.name}, which knows only {known} of its keys. "
            "Export the right case, or choose another model."
        )


def _refuse_misspelt(module: Module, unknown: list[str], absent: list[str], file: str) -> None:
    """Refuse keys that are near misses of `absent` ones."""
    misspelt = [
        f"config: {file} has {name}, which {module.name} does not know. Did you mean {close}? "
        "Correct it, remove it, or export again from a matching version of SAM."
        for name in unknown
        for close in difflib.get_close_matches(name, absent, 1, 0.85)
        if len(unknown) < _MANY and name not in module.inputs
    ]
    if misspelt:
        raise InputError(*misspelt)


def _account(module: Module, upgrades: list[str], others: dict[str, list[str]]) -> Iterator[str]:
    """Say what became of each key that is not read as it stands."""
    if upgrades:
        yield f"it has keys of an earlier SAM, which were converted: {'; '.join(upgrades)}."
    if names := others["unknown"]:
        yield (
            f"{module.name} does not know {listed(names, 30)}, which it leaves out. The "
            "file may come from another version of SAM."
        )
    if names := others["results"]:
        yield f"SAM works out {listed(names, 8)} by itself, so the file's values have no effect."
    if names := others["off"]:
        yield (
            "these inputs have no effect, because they belong to parts of SAM that this case does "
            f"not switch on, such as a battery: {listed(names, 8)}."
        )
    if names := others["financial"]:
        yield f"SAM's financial models are not run, so these have no effect: {listed(names, 4)}."
