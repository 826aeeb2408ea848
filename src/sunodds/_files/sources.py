"""Finds the files that a user's Python code is made of, so that an edit to any of them shows."""

import ast
import contextlib
import hashlib
import importlib.metadata
import importlib.util
import os
import sys
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path

from sunodds._base.code_places import is_library
from sunodds._files.locator import Locator, hash_file

_CODE = (".py", ".so", ".pyd", ".dll", ".dylib")
_MOST_PACKAGE_FILES = 500


def module_files(folder: Path, name: str) -> list[Path]:
    """Return the files of a module or package that lies in a folder; none if it does not."""
    if (folder / name).is_dir() and (files := _code_in(folder / name)):
        return files
    return [path for path in sorted(folder.glob(f"{name}.*")) if path.suffix in _CODE]


def _code_in(place: Path) -> list[Path]:
    paths = [place] if place.is_file() else sorted(place.rglob("*"))
    return [path for path in paths if path.suffix in _CODE]


def _imports(path: Path) -> Iterator[str]:
    with (
        contextlib.suppress(OSError, SyntaxError, ValueError),
        warnings.catch_warnings(action="ignore"),
    ):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                yield node.module.partition(".")[0]


def imported_beside(path: Path) -> list[Path]:
    return [file for name in _imports(path) for file in module_files(path.parent, name)]


def track_code(locator: Locator, start: list[Path], folder: Path) -> dict[str, list[Path]]:
    """Register files, and all that they import from `folder`. Return those modules by name."""
    modules: dict[str, list[Path]] = {}
    pending = list(start)
    while pending:
        path = pending.pop()
        locator.locate(_relative_name(locator, path), pattern=False)
        for name in _imports(path) if path.suffix == ".py" else ():
            if name not in modules:
                modules[name] = module_files(folder, name)
                pending += modules[name]
    return {name: files for name, files in modules.items() if files}


def track_code_elsewhere(locator: Locator, files: Iterable[Path]) -> None:
    """Register the user's own modules that `files` import from other folders on `sys.path`."""
    pending = list(files)
    seen = set(pending)
    names: set[str] = set()
    while pending:
        path = pending.pop()
        locator.locate(_relative_name(locator, path), pattern=False)
        for name in set(_imports(path) if path.suffix == ".py" else ()) - names:
            names.add(name)
            found = set(_own_module_files(name)) - seen
            seen |= found
            pending += sorted(found)


def _own_module_files(name: str) -> list[Path]:
    if name in sys.stdlib_module_names or name.partition("_")[0] == "sunodds":
        return []
    try:
        places = _places(name)
    except (ImportError, ValueError):
        return []
    return [file for place in places if not is_library(place) for file in _code_in(place)]


def _places(name: str) -> list[Path]:
    """Return the folders of an importable package, or the file of a module."""
    spec = importlib.util.find_spec(name)
    if spec and spec.submodule_search_locations:
        return [Path(folder).absolute() for folder in spec.submodule_search_locations]
    return [Path(spec.origin).absolute()] if spec and spec.has_location and spec.origin else []


def is_installed(name: str) -> bool:
    try:
        return any(map(is_library, _places(name)))
    except (ImportError, ValueError):
        return False


def _relative_name(locator: Locator, path: Path) -> str:
    """Name a file in a way that holds on a cluster worker too."""
    try:
        return Path(os.path.relpath(path, locator.folder)).as_posix()
    except ValueError:  # another drive
        return str(path)


def digest(files: list[Path]) -> str:
    return hashlib.sha256(" ".join(map(hash_file, files)).encode()).hexdigest()[:16]


def package_version(name: str) -> str:
    """Return an installed package's version, and a hash of its code, which can change alone."""
    files = [file for place in _places(name) for file in _code_in(place)]
    try:
        version = importlib.metadata.version(name)
    except importlib.metadata.PackageNotFoundError:
        owners = importlib.metadata.packages_distributions().get(name)
        version = importlib.metadata.version(owners[0]) if owners else ""
    large_release = version and len(files) > _MOST_PACKAGE_FILES
    return version if large_release else f"{version} code {digest(files)}".strip()
