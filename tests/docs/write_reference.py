"""Writes docs/reference from the declarations. Run it after changing an option."""

import itertools
from pathlib import Path

import api_pages

from sunodds._cli.describe import Listing, listings, option_rows, summary_line
from sunodds._files.tables import TableFormat
from sunodds._inputs.build import BUILT_IN, InputOptions
from sunodds._registry import installed
from sunodds._study.keys import AnalysisKeys, ModelKeys, SamplerKeys, StudyOptions
from sunodds.weather import WeatherFormat

FOLDER = Path(__file__).parents[2] / "docs" / "reference"
NOTICE = "<!-- Written by tests/docs/write_reference.py. Edit the docstrings, not this file. -->"
PURPOSE = {
    "sampler": "A sampler chooses the input values of each run. Look here for the options that "
    "each one takes under `[sampler]` in a study file.",
    "model": "A model turns the inputs of a run into outputs such as energy or cost. Look here for "
    "the options that each one takes under `[[models]]` in a study file, for its parameters, which "
    "may be uncertain, and for its outputs.",
    "analyzer": "An analyzer turns the runs into tables and charts. Look here for the options that "
    "each one takes under `[[analyses]]` in a study file, and for the tables that it gives. "
    "[Which analysis do I need?](../explanation/which-analysis.md) helps you to choose one.",
    "distribution": "A distribution says how uncertain an input is. Look here for the keys that "
    "each one takes under `[inputs]` in a study file.",
    "study": "Look here for every key at the top level of a [study file](study-file.md), and for "
    "the keys that say how a table or a weather file is laid out.",
}
HEADER = ("option", "default", "meaning")
SHARED = {
    "sampler": SamplerKeys,
    "model": ModelKeys,
    "analyzer": AnalysisKeys,
    "distribution": InputOptions,
}


def table(listing):
    def line(cells):
        escaped = (
            cell.replace("|", "\\|").replace("*", "\\*").replace("<", "\\<") for cell in cells[1:]
        )
        return f"| {' | '.join([cells[0], *escaped])} |"

    rows = [line((f"`{row[0]}`", *row[1:])) for row in listing.rows]
    return "\n".join([line(listing.header), "|---" * len(listing.header) + "|", *rows])


def options_table(options):
    return table(Listing("", HEADER, list(option_rows(options))))


def component_page(kind):
    offers = [
        o for o in installed().offers if o.kind == kind and o.plugin.distribution == "sunodds"
    ]
    components = {offer.name: offer.load() for offer in sorted(offers, key=lambda o: o.name)}
    if kind == "distribution":
        components = BUILT_IN | components
    parts = [
        f"# {kind.capitalize()}s",
        f"{PURPOSE[kind]} `sunodds describe NAME` prints the same in a terminal.",
        f"## Keys that every {kind} takes",
        options_table(SHARED[kind]),
    ]
    for name, component in components.items():
        parts += [f"## `{name}`", summary_line(component)]
        for listing in listings(kind, component, {}):
            # SAM's hundreds of parameters are its own, and differ between its versions.
            if name.startswith("sam") and listing.title != "Options":
                parts += [f"`sunodds describe {name} WORD` searches its parameters and outputs."]
            elif listing.rows:
                parts.append(table(listing))
    return [part for part, _ in itertools.groupby(parts)]


def pages():
    own = [row for row in option_rows(WeatherFormat) if row[0] not in TableFormat.model_fields]
    study = [
        *("# Study keys", PURPOSE["study"], "## Top level", options_table(StudyOptions)),
        *("## `format`, wherever a table is read", options_table(TableFormat)),
        *(
            "## `weather_format`",
            "It takes the keys of `format` too.",
            table(Listing("", HEADER, own)),
        ),
    ]
    found = {"study.md": study} | {f"{kind}s.md": component_page(kind) for kind in SHARED}
    found |= api_pages.pages()
    return {name: "\n\n".join([*parts, NOTICE]) + "\n" for name, parts in found.items()}


if __name__ == "__main__":
    for name, text in pages().items():
        (FOLDER / name).write_text(text, "utf-8", newline="\n")
