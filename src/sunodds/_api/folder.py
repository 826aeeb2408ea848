"""A results folder: locked while in use, and written so that no kill leaves half a file."""

import contextlib
import os
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any, Self

import pandas as pd

from sunodds._api.edits import FILES, PDF, edited_files, is_ours, kept_name, seal
from sunodds._base.activity import watcher
from sunodds._base.errors import InputError
from sunodds._files.locator import hash_file
from sunodds._files.origin import Origin
from sunodds._files.results_json import naming_damage, read_document
from sunodds._files.runs_csv import read_csv, text_columns, write_csv
from sunodds._files.tables import read_table
from sunodds._results.document import document_pieces, from_document
from sunodds._results.provenance import LEARNED
from sunodds._results.record import ResultRecord
from sunodds._running.cache import Cache
from sunodds._study.requests import Request
from sunodds._study.returned_runs import ReturnedRuns

_UNFINISHED = ".sunodds-unfinished-"
_PLAIN_CSV = re.compile(r"\w[\w-]*\.csv", re.ASCII)


class EditedRuns(InputError):
    """The stored analyses are not of the runs that `path` now holds."""

    def __init__(self, path: Path) -> None:
        super().__init__(
            f"{path} does not belong to the results.json beside it: it was edited, or the study "
            "was stopped while writing. Use analyze, which takes the file as it stands; or run "
            "the study again, which keeps the file under another name."
        )
        self.path = path


class Folder:
    """`sources` are the files that the study reads, which must not be among those replaced."""

    def __init__(self, path: Path, *, reuse: bool = True, sources: Collection[Path] = ()) -> None:
        self.path, self._sources = path, sources
        try:
            path.mkdir(parents=True, exist_ok=True)
            present = [path / name for name in FILES if (path / name).exists()]
            # Beside one of our files, another that is past recognising was edited, and is kept.
            ours = [file for file in present if is_ours(file)]
            for file in present:
                if any(source.exists() and file.samefile(source) for source in sources):
                    raise InputError(
                        f"the study reads {file}. Choose another folder for the results."
                    )
                # Another report.pdf is kept under a new name, like one that was edited.
                if not ours and file.name != PDF:
                    raise InputError(
                        f"{file} was not written by sunodds, and would be replaced. Move it, or "
                        "choose another folder."
                    )
        except OSError as error:
            raise InputError(
                f"{path} cannot hold the results: {error.strerror}. Choose another folder."
            ) from None
        self.cache = Cache(path / "cache.sqlite", reuse=reuse)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.cache.close()

    def write(self, results: ResultRecord, *, pdf: bool = False) -> list[str]:
        """Write the files. Return notes on what is missing from them, or was kept aside."""
        listener = watcher()
        listener.begin("Writing the report")
        from sunodds._report.assemble import whole_report
        from sunodds._report.html import render_html
        from sunodds._report.pdf import render_pdf
        from sunodds._report.workbook import write_workbook

        notes: list[str] = []
        report = whole_report(results, notes.append)
        printed = render_pdf(report, notes.append) if pdf else None
        tables = self._analyzers_files(results, notes)
        names = [*tables, *(name for name in FILES if printed or name != PDF)]
        drafts = {name: self.path / f"{_UNFINISHED}{name}" for name in names}
        try:
            for name, table in tables.items():
                write_csv(table, drafts[name])
            if printed:
                drafts[PDF].write_bytes(printed)
            listener.begin("Writing runs.csv")
            write_csv(results.runs, drafts["runs.csv"])
            stored = {
                "runs_sha256": hash_file(drafts["runs.csv"]),
                "text_columns": text_columns(results.runs),
                "study_dir": _relative(results.study_dir, self.path),
            }
            listener.begin("Writing results.xlsx")
            write_workbook(results, drafts["results.xlsx"], stored, notes.append)
            listener.begin("Writing results.json")
            drafts["report.html"].write_text(render_html(report), "utf-8", "replace")
            with drafts["results.json"].open("w", encoding="utf-8") as document:
                document.writelines(document_pieces(results, stored))
            seal(drafts)
            for name, draft in drafts.items():
                with draft.open("rb+") as file:
                    os.fsync(file.fileno())
                # Windows replaces no file that Excel has open: find out before replacing any.
                if (self.path / name).exists() and os.name == "nt":
                    (self.path / name).open("rb+").close()
            for edited in edited_files(self.path, tables):
                kept = edited.rename(kept_name(edited))
                notes.append(
                    f"{edited.name} seems to have been edited since it was written, so it is "
                    f"kept as {kept.name}."
                )
            # It would otherwise show older figures than the files beside it.
            (self.path / PDF).unlink(missing_ok=True)
            for name, draft in drafts.items():
                draft.replace(self.path / name)
        except OSError as error:
            raise InputError(
                f"the results cannot be written to {self.path}: {error.strerror}. Free some disk "
                "space or close the files, then run the same command: finished runs are kept."
            ) from None
        finally:
            for draft in drafts.values():
                with contextlib.suppress(OSError):
                    draft.unlink()
        return notes

    def _analyzers_files(self, results: ResultRecord, notes: list[str]) -> dict[str, pd.DataFrame]:
        found: dict[str, pd.DataFrame] = {}
        for analysis, section in results.sections.items():
            try:
                analyzer = section.analyzer or Request.of(section.block, "analysis").analyzer
            except InputError:  # Its plugin is not installed, as the report says.
                continue
            for name, table in analyzer.tables_to_export(section.tables).items():
                file = self.path / name
                if not _PLAIN_CSV.fullmatch(name) or name.lower() in map(
                    str.lower, (*FILES, *found)
                ):
                    cause = "the name is taken, or is not that of a CSV file. Give it another"
                elif file.exists() and any(s.exists() and file.samefile(s) for s in self._sources):
                    cause = "the study reads that file. Let the study read a copy"
                else:
                    found[name] = table
                    continue
                notes.append(f"The analysis {analysis} has not written {name}: {cause}.")
        return found


def _relative(target: Path, start: Path) -> str:
    try:
        return Path(os.path.relpath(target, start)).as_posix()
    except ValueError:  # another drive
        return str(target)


def read_folder(path: Path) -> ResultRecord:
    path = path.parent if path.name == "results.json" else path
    document = read_document(path / "results.json")
    with naming_damage(path / "results.json"):
        stored = document["provenance"]["stored"]
        if hash_file(path / "runs.csv") == stored["runs_sha256"]:
            runs = read_csv(path / "runs.csv", stored["text_columns"])
        else:
            runs = _resaved_runs(Origin(path / "runs.csv", path / "results.json", document))
        record = from_document(document, runs, study_dir(document, path))
    record.folder = path.absolute()
    return record


def _resaved_runs(origin: Origin) -> pd.DataFrame:
    """Return the runs as they were written, if saving the file again has changed none of them."""
    with contextlib.suppress(InputError):
        returned = ReturnedRuns(read_table(origin.table, others=True), origin)
        returned.arrange()
        if returned.same and returned.written is not None:
            runs = returned.table[list(returned.written)].reset_index(drop=True)
            runs.attrs = {}
            return runs.astype(dict.fromkeys(origin.text_columns, str))
    raise EditedRuns(origin.table)


def study_dir(document: dict[str, Any], folder: Path) -> Path:
    """Return the study's folder, which may have moved along with its results."""
    provenance = document["provenance"]
    beside = Path(os.path.normpath(folder.absolute() / provenance["stored"].get("study_dir", ".")))
    local = [name for name in provenance["files"] if not name.startswith(("pvlib:", LEARNED))]
    moved = all((beside / name).exists() for name in local)
    return beside if moved else Path(provenance["study_dir"])
