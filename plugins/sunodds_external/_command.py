"""The `command` model."""

import contextlib
import errno
import hashlib
import itertools
import json
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any

from numpy.typing import ArrayLike
from pydantic import BeforeValidator, Field

from sunodds import (
    Batch,
    Declaration,
    InputError,
    Model,
    ModelContext,
    Options,
    Parameter,
    Profiles,
    RunFailed,
    read_text,
)
from sunodds_external._arrays import with_series
from sunodds_external._command_outputs import (
    JSON,
    STDOUT,
    CommandOutput,
    leaves_folder,
    read_outputs,
    reads_default_json,
)
from sunodds_external._output_options import declared_outputs, declared_series, names_as_tables
from sunodds_external._placeholders import fill, names_in

_STUDY_DIR = "{study_dir}"
_INPUTS = "inputs.json"
_STDERR = "stderr.txt"
_SEED = "seed"
_SCRIPTS = (".py", ".sh", ".r", ".m", ".jl", ".js", ".pl", ".ps1", ".jar")
_LOGS = (".log", ".out", ".err")
_NO_ROOM = tuple(f": {os.strerror(code)}" for code in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG))


def _refuse_shell_line(written: Any) -> Any:
    if isinstance(written, str):
        raise ValueError(
            'no shell is used: list the words, as in ["python", "{study_dir}/plant.py"]'
        )
    return written


class CommandOptions(Options):
    command: Annotated[list[str], Field(min_length=1), BeforeValidator(_refuse_shell_line)]
    """The program and its arguments. {study_dir} is the study's folder, {python} the Python that
    runs sunodds, and {{name}} an input's value."""
    templates: dict[str, str] = Field(default_factory=dict)
    """Input decks: the name in the run's folder, and the file with {{name}} placeholders."""
    outputs: Annotated[dict[str, CommandOutput], BeforeValidator(names_as_tables)] = Field(
        default_factory=dict
    )
    """Where each output is found; by default every number in outputs.json."""
    reads: list[str] | None = None
    """The names to put in inputs.json; by default those in placeholders, or else all."""
    files: list[str] = Field(default_factory=list)
    """Files or globs to copy into each run's folder. A change reruns the model."""
    files_complete: bool = False
    """Says that the program reads no file besides `files`, the templates, and what its arguments
    and scripts name. Reusing its runs then draws no warning."""
    ignore: list[str] = Field(default_factory=list)
    """Names of files, such as the program's own output, and of environment variables whose change
    reruns nothing."""
    stochastic: bool = False
    """Give the program a `seed` for each run, a whole number below 2^31."""
    version: str = ""
    """Any text. Change it when the model changes in a way that its files do not show."""


class CommandModel(Model[CommandOptions]):
    """Any executable, run without a shell in a fresh folder for each run."""

    def declare(self, context: ModelContext) -> Declaration:
        options = self.options
        self._copies = dict(self._files_to_copy(context))
        self._watched = list(self._copies)
        self._decks = {}
        for name, source in options.templates.items():
            if leaves_folder(name):
                raise InputError(
                    f"templates: {name} lies outside the run's folder. Give a plain name."
                )
            self._decks[name] = read_text(context.path(source))
        versions = self._find_program(context)
        self._words += [self._argument(word, context) for word in options.command[1:]]
        texts = [*self._decks.values(), *options.command[1:]]
        placed = [name for text in texts for name in names_in(text)]
        is_batch_file = Path(self._words[0]).suffix.lower() in (".bat", ".cmd")
        if is_batch_file and set(placed) & set(context.labels):
            raise InputError(
                "command: Windows runs a batch file in a shell, which would read labels as "
                "commands. Pass numbers only."
            )
        if options.stochastic and context.feeds(_SEED):
            raise InputError(
                f"an input is called {_SEED}, and so is the run's own seed. Rename it."
            )
        reads = [*placed, *(options.reads or ())]
        if options.stochastic:
            reads = [name for name in reads if name != _SEED]
        if not (context.names or options.stochastic or context.years > 1):
            context.warn(
                "A command has no inputs, so it is run once and every run gets that result. If it "
                "draws random numbers, set stochastic = true and use the `seed` that it is given."
            )
        self._modified = {path: path.stat().st_mtime_ns for path in self._watched}
        return Declaration(
            parameters=dict.fromkeys(reads, Parameter(required=True, kind="any")),
            outputs=declared_outputs(options.outputs),
            series=declared_series(options.outputs),
            slow=True,
            stochastic=options.stochastic,
            reads_all=options.reads is None and not reads,
            more_outputs=reads_default_json(options.outputs),
            versions=versions,
            files_complete=options.files_complete,
            ignore=tuple(options.ignore),
        )

    def _files_to_copy(self, context: ModelContext) -> Iterator[tuple[Path, str]]:
        """Yield each file to copy into a run's folder, with its name there.

        Inputs and results that a manual trial left behind are skipped, because every run would take
        them for its own.
        """
        results = {output.file for output in self.options.outputs.values()}
        for glob in self.options.files:
            for path in context.paths(glob):
                inside = path.is_relative_to(context.study_dir)
                name = path.relative_to(context.study_dir).as_posix() if inside else path.name
                if name not in (_INPUTS, JSON) and (name not in results or name == glob):
                    yield path, name

    def _find_program(self, context: ModelContext) -> dict[str, str]:
        """Find the program, and return its hash as a version if it is installed on the PATH."""
        word = self.options.command[0]
        if word == "{python}":
            self._words = [sys.executable]
            return {}
        local = word.removeprefix(_STUDY_DIR).lstrip("/\\") if word.startswith(_STUDY_DIR) else word
        if not Path(local).is_absolute() and (local != word or "/" in word or "\\" in word):
            path = context.path(local)
            if sys.platform != "win32" and not path.stat().st_mode & 0o111:
                raise InputError(
                    f"command: {local} is not executable. Run chmod +x on it, or name its "
                    "interpreter first."
                )
            self._watched += context.script(local)
            self._words = [str(path)]
            return {}
        found = shutil.which(word)
        if found is None:
            remedy = "Give its path, and each argument as a word of its own."
            if (context.study_dir / word).is_file():
                remedy = f'Write "{_STUDY_DIR}/{word}".'
            raise InputError(f"command: there is no program {word!r} on the PATH. {remedy}")
        self._words = [str(Path(found).absolute())]
        try:
            with Path(found).open("rb") as program:
                digest = hashlib.file_digest(program, "sha256").hexdigest()
        except OSError:  # a program may be executable and not readable
            return {}
        return {Path(word).name: f"code {digest}"}

    def _argument(self, word: str, context: ModelContext) -> str:
        """Resolve an argument, and register the file that it names."""
        _, marked, rest = word.partition(_STUDY_DIR)
        name = rest.lstrip("/\\") if marked else word
        word = word.replace(_STUDY_DIR, str(context.study_dir))
        try:
            is_file = (context.study_dir / name).is_file()
        except (OSError, ValueError):
            is_file = False
        script = Path(name).suffix.lower() in _SCRIPTS
        # A compiler's a.out is a program, not a log.
        log = Path(name).suffix in _LOGS and Path(name).name != "a.out"
        if log or Path(name).name in self.options.ignore:
            return word
        if marked and (placed := names_in(name)) and set(placed) <= context.labels.keys():
            self._watched += _labelled_files(name, context)
        elif marked and (is_file or (script and not placed)):
            self._watched += context.script(name)
        elif Path(name).is_absolute() and is_file:
            self._watched.append(context.path(name))
            return str(self._watched[-1])
        elif is_file and script and name not in [*self._decks, *self._copies.values()]:
            raise InputError(
                f'command: each run starts in a fresh folder, so write "{_STUDY_DIR}/{name}".'
            )
        return word

    def evaluate(self, batch: Batch) -> Mapping[str, ArrayLike | Profiles]:
        folder = batch.folder
        assert folder is not None
        values = {k: int(v) if k == "year" else v for k, v in batch.row().items()}
        if self.options.stochastic:
            values[_SEED] = int(batch.seeds[0]) >> 33  # the top 31 of its 64 bits
        folder.mkdir(parents=True)
        (folder / _INPUTS).write_text(json.dumps(values, indent=1), "utf-8")
        for name in [*self._copies.values(), *self._decks]:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
        for source, name in self._copies.items():
            shutil.copy(source, folder / name)
        for name, deck in self._decks.items():
            (folder / name).write_text(fill(deck, values), "utf-8")
        words = [self._words[0], *(fill(word, values) for word in self._words[1:])]
        with (folder / STDOUT).open("wb") as stdout, (folder / _STDERR).open("wb") as stderr:
            done = subprocess.run(
                words,
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=stdout,
                stderr=stderr,
                check=False,
            )
        for path, modified in self._modified.items():
            if path.stat().st_mtime_ns != modified:
                raise RunFailed(
                    f"{path.name} changed during the study; start it again, and if the program "
                    "writes that file, list it under `ignore`"
                )
        if code := done.returncode:
            ending = f"exit code {code}" if code > 0 else f"signal {-code}"
            raise RunFailed(f"the program ended with {ending}. {_last_line(folder)}".strip())
        # A shell, for one, reports a failed write and carries on.
        for line in _tail(folder / _STDERR):
            if line.endswith(_NO_ROOM):
                raise RunFailed(f"the program printed: {line[-300:]}")
        return with_series(read_outputs(folder, self.options.outputs), batch, {})


def _labelled_files(template: str, context: ModelContext) -> Iterator[Path]:
    """Register the files that an argument such as {{site}}.csv can name."""
    names = names_in(template)
    for labels in itertools.product(*(context.labels[name] for name in names)):
        name = fill(template, dict(zip(names, labels, strict=True)))
        if (context.study_dir / name).is_file():
            yield context.path(name)


def _last_line(folder: Path) -> str:
    """Return the last line that the program printed, preferring its error stream."""
    for name in (_STDERR, STDOUT):
        if lines := _tail(folder / name):
            return lines[-1].strip()[-300:]
    return ""


def _tail(path: Path) -> list[str]:
    with contextlib.suppress(FileNotFoundError), path.open("rb") as file:
        file.seek(max(file.seek(0, 2) - 2000, 0))
        return file.read().decode(errors="replace").strip().splitlines()
    return []
