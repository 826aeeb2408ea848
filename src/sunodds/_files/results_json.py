"""Opens `results.json`, and checks its format."""

import codecs
import contextlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pydantic_core

from sunodds._base.errors import InputError

FORMAT = 4
"""Format 2 adds `provenance.understood`. Format 3 adds `models`, and `headings` and `main`.
Format 4 adds `joint` to an input that is drawn with others; other results stay in format 3."""


class NewerFormat(InputError):
    """A later sunodds wrote the file, which must be neither read nor replaced."""


def _escaped(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return json.dumps(error.object[error.start : error.end])[1:-1], error.end


codecs.register_error("sunodds-json", _escaped)


def document_text(document: Any) -> str:
    """Return plain values as indented ASCII JSON, with null for a number that is not finite."""
    try:
        # With an indent, Python's own encoder is 20 times as slow.
        text = pydantic_core.to_json(document, indent=1, inf_nan_mode="null").decode()
    except pydantic_core.PydanticSerializationError:  # A file's name may be no valid Unicode.
        finite = json.loads(json.dumps(document), parse_constant=lambda _: None)
        return json.dumps(finite, indent=1)
    return text if text.isascii() else text.encode("ascii", "sunodds-json").decode()


def read_document(path: Path) -> dict[str, Any]:
    """Return the document, if it is one of ours and of a format that this version reads."""
    try:
        return parse_document(path.read_bytes(), str(path))
    except OSError as error:
        raise InputError(
            f"{path} cannot be read: {error.strerror}. Name a results folder."
        ) from None


@contextlib.contextmanager
def naming_damage(path: Path) -> Iterator[None]:
    """Turn what goes wrong in using a document that was edited into an InputError."""
    try:
        yield
    except InputError:
        raise
    except (LookupError, TypeError, AttributeError, ValueError, ZeroDivisionError) as error:
        raise InputError(
            f"{path} is damaged: a part of it is missing or was changed. Run the study again."
        ) from error


def parse_document(text: str | bytes, name: str) -> dict[str, Any]:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError):
        document = None
    version = document.get("format") if isinstance(document, dict) else None
    if isinstance(version, int) and version > FORMAT:
        raise NewerFormat(
            f"{name} has format {version}, from a newer sunodds; this one reads up to format "
            f"{FORMAT}. Upgrade sunodds."
        )
    if version not in range(1, FORMAT + 1) or "provenance" not in document:
        raise InputError(
            f"{name} is damaged or was not written by sunodds. Run the study again, or analyse "
            "its runs.csv."
        )
    return dict(document)
