"""Tells the user which intervals have an open end and why, and what the others assume."""

from collections.abc import Mapping

from sunodds import Finding, listed
from sunodds_surrogate._estimates.p_values import PValues
from sunodds_surrogate._models.evidence import Evidence


def assumptions(evidence: Mapping[str, Evidence]) -> list[Finding]:
    """Return a line of the answer for each set of outputs that rests on the same real runs."""
    groups: dict[str, list[str]] = {}
    for name, each in evidence.items():
        groups.setdefault(_search_for_cliffs(each) if each.runs else "", []).append(name)
    found = []
    for search, names in groups.items():
        if search:
            text = (
                f"P50 to P90 and the drivers of {listed(names)} assume that there is no unseen "
                f"cliff: a sudden drop, such as a trip, that no run met. {search}"
            )
        else:
            text = (
                f"The figures for {listed(names)} rest on no fit: they are the models' own results."
            )
        found.append(Finding("Surrogate", "", text))
    return found


def _search_for_cliffs(evidence: Evidence) -> str:
    if evidence.aimed:
        text = f"The {evidence.runs:,} runs were aimed, so the chance of missing one is not known"
        extreme = min(evidence.extreme, evidence.runs)
        text += f", though {extreme:,} of them tried the inputs' extremes." if extreme else "."
    else:
        often, seldom = (100 * evidence.unseen_cliff(each) for each in (0.5, 0.05))
        text = (
            f"The chance that all {evidence.runs:,} runs miss such a drop is 50% if it affects "
            f"{often:.2g}% of cases, and 5% if it affects {seldom:.2g}%."
        )
    if evidence.anchors:
        text += f" The fit also has the central run on each of {evidence.anchors} weather years."
    return text


def open_ends(found: Mapping[str, PValues]) -> list[str]:
    """Return a warning for each cause of open ends."""
    groups: dict[tuple[str, str], list[str]] = {}
    for name, p_values in found.items():
        for cause, figures in p_values.open_ends().items():
            groups.setdefault((cause, figures), []).append(name)
    return [
        f"The surrogate's interval has an open end for {figures} of {listed(names)}, so the true "
        f"value may lie far from the one given: {cause}"
        for (cause, figures), names in groups.items()
    ]
