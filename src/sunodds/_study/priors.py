"""The study as it was before calibration, in which joint inputs have their `prior`."""

from collections.abc import Mapping
from typing import Any

from sunodds._base.errors import InputError, listed
from sunodds._inputs.build import as_entry, family_named
from sunodds._inputs.joint_table import Joint
from sunodds._inputs.per_cent import is_percentage
from sunodds._study.plan import Plan
from sunodds._study.table_columns import GIVE_P_VALUES

BEFORE_AFTER = "before_after"
"""The name of the comparison among a study's analyses."""

_INHERITED = ("unit", "description", "group", "kind", "per_year")


def study_before(plan: Plan) -> dict[str, Any] | None:
    """Return the study with its priors, and only the analyses that give P-values.

    It is None if there are no priors, or the study itself has no P-values to compare.
    """
    inputs, design = plan.space.inputs, plan.source.design
    priors = {
        name: item.spec["prior"]
        for name, item in inputs.items()
        if item.spec.get("prior") is not None and family_named(item.spec["dist"]) is Joint
    }
    for name, members in plan.space.sources.items():
        lacking = [each for each in members if each not in priors]
        if 0 < len(lacking) < len(members) and plan.space.row_probabilities(members[0]) is not None:
            raise InputError(
                f"inputs.{lacking[0]}: other inputs of {name} have a prior, and the study before "
                f"calibration needs them all. Give one to {listed(lacking)}, or remove the others."
            )
    requests = [each for each in plan.requests if each.block["use"] in GIVE_P_VALUES]
    drawn = plan.source.table is None and (design.draws or design.is_adaptive)
    if not (priors and drawn and plan.links and (requests or design.is_adaptive)):
        return None
    if any(each.name == BEFORE_AFTER for each in plan.requests):
        raise InputError(f"analyses: the priors' results need the name {BEFORE_AFTER}. Rename it.")
    written = plan.config["inputs"]
    before = {name: _entry(prior, written[name]) for name, prior in priors.items()}
    config = {**plan.config, "inputs": written | before, "analyses": [r.block for r in requests]}
    if design.block > 1:
        # Most runs of such a design serve only its sensitivities.
        fair = plan.source.runs // design.block * len(design.draws)
        config |= {"sampler": {"use": "lhs", "n": fair}, "precision": None}
    return config


def _entry(prior: Any, posterior: Mapping[str, Any]) -> dict[str, Any]:
    # A fixed value stays an input, since a constant has no unit.
    if isinstance(prior, int | float) or is_percentage(prior):
        prior = {"dist": "discrete", "values": [prior]}
    return {key: posterior[key] for key in _INHERITED if key in posterior} | as_entry(prior)
