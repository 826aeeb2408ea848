"""The appendices that every study has: warnings, method, failed runs and provenance."""

import json
from collections.abc import Iterator

from sunodds._contracts.analyzer import Table
from sunodds._report import cells
from sunodds._report.blocks import Attachment, Block, Bullets, Facts, Heading, Paragraph, Tabular
from sunodds._report.chapters.analyses import tabulars
from sunodds._report.chapters.summary import other_outputs, warnings_need_appendix
from sunodds._report.local_paths import cleaned
from sunodds._report.matrix import matrix_text
from sunodds._report.subject import Subject
from sunodds._report.words import capitalised, first_sentence
from sunodds._results.provenance import LEARNED

_MOST_FAILED = 10
_MOST_FAILED_INPUTS = 8
_MOST_TERMS = 11
_MOST_FILES = 40
_SAMPLES = {"lhs": "Latin hypercube", "sobol": "Sobol sequence", "table": "Given in a table"}
_AIMED = (
    "The runs were chosen by adaptive sampling, which aims them at the cases that decide the "
    "P-values. They are not a random sample, so a mean or percentile of the runs themselves would "
    "mislead. A surrogate model, which is a fast approximation of the simulation, was fitted to "
    "them and checked on runs that were left out of the fit. All P-values come from evaluating the "
    "surrogate for many random draws of the uncertain inputs."
)


def warnings(subject: Subject) -> Iterator[Block]:
    if warnings_need_appendix(subject):
        yield Bullets(subject.record.warnings, warning=True)


def method(subject: Subject) -> Iterator[Block]:
    record = subject.record
    if not subject.answers:
        return
    words = [f"The figures are based on {cells.run_counts(record).partition(';')[0]}."]
    if record.design.is_adaptive:
        words.append(_AIMED)
    elif record.design.kind != "table":
        words.append(
            "This is a Monte Carlo simulation: each run draws the uncertain inputs from their "
            "distributions and calculates the result. P-values are percentiles of these results, "
            "with no assumption that they follow a normal distribution."
        )
    fitted = any(subject.best.source(name) == "surrogate" for name in subject.answers)
    if fitted and not record.design.is_adaptive:
        words.append(
            "Because the runs are few, a surrogate model was fitted to them. This fast "
            "approximation of the simulation was checked on runs that were left out of the fit, "
            "and then evaluated for many more draws of the inputs."
        )
    yield Paragraph(" ".join(words))
    for name in subject.answers:
        heading, grid = matrix_text(record, subject.best.matrix(name), intervals=True)
        site = "" if subject.main else f"{subject.label(name)}: "
        yield Tabular(
            f"{site}{heading}, with 95% intervals",
            grid.header,
            grid.rows,
            "The intervals show the sampling error, which comes from the limited number of runs. "
            "They do not cover wrong assumptions or effects that are not modelled. A ? is an end "
            "of an interval that the runs cannot determine.",
            numeric=range(1, len(grid.header)),
        )
    yield from _terms(subject)


def _terms(subject: Subject) -> Iterator[Block]:
    """Explain an assessment's terms to a reader who is no engineer."""
    if not subject.plants:
        return
    lines = [
        (
            "P50, P75, P90, P99",
            "The energy that is exceeded with a probability of 50, 75, 90 and 99%.",
        ),
        (
            "Central value",
            "An input's median, unless the study states another. The central run has every input "
            "at its central value.",
        ),
    ]
    if any(model.weather for model in subject.models):
        irradiation = "Global horizontal, direct normal and diffuse horizontal irradiation."
        lines.append(("GHI, DNI, DHI", irradiation))
    if any("MTBF" in subject.label(item["name"]) for item in subject.record.inputs):
        lines.append(("MTBF, MDT", "Mean time between failures, and mean down time of a failure."))
    outputs = subject.record.outputs
    described = {
        subject.label(n): first_sentence(outputs[n].description) for n in other_outputs(subject)
    }
    lines += [(label, f"{text}.") for label, text in described.items() if text not in ("", label)]
    yield Heading("Terms")
    yield Facts(lines[:_MOST_TERMS])


def failed_runs(subject: Subject) -> Iterator[Block]:
    record = subject.record
    failed = record.runs[record.runs["status"] != "ok"]
    inputs = [item["name"] for item in record.inputs]
    columns = ["run", "scenario", "year", "message"]
    columns += inputs if len(inputs) <= _MOST_FAILED_INPUTS else []
    if len(failed):
        reading = "They are left out of every figure. runs.csv has the inputs of each."
        look = Table("Runs that failed", reading, headings={"message": "Cause"})
        shown = failed[[name for name in columns if name in failed]]
        yield from tabulars(subject, shown, look, _MOST_FAILED, len(failed), "runs.csv")


def provenance(subject: Subject) -> Iterator[Block]:
    record = subject.record
    found, kind = record.provenance, record.design.kind
    packages = [f"{name} {version}" for name, version in found["packages"].items()]
    sample = [
        ("Runs", cells.run_counts(record)),
        ("Sample", f"{_SAMPLES.get(kind, kind.capitalize())}, seed {found['seed']}"),
    ]
    yield Facts(
        [
            ("Run on", found["created"].replace("T", " at ").replace("+00:00", " UTC")),
            *(sample if cells.rests_on_runs(record) else [("Seed", str(found["seed"]))]),
            (
                "Software",
                "; ".join([*packages, f"Python {found['python']} on {found['platform']}"]),
            ),
            ("Plugins from", "; ".join(dict.fromkeys(found["plugins"].values()))),
        ]
    )
    if read := found.get("understood"):
        yield Heading("Data as it was read")
        yield Bullets([capitalised(summary) for summary in read])
    if files := [[name.removeprefix(LEARNED), sha] for name, sha in found["files"].items()]:
        more = len(files) - _MOST_FILES
        note = f"{more:,} more are in results.json." if more > 0 else ""
        header = ["File", "SHA-256 checksum"]
        yield Tabular("Files that were read", header, files[:_MOST_FILES], note, keys=[1])
    study = json.dumps(cleaned(found["study"], subject.clean), indent=1, ensure_ascii=False)
    yield Attachment("The study as it was run", "study.json", study)
