"""Pickles a model for a worker, and hashes it so that any change to its code shows."""

import contextlib
import hashlib
import io
import re
import sys
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import cloudpickle

from sunodds._base.code_places import is_library
from sunodds._files.locator import hash_file

_TRACKING_ID = re.compile("[0-9a-f]{32}")


class _Tracer(cloudpickle.Pickler):  # type: ignore[misc]
    """Notes the modules that an object comes from, and leaves out what differs between starts."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.modules: set[str] = set()

    def reducer_override(self, item: Any) -> Any:
        if isinstance(item, types.CodeType):
            # A notebook names each cell's file after the kernel's process.
            constants = [
                sorted(map(repr, c)) if isinstance(c, frozenset) else c for c in item.co_consts
            ]
            names = (item.co_names, item.co_varnames, item.co_freevars)
            return tuple, ((item.co_code, item.co_exceptiontable, constants, names),)
        if isinstance(item, types.ModuleType):
            self.modules.add(item.__name__)
        elif isinstance(item, type | types.FunctionType):
            self.modules.add(item.__module__)
        reduced = super().reducer_override(item)
        if isinstance(item, type) and isinstance(reduced, tuple):
            fixed = tuple(
                a for a in reduced[1] if not (isinstance(a, str) and _TRACKING_ID.fullmatch(a))
            )
            return (reduced[0], fixed, *reduced[2:])
        return reduced


class _Sender(cloudpickle.Pickler):  # type: ignore[misc]
    """Keeps the name of the file that code is from, which cloudpickle drops and errors need."""

    def reducer_override(self, item: Any) -> Any:
        if isinstance(item, types.CodeType):
            return _code_of_file, (item.co_filename, *self.dispatch_table[types.CodeType](item))
        return super().reducer_override(item)


def _code_of_file(file: str, make: type[types.CodeType], parts: tuple[Any, ...]) -> types.CodeType:
    return make(*parts).replace(co_filename=file)


def _pickled(item: Any) -> bytes:
    stream = io.BytesIO()
    _Sender(stream).dump(item)
    return stream.getvalue()


def _trace(item: Any) -> tuple[bytes, set[str]]:
    stream = io.BytesIO()
    tracer = _Tracer(stream)
    tracer.dump(item)
    return stream.getvalue(), tracer.modules


def _file(module: str) -> Path | None:
    file = getattr(sys.modules.get(module), "__file__", None)
    return Path(file) if file and module != "__main__" else None


def _package(module: str) -> Path | None:
    file = _file(module.partition(".")[0])
    return file.parent if file and file.name == "__init__.py" else None


def _loose(modules: set[str]) -> list[types.ModuleType]:
    """Return the user's single files, which a worker may be unable to import."""
    return [
        sys.modules[name]
        for name in modules
        if (file := _file(name)) and not is_library(file) and not _package(name)
    ]


@contextlib.contextmanager
def _by_value(modules: list[types.ModuleType]) -> Iterator[None]:
    added = [m for m in modules if m.__name__ not in cloudpickle.list_registry_pickle_by_value()]
    for module in added:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)


def pack(kind: type, options: Any) -> tuple[bytes, str]:
    """Return the pickle of a model's class and options, and a hash of them and of their source."""
    described = (kind, options.model_dump())
    stable, modules = _trace(described)
    packed = _pickled((kind, options))
    # If a loose module holds something that does not pickle, the worker has to import it.
    with contextlib.suppress(Exception):
        sent: list[types.ModuleType] = []
        while len(loose := _loose(modules)) > len(sent):
            sent = loose
            with _by_value(sent):
                packed = _pickled((kind, options))
                stable, more = _trace(described)
            modules |= more
    digest = hashlib.sha256(stable)
    for source in _sources(modules, kind.__module__):
        digest.update(source.encode())
    return packed, digest.hexdigest()


def _sources(modules: set[str], own: str) -> list[str]:
    """Hash the model's own package and the user's code: an edit need not raise a version."""
    files: set[Path] = set()
    versions = set()
    for name in modules:
        top, file = name.partition(".")[0], _file(name)
        if file is None or top in ("sunodds", "cloudpickle"):
            continue
        if name == own or not is_library(file):
            package = _package(name)
            files.update(package.rglob("*.py") if package else [file])
        else:
            versions.add(f"{top} {getattr(sys.modules.get(top), '__version__', '')}")
    return [*sorted(hash_file(file) for file in files if file.is_file()), *sorted(versions)]
