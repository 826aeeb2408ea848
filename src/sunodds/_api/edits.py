"""Tells which files of a results folder a person has edited, so that none is overwritten.

The last line of `report.html` holds the SHA-256 of each file as it was written. Folders of the
first release have no such line, so there each file is judged by what shows an edit to it.
"""

import contextlib
import datetime
import hashlib
import itertools
import json
import re
import zipfile
from collections.abc import Collection, Mapping
from pathlib import Path

from sunodds._base.errors import InputError
from sunodds._files.locator import hash_file
from sunodds._files.results_json import NewerFormat, document_text, read_document
from sunodds._files.text import read_bytes

RUNS, WORKBOOK, REPORT, DOCUMENT = "runs.csv", "results.xlsx", "report.html", "results.json"
PDF = "report.pdf"
# The document goes last: once it is in place, so is all that it describes.
FILES = (RUNS, WORKBOOK, PDF, REPORT, DOCUMENT)
_SEAL = re.compile(rb"\n<!-- SHA-256 as written:((?: [\w.-]+=[0-9a-f]{64})+) -->\n")
_RUNS_HEADER = re.compile(rb"\W*run\W+status\W+message")
# Seconds from `created` to runs.csv, and from the report to the document, when both are written.
_RUNS_FOLLOW, _DOCUMENT_FOLLOWS = 2.0, 0.2
_COPYING = 0.01
_BYTES_A_SECOND = 2e6


def seal(files: Mapping[str, Path]) -> None:
    """End the report with the hashes of all files, its own being of what stands above."""
    hashes = "".join(f" {name}={hash_file(path)}" for name, path in files.items())
    with files[REPORT].open("ab") as report:
        report.write(f"\n<!-- SHA-256 as written:{hashes} -->\n".encode())


def is_ours(file: Path) -> bool:
    """Whether sunodds wrote a file, edited since or not. A newer format raises an InputError."""
    if file.suffix == ".json":
        try:
            return bool(read_document(file))
        except NewerFormat:
            raise
        except InputError:
            return False
    if file.suffix == ".xlsx":
        with contextlib.suppress(zipfile.BadZipFile, KeyError), zipfile.ZipFile(file) as book:
            return b">sunodds</dc:creator>" in book.read("docProps/core.xml")
        return False
    with file.open("rb") as opened:
        head = opened.read(400)
    return bool(_RUNS_HEADER.match(head)) or b'name="generator" content="sunodds"' in head


def edited_files(folder: Path, others: Collection[str] = ()) -> list[Path]:
    """Return the result files that are not as sunodds wrote them, or may not be."""
    present = [name for name in [*FILES, *others] if (folder / name).exists()]
    intact = _intact_by_seal(folder, present)
    if intact is None:
        intact = _intact_by_signs(folder)
    return [folder / name for name in present if name not in intact]


def kept_name(file: Path) -> Path:
    """Return a free name beside the file: report.edited.html, then report.edited-2.html."""
    words = itertools.chain(["edited"], (f"edited-{n}" for n in itertools.count(2)))
    names = (file.with_name(f"{file.stem}.{word}{file.suffix}") for word in words)
    return next(name for name in names if not name.exists())


def _intact_by_seal(folder: Path, present: Collection[str]) -> set[str] | None:
    try:
        report = read_bytes(folder / REPORT)
    except InputError:
        return None
    if not (found := _SEAL.search(report)):
        return None
    written = dict(entry.split("=") for entry in found[1].decode().split())
    now = {name: hash_file(folder / name) for name in present}
    now[REPORT] = hashlib.sha256(report.replace(found[0], b"", 1)).hexdigest()
    return {name for name in now if now[name] == written.get(name)}


def _intact_by_signs(folder: Path) -> set[str]:
    intact = {WORKBOOK} if _never_saved(folder / WORKBOOK) else set()
    with contextlib.suppress(InputError, KeyError, TypeError, ValueError):
        document = read_document(folder / DOCUMENT)
        provenance = document["provenance"]
        stats = {name: (folder / name).stat() for name in FILES if (folder / name).exists()}
        if RUNS in stats and hash_file(folder / RUNS) == provenance["stored"]["runs_sha256"]:
            intact.add(RUNS)
        size = stats[DOCUMENT].st_size + (stats[RUNS].st_size if RUNS in stats else 0)
        writing = size / _BYTES_A_SECOND
        lag = stats[DOCUMENT].st_mtime - stats.get(REPORT, stats[DOCUMENT]).st_mtime
        text = (folder / DOCUMENT).read_text("utf-8")
        laid_out = text == document_text(document) or text == json.dumps(document, indent=1)
        if laid_out and lag <= _DOCUMENT_FOLLOWS + writing:
            intact.add(DOCUMENT)
        # Copying a folder may give all files one new date, which then shows nothing.
        created = datetime.datetime.fromisoformat(provenance["created"]).timestamp()
        oldest = min(stat.st_mtime for stat in stats.values())
        in_turn = oldest + _COPYING < stats[REPORT].st_mtime <= stats[DOCUMENT].st_mtime
        if in_turn and oldest <= created + _RUNS_FOLLOW + writing:
            intact.add(REPORT)
    return intact


def _never_saved(workbook: Path) -> bool:
    """Our sheets are written as a stream, and so state no size. Whatever saves them adds it."""
    with contextlib.suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(workbook) as book:
        for name in book.namelist():
            if name.startswith("xl/worksheets/"):
                with book.open(name) as sheet:
                    if b"dimension " in sheet.read(4000):
                        return False
        return is_ours(workbook)
    return False
