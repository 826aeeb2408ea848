"""`results.json`: the results document, and the way back from it."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from sunodds._analysis.apply import Section
from sunodds._analysis.run_set import ScenarioRecord
from sunodds._base.plain_json import pick, plain
from sunodds._contracts.analyzer import Finding, Table
from sunodds._contracts.declaration import Output
from sunodds._contracts.sampler import Design
from sunodds._files.json_tables import json_pieces, strict
from sunodds._files.results_json import FORMAT
from sunodds._inputs.input import Input
from sunodds._inputs.ties import stored_tie
from sunodds._results.models import read_model, stored_model
from sunodds._results.record import ResultRecord

# Once a format is released, another key needs another format, and a reader for both.
_INPUT_KEYS = ("name", "unit", "description", "central", "group", "kind", "per_year", "spec")
_OUTPUT_KEYS = ("description", "unit", "low", "high", "better", "detail", "optional")
_SCENARIO_KEYS = ("constants", "outputs", "central")
_DESIGN_KEYS = ("kind", "scheme", "replicates", "block", "draws", "streams", "details")
_FINDING_KEYS = ("label", "output", "text", "value", "low", "high")
_TABLE_KEYS = ("title", "reading", "quantities", "shares", "chart_data", "headings", "main")


def stored_input(item: Input) -> dict[str, Any]:
    tie = {"joint": stored_tie(item)} if item.joint else {}
    return dict(plain(pick(item, _INPUT_KEYS) | tie))


def to_json(results: ResultRecord, stored: Mapping[str, Any] | None = None) -> str:
    """Return strict JSON. `stored` describes the files beside it."""
    return "".join(document_pieces(results, stored))


def document_pieces(results: ResultRecord, stored: Mapping[str, Any] | None) -> Iterator[str]:
    """Yield the text of `to_json` in pieces, since a sweep's runs to many megabytes."""
    document = {
        "format": FORMAT if any("joint" in item for item in results.inputs) else 3,
        "provenance": results.provenance,
        "warnings": results.warnings,
        "runs": results.counts,
        "analyses": {},
        "inputs": results.inputs,
        "outputs": {name: pick(output, _OUTPUT_KEYS) for name, output in results.outputs.items()},
        "scenarios": {
            name: pick(record, _SCENARIO_KEYS) for name, record in results.scenarios.items()
        },
        "models": {name: list(map(stored_model, chain)) for name, chain in results.models.items()},
        "design": {
            **pick(results.design, _DESIGN_KEYS),
            "years": results.years,
            "horizon": results.horizon,
            "correlations": [[*pair, rank] for pair, rank in results.pairs.items()],
        },
        "sections": {
            name: {
                "title": section.title,
                "request": section.block,
                "per_scenario": section.per_scenario,
                "findings": [
                    {"scenario": s, **pick(found, _FINDING_KEYS)} for s, found in section.findings
                ],
                "tables": {
                    key: {**pick(section.looks[key], _TABLE_KEYS), "columns": _column_kinds(table)}
                    for key, table in section.tables.items()
                },
            }
            for name, section in results.sections.items()
        },
    }
    if stored:
        document["provenance"] = {**results.provenance, "stored": stored}
    tables = {
        name: {str(key): table for key, table in section.tables.items()}
        for name, section in results.sections.items()
    }
    return json_pieces(strict(document) | {"analyses": tables})


def _column_kinds(table: pd.DataFrame) -> dict[str, str]:
    return {str(name): "float" if table[name].dtype.kind == "f" else "other" for name in table}


def from_document(document: dict[str, Any], runs: pd.DataFrame, study_dir: Path) -> ResultRecord:
    design = dict(document["design"])
    years, horizon, pairs = (design.pop(key) for key in ("years", "horizon", "correlations"))
    return ResultRecord(
        runs=runs,
        outputs={
            name: Output(**{key: value for key, value in output.items() if value is not None})
            for name, output in document["outputs"].items()
        },
        warnings=document["warnings"],
        provenance={key: item for key, item in document["provenance"].items() if key != "stored"},
        sections={
            name: _section(section, document["analyses"][name])
            for name, section in document["sections"].items()
        },
        inputs=document["inputs"],
        pairs={(first, second): rank for first, second, rank in pairs},
        scenarios={
            name: ScenarioRecord(**record) for name, record in document["scenarios"].items()
        },
        design=Design(**design),
        years=years,
        horizon=horizon,
        study_dir=study_dir,
        models={
            name: list(map(read_model, chain)) for name, chain in document.get("models", {}).items()
        },
    )


def _section(stored: dict[str, Any], records: dict[str, list[dict[str, Any]]]) -> Section:
    section = Section(stored["title"], stored["request"], stored["per_scenario"])
    section.findings = [(found.pop("scenario"), Finding(**found)) for found in stored["findings"]]
    for name, look in stored["tables"].items():
        kinds = look.pop("columns")
        table = pd.DataFrame(records[name], columns=list(kinds))
        section.tables[name] = table.astype({key: float for key in kinds if kinds[key] == "float"})
        lists = {key: tuple(look[key]) for key in ("quantities", "shares")}
        section.looks[name] = Table(**look | lists)
    return section
