"""Keeps a long session from serving a model an old version of a module that it imports late."""

import contextlib
import importlib.machinery
import importlib.util
import sys
import traceback
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from sunodds._base.code_places import is_library
from sunodds._files.tracing.states import has_older_bytecode, signature


class _Helper(NamedTuple):
    model_folder: Path
    file: str
    signature: tuple[int, ...] | None
    # Found on the path of the session, and so the same for every study.
    shared: bool


_helpers: dict[str, _Helper] = {}
_SESSION_PATH = list(sys.path)


def note_import(
    name: str, path: Sequence[str] | None, folder_of: Callable[[str], Path | None]
) -> None:
    """Note a module of the user's if a model is importing it. `folder_of` knows models' modules."""
    if name.startswith("sunodds") or not (folder := _importing_model(folder_of)):
        return
    find = importlib.machinery.PathFinder.find_spec
    spec = find(name, path)
    if spec and (file := spec.origin) and file.endswith(".py") and not is_library(Path(file)):
        shared = find(name.partition(".")[0], _SESSION_PATH) is not None
        _helpers[name] = _Helper(folder, file, signature(file), shared)
        drop_stale_bytecode(Path(file))


def _importing_model(folder_of: Callable[[str], Path | None]) -> Path | None:
    for frame, _ in traceback.walk_stack(sys._getframe()):  # noqa: SLF001 - inspect is slow
        if frame.f_code.co_name == "<module>" and is_library(Path(frame.f_code.co_filename)):
            break
        module = str(frame.f_globals.get("__name__"))
        if folder := _helpers[module].model_folder if module in _helpers else folder_of(module):
            return folder
    return None


def forget_stale(model_folder: Path) -> None:
    """Forget the helpers that were edited since their import, or belong to another model."""
    # One helper may hold values from another, so they all go together.
    edited = any(signature(helper.file) != helper.signature for helper in _helpers.values())
    for name, helper in list(_helpers.items()):
        if edited or not (helper.shared or helper.model_folder == model_folder):
            del _helpers[name]
            if getattr(sys.modules.get(name), "__file__", None) == helper.file:
                del sys.modules[name]
    importlib.invalidate_caches()


def drop_stale_bytecode(source: Path) -> None:
    if source.suffix == ".py" and has_older_bytecode(str(source)):
        with contextlib.suppress(OSError):
            Path(importlib.util.cache_from_source(str(source))).unlink()
