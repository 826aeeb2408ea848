"""Tells whose code a file is, and where in a plugin or a user's model an error arose."""

import re
import sysconfig
import traceback
from pathlib import Path
from types import FrameType

_STDLIB = sysconfig.get_path("stdlib")
_CORE = Path(__file__).parents[1]
# These only pass a call on to the code in question.
_CALLERS = ("pluggy", "sunodds_external")
_CELL = re.compile(r"ipykernel_\d+[/\\]|<ipython-input-")


def is_library(path: Path) -> bool:
    return _is_installed(path) or path.is_relative_to(_STDLIB)


def _is_installed(path: Path) -> bool:
    return bool({"site-packages", "dist-packages"} & set(path.parts))


def where_raised(error: BaseException) -> str:
    """Return words such as "plant.py, line 3", or "" if no outside code was running.

    It is the last line that ran of the package that was called, or of the user's own files. A line
    deep in numpy would not tell the author what to mend.
    """
    frames = [each for each in traceback.walk_tb(error.__traceback__) if _is_outside(each[0])]
    if not frames:
        return ""
    called = _package(frames[0][0])
    frame, line = next(
        (frame, line)
        for frame, line in reversed(frames)
        if _package(frame) == called or not (is_library(_file(frame)) or _is_generated(frame))
    )
    file = _file(frame)
    if _CELL.search(str(file)):
        return f"{frame.f_code.co_qualname}, line {line} of its cell"
    folder = f"{file.parent.name}/" if (file.parent / "__init__.py").is_file() else ""
    return f"{folder}{file.name}, line {line}"


def _is_outside(frame: FrameType) -> bool:
    file = _file(frame)
    standard = str(file).startswith("<frozen") or (is_library(file) and not _is_installed(file))
    return not (standard or file.is_relative_to(_CORE) or _package(frame) in _CALLERS)


def _is_generated(frame: FrameType) -> bool:
    """Compiled extensions and generated code give names that are no files on this machine."""
    return not (_file(frame).is_absolute() or _CELL.search(frame.f_code.co_filename))


def _file(frame: FrameType) -> Path:
    return Path(frame.f_code.co_filename)


def _package(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__", "")).partition(".")[0]
