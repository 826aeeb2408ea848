"""Loads the function or class that "file.py:name" or "package.module:name" stands for."""

import functools
import importlib
import sys
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any

from sunodds._base.errors import InputError, explain_with_line, suggest
from sunodds._files.helper_modules import drop_stale_bytecode
from sunodds._files.locator import Locator
from sunodds._files.model_files import run_file
from sunodds._files.sources import (
    digest,
    module_files,
    package_version,
    track_code,
    track_code_elsewhere,
)

# The state in which each of the users' modules was imported.
_imported: dict[str, str] = {}


def load(reference: str, locator: Locator) -> tuple[Callable[..., Any], dict[str, str]]:
    """Return the callable, and the version of the package that it is from, if one is installed."""
    source, _, name = reference.rpartition(":")
    if not source or not name or "/" in name or "\\" in name:
        raise InputError(f'write "file.py:name" or "package.module:name", not {reference!r}.')
    versions = {}
    top = source.partition(".")[0]
    try:
        if source.endswith(".py"):
            module = _run_file(locator.locate(source, pattern=False)[0], locator)
        else:
            if files := module_files(locator.folder, top):
                local = {top: files} | track_code(locator, files, locator.folder)
                _make_importable(locator.folder, local)
            else:
                versions[top] = package_version(top)
            module = importlib.import_module(source)
        # Only now is it known what the code has added to sys.path.
        track_code_elsewhere(locator, [path for path in locator.hashes if path.suffix == ".py"])
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(
            f"{source} cannot be imported: {explain_with_line(error)}. "
            "Correct the file, or install what it needs."
        ) from error
    try:
        found = functools.reduce(getattr, name.split("."), module)
    except AttributeError:
        names = [key for key, item in vars(module).items() if callable(item) and key[0] != "_"]
        raise InputError(f"{source} has no {name}. {suggest(name, names)}") from None
    if not callable(found):
        raise InputError(f"{name} is a {type(found).__name__}. Name a function or class.")
    return found, versions


def _run_file(path: Path, locator: Locator) -> types.ModuleType:
    _make_importable(path.parent, track_code(locator, [path], path.parent))
    return run_file(path, locator)


def _make_importable(folder: Path, modules: dict[str, list[Path]]) -> None:
    """Forget modules that were edited since their import, or that belong to another study."""
    if modules:
        sys.path[:] = [str(folder), *(entry for entry in sys.path if entry != str(folder))]
    for name, files in modules.items():
        state = f"{folder} {digest(files)}"
        known = getattr(sys.modules.get(name), "__file__", None)
        if _imported.get(name) != state and (name in _imported or Path(known or "") in files):
            for loaded in [key for key in sys.modules if key.partition(".")[0] == name]:
                del sys.modules[loaded]
        if _imported.get(name) != state:
            for file in files:
                drop_stale_bytecode(file)
        _imported[name] = state
    importlib.invalidate_caches()
