"""What every analysis must say of the figures that its runs cannot vouch for."""

import math
from dataclasses import replace

from sunodds._analysis.context import AnalysisContext
from sunodds._base.errors import listed
from sunodds._contracts.analyzer import Finding
from sunodds._inputs.rare import HANDFUL, RareValues


def rare_value_warnings(context: AnalysisContext) -> list[str]:
    """Name the inputs' values that a random sample holds never, or only a handful of times."""
    found = (
        [rare for rare in context.rare_values if not rare.failed] if context.design.draws else []
    )
    warnings = []
    if never := [rare for rare in found if not rare.draws]:
        warnings.append(
            f"{listed(never, 3)}. The runs cannot show how such a value affects the mean, P99 or "
            "the drivers, so the intervals are wider or have an open end. "
            f"{_remedy(context, never)}"
        )
    if hardly := [rare for rare in found if rare.draws]:
        warnings.append(
            f"{listed(hardly, 3)}. So few runs may miss part of what such a value does to the "
            f"mean, to P99 and to the drivers. {_remedy(context, hardly)}"
        )
    return warnings


def _remedy(context: AnalysisContext, found: list[RareValues]) -> str:
    per_run = min(
        rare.probability * (context.horizon if context.inputs[rare.input].per_year else 1)
        for rare in found
    )
    # Twice the handful, so that a random sample seldom falls short of it again.
    n = 2 * HANDFUL / per_run / len(context.design.draws)
    return f"Raise n to about {float(f'{n:.2g}'):,.0f}, or give the value a scenario of its own."


def undefined_warnings(context: AnalysisContext, analysis: str, *, every: bool) -> list[str]:
    """Name the outputs that an analysis left out, in this scenario or in `every` one."""
    contexts = map(context.of_scenario, context.scenarios) if every else [context]
    names = dict.fromkeys(name for each in contexts for name in each.undefined)
    return [
        f"{name} does not exist in some runs, so {analysis} leaves it out wherever that is so: the "
        "other runs alone would mislead. The summary gives its P-values."
        for name in names
    ]


def with_open_ends_stated(finding: Finding) -> Finding:
    """Say in words that both ends are open. Stored, such ends look like no interval at all."""
    ends = (finding.low, finding.high)
    if finding.value is None or not all(end is not None and math.isnan(end) for end in ends):
        return finding
    words = "its interval is open at both ends"
    return replace(finding, text=f"{finding.text}; {words}" if finding.text else words)
