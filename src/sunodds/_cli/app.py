"""The commands. Each imports what it needs when called, so that `--help` is quick."""

import contextlib
import functools
import gc
import io
import json
import os
import sys
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sunodds._api.failures import TooManyFailures
from sunodds._base.errors import InputError, SunoddsError
from sunodds._cli import interrupts
from sunodds._cli.console import say, warn
from sunodds._cli.sample_size import sample_size
from sunodds._study.overrides import changed, parse_assignments

if TYPE_CHECKING:
    from sunodds._api.study import Study

app = typer.Typer(
    help="The odds of a solar project: P50/P90 yield, cost and reliability, and what drives them.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

StudyFile = Annotated[Path, typer.Argument(metavar="STUDY", help="The study's TOML file.")]
Changes = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a key of the study for this command only, such as sampler.n=1000.",
    ),
]
OptionValues = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Give an option as a study file would. Can be repeated."
    ),
]
Workers = Annotated[
    int | None,
    typer.Option(
        metavar="N", help="How many runs of a slow model to make at once; by default one per core."
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print the results as JSON, for a script.")]
Pdf = Annotated[bool, typer.Option("--pdf", help="Write report.pdf too.")]


@contextlib.contextmanager
def _reported() -> Iterator[None]:
    """Turn the expected ways to end early into a message and an exit code."""
    try:
        yield
    except SunoddsError as error:
        say(error, "red", errors=True)
        raise typer.Exit(1 if isinstance(error, TooManyFailures) else 2) from None
    except KeyboardInterrupt:
        say("Interrupted. Repeat the command to continue from the stored runs.", errors=True)
        raise typer.Exit(interrupts.EXIT_CODE) from None


@contextlib.contextmanager
def _stdout_kept_clean() -> Iterator[None]:
    """Send whatever models print, from Python or from C, to stderr."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    finally:
        sys.stdout.flush()
        os.dup2(saved, 1)
        os.close(saved)


@functools.cache
def _freeze_libraries() -> None:
    """Keep what is imported out of the search for cycles, which at exit takes half a second."""
    gc.freeze()


def _read(study: Path, changes: list[str] | None) -> "Study":
    from sunodds._api.study import Study

    _freeze_libraries()
    return Study.from_file(study, parse_assignments(changes or ()))


def _name_reports(folder: Path, *, as_json: bool) -> None:
    for file in (folder / "report.html", folder / "report.pdf"):
        if file.exists():
            say(f"Report: {file}", errors=as_json)


def _tell(notice: str) -> None:
    say(notice, errors=True)


def _show_version(wanted: bool) -> None:
    if wanted:
        import sunodds

        say(f"sunodds {sunodds.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


@app.command()
@_reported()
def run(
    study: StudyFile,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="The folder for the results; by default results/ beside the study."
        ),
    ] = None,
    workers: Workers = None,
    cluster: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to run slow models on.")
    ] = None,
    changes: Changes = None,
    reuse: Annotated[
        bool, typer.Option(help="Reuse the runs of slow models that earlier commands stored.")
    ] = True,
    as_json: Json = False,
    pdf: Pdf = False,
) -> None:
    """Run a study, and write its report and results."""
    from sunodds._api.study import early_warnings, further_runs
    from sunodds._cli.progress import ProgressDisplay
    from sunodds._cli.show import show_results

    folder = out or study.parent / "results"
    failure = None
    with _stdout_kept_clean(), ProgressDisplay() as progress:
        checked = _read(study, changes)
        warn(early_warnings(checked))
        for notice in further_runs(checked):
            _tell(notice)
        try:
            with interrupts.unwinding():
                results = checked.run(
                    workers=workers,
                    out=folder,
                    cluster=cluster,
                    reuse=reuse,
                    progress=progress,
                    pdf=pdf,
                )
        except TooManyFailures as error:
            results, failure = error.results, error
    show_results(results, as_json=as_json)
    _name_reports(folder, as_json=as_json)
    if failure:
        raise failure


@app.command()
@_reported()
def check(
    study: StudyFile,
    effects: Annotated[
        bool,
        typer.Option(
            "--effects",
            help="Also show how far each input moves the outputs. This takes two runs per input.",
        ),
    ] = False,
    workers: Workers = None,
    changes: Changes = None,
) -> None:
    """Check a study for errors, run it once and estimate its time."""
    began = time.perf_counter()
    from sunodds._api.study import further_runs, years_of
    from sunodds._cli.progress import ProgressDisplay
    from sunodds._cli.show import show_check

    with ProgressDisplay() as progress:
        checked = _read(study, changes)
        reading = time.perf_counter() - began
        with interrupts.unwinding():
            found = checked.check(effects=effects, workers=workers, progress=progress)
    show_check(replace(found, seconds=reading + found.seconds), years_of(checked))
    for notice in further_runs(checked):
        say(notice)


@app.command()
@_reported()
def sample(
    study: StudyFile,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="The file to write; by default design.csv beside the study."
        ),
    ] = None,
    changes: Changes = None,
) -> None:
    """Write the runs' inputs as CSV, for a model you run by hand."""
    file = out or study.parent / "design.csv"
    checked = _read(study, changes)
    with interrupts.unwinding():
        count = len(checked.sample(file))
    say(f"Wrote {count:,} runs to {file}. Keep the .design.json file beside it.")
    say(f"Add a column for each result, then: sunodds analyze {file} --use summary")


@app.command()
@_reported()
def analyze(
    source: Annotated[Path, typer.Argument(help="A results folder, or a CSV or xlsx file.")],
    use: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="The analysis to apply, such as summary. `sunodds plugins` lists them.",
        ),
    ],
    changes: OptionValues = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write a report and results to this folder.")
    ] = None,
    as_json: Json = False,
    pdf: Pdf = False,
) -> None:
    """Apply an analysis to stored results or to a table."""
    from sunodds._api import reanalysis
    from sunodds._cli.progress import ProgressDisplay
    from sunodds._cli.show import show_results
    from sunodds._report.pdf import require_typst

    if pdf:
        if out is None:
            raise InputError("--pdf needs a folder to write to. Add --out DIR.")
        require_typst()
    options = changed({}, parse_assignments(changes or ()))
    failure = None
    with _stdout_kept_clean(), ProgressDisplay() as progress:
        try:
            with interrupts.unwinding():
                results = reanalysis.analyze_aloud(source, use, options, _tell, progress)
        except TooManyFailures as error:
            results, failure = error.results, error
    show_results(results, as_json=as_json, only=options.get("name", use))
    if out:
        shown = len(results.warnings)
        with ProgressDisplay(), interrupts.unwinding():
            results.save(out, pdf=pdf)
        warn(results.warnings[shown:])
        _name_reports(out, as_json=as_json)
    if failure:
        raise failure


@app.command()
@_reported()
def inspect(
    file: Annotated[
        str, typer.Argument(help="A weather file, or a table of loads, power or prices.")
    ],
    changes: OptionValues = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="PICTURE",
            help="Where to save the plot; by default FILE.png in the current folder.",
        ),
    ] = None,
) -> None:
    """Show and plot how a weather file or a time series is read."""
    from sunodds._cli.inspect import inspect_file

    inspect_file(file, changed({}, parse_assignments(changes or ())), out)


app.command("sample-size")(_reported()(sample_size))


@app.command()
@_reported()
def plugins() -> None:
    """List the models, analyses and other parts installed."""
    from sunodds._cli.describe import show_plugins

    show_plugins()


@app.command()
@_reported()
def describe(
    name: Annotated[str, typer.Argument(help="A sampler, model, analyzer or distribution.")],
    word: Annotated[str, typer.Argument(help="Show only the rows that contain this word.")] = "",
    changes: OptionValues = None,
) -> None:
    """Show the options of a model, an analysis or another part."""
    from sunodds._cli.describe import show_description

    show_description(name, word, changed({}, parse_assignments(changes or ())))


@app.command()
@_reported()
def schema() -> None:
    """Print the JSON Schema of a study file, for an editor."""
    from sunodds._study.schema import study_schema

    print(json.dumps(study_schema(), indent=1))


@app.command()
@_reported()
def new(
    example: Annotated[
        str, typer.Argument(help="An example's name, such as pv_yield, or `plugin`.")
    ],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")],
) -> None:
    """Copy an example study into a new folder, or start a plugin."""
    from sunodds._cli.new import copy_example

    copy_example(example, folder)
    if example == "plugin":
        say(f"Wrote {folder}. Its README.md says how to install and test it.")
    elif example == "notebook":
        say(f"Next: open {folder / 'study.ipynb'} in Jupyter, or in an editor that runs notebooks.")
    else:
        say(f"Next: sunodds run {folder / 'study.toml'}")


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        # A Windows pipe in a legacy code page cannot encode Δ or ².
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    # By default a tenth of the time goes on searching imports and tables for cycles.
    gc.set_threshold(50_000)
    interrupts.exit_on_interrupt()
    app(prog_name="sunodds")
