"""Notices files that a Python model reads behind the cache's back."""

from __future__ import annotations

import os
import sys
from pathlib import Path
from typing import Any

_WRITING = os.O_WRONLY | os.O_RDWR
_NOT_DATA = (".py", ".pyc", ".nbi", ".nbc")


class FileWatch:
    """An audit hook cannot be removed, so use this in worker processes only."""

    def __init__(self, folder: Path, declared: set[Path]) -> None:
        self._folder = folder
        self._known = set(declared)
        self._libraries = [Path(sys.prefix), Path(sys.base_prefix)]
        self.undeclared: dict[str, None] = {}
        self.active = False
        sys.addaudithook(self._hear)

    def _hear(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event != "open" or not self.active or not isinstance(arguments[0], str | os.PathLike):
            return
        path = Path(os.path.abspath(arguments[0]))  # noqa: PTH100 - resolve() would follow links
        if arguments[2] & _WRITING:
            self._known.add(path)
        elif (
            path not in self._known
            and path.suffix not in _NOT_DATA
            and path.is_relative_to(self._folder)
            and not any(path.is_relative_to(library) for library in self._libraries)
            and path.is_file()
        ):
            self.undeclared[path.relative_to(self._folder).as_posix()] = None
