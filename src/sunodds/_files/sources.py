"""Finds the files that a user's Python code is made of, so that an edit to any of them shows."""

from __future__ import annotations

import ast
import contextlib
import hashlib
import importlib.metadata
import importlib.util
import os
import warnings
from collections.abc import Iterator
from pathlib import Path

from sunodds._files.locator import Locator, hash_file

_CODE = (".py", ".so", ".pyd", ".dll", ".dylib")
_MOST_PACKAGE_FILES = 500


def module_files(folder: Path, name: str) -> list[Path]:
    """Return the files of a module or package that lies in a folder; none if it does not."""
    if (folder / name).is_dir() and (files := _code_in(folder / name)):
        return files
    return [path for path in sorted(folder.glob(f"{name}.*")) if path.suffix in _CODE]


def _code_in(package: Path) -> list[Path]:
    return [path for path in sorted(package.rglob("*")) if path.suffix in _CODE]


def _imports(path: Path) -> Iterator[str]:
    with contextlib.suppress(SyntaxError, ValueError), warnings.catch_warnings(action="ignore"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                yield node.module.partition(".")[0]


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
    spec = importlib.util.find_spec(name)
    folders = spec.submodule_search_locations if spec else None
    files = [path for folder in folders or () for path in _code_in(Path(folder))]
    if not folders and spec and spec.has_location and spec.origin:
        files = [Path(spec.origin)]
    try:
        version = importlib.metadata.version(name)
    except importlib.metadata.PackageNotFoundError:
        owners = importlib.metadata.packages_distributions().get(name)
        version = importlib.metadata.version(owners[0]) if owners else ""
    large_release = version and len(files) > _MOST_PACKAGE_FILES
    return version if large_release else f"{version} code {digest(files)}".strip()
