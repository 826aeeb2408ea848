"""The runs of finished results, ready to be analysed again."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from sunodds._analysis.run_set import RunSet
from sunodds._base.errors import InputError
from sunodds._base.plain_json import holds_python_object
from sunodds._contracts.batch import as_column
from sunodds._contracts.component import Context
from sunodds._files.locator import Locator
from sunodds._inputs.build import build_input
from sunodds._inputs.input import Input
from sunodds._inputs.space import InputSpace
from sunodds._inputs.ties import restore_ties
from sunodds._results.record import ResultRecord
from sunodds._running.chain import Chain


def stored_run_set(
    results: ResultRecord, chain: Callable[[str], Chain], warnings: list[str]
) -> RunSet:
    if results.plan:
        space = results.plan.space
    else:
        inputs = {item["name"]: _stored_input(item, results, warnings) for item in results.inputs}
        ties = {item["name"]: item["joint"] for item in results.inputs if "joint" in item}
        inputs = restore_ties(inputs, ties, {name: as_column(results.runs[name]) for name in ties})
        space = InputSpace(inputs, results.years, results.pairs)
    return RunSet(
        runs=results.runs,
        space=space,
        outputs=results.outputs,
        scenarios=results.scenarios,
        design=results.design,
        horizon=results.horizon,
        seed=results.provenance["seed"],
        locator=Locator(Path.cwd()),
        chain=chain,
        analyses=[section.block for section in results.sections.values()],
        earlier={name: section.tables for name, section in results.sections.items()},
    )


def _stored_input(record: Mapping[str, Any], results: ResultRecord, warnings: list[str]) -> Input:
    name = record["name"]
    entry = {key: value for key, value in record.items() if key not in ("name", "spec", "joint")}
    column = as_column(results.runs[name])
    locator = Locator(results.study_dir)
    context = Context(_locator=locator)
    try:
        if not holds_python_object(record["spec"]):
            rebuilt = build_input(name, entry | record["spec"], context, column)
            if locator.named_hashes().items() <= results.provenance["files"].items():
                return rebuilt
    except InputError:
        pass
    warnings.append(
        f"The distribution of {name} cannot be rebuilt, so its values in the runs stand in for it."
    )
    return build_input(name, entry | {"central": None}, context, column)
