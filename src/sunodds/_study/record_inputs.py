"""Decides which models carry the uncertainty of their weather record, and adds its inputs."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from statistics import fmean
from typing import TYPE_CHECKING, Any

from sunodds._base.errors import InputError, listed
from sunodds._study.link import Link
from sunodds._study.weather_wiring import RecordWiring
from sunodds._study.wiring import Scenario
from sunodds.weather._record_uncertainty import AS_RECORDED

if TYPE_CHECKING:
    from sunodds._study.draft import Draft

YEAR = "weather_year"
MEAN_ERROR, _UNSEEN_YEARS = "record.mean_error", "record.unseen_years"
LASTING = {"dist": "normal", "mean": 0, "sd": 1}
_FEWEST_COMMON_YEARS = 3
_ENTRIES: dict[str, dict[str, Any]] = {
    MEAN_ERROR: {
        **LASTING,
        "description": "the error of the weather record's mean, as a standard normal score",
    },
    "record.wind_mean_error": {
        **LASTING,
        "description": "the part of the wind record's error that it does not share with the sun",
    },
    _UNSEEN_YEARS: {
        "dist": "uniform",
        "low": 0,
        "high": 1,
        "central": AS_RECORDED,
        "per_year": True,
        "description": "years between and beyond the recorded ones",
    },
}
_OF_A_SITE = {
    MEAN_ERROR: "long-term mean of the weather at {}, beyond what it shares with earlier sites",
    _UNSEEN_YEARS: "years outside the record at {}, beyond what they share with earlier sites",
}


def add_record_inputs(draft: Draft) -> None:
    """Wire each weather-driven model to the inputs that stand for what its record cannot show.

    A model that declares them as parameters scales its own weather. The runner scales the outputs
    of the others.
    """
    names = {name: free_name(draft, name) for name in _ENTRIES}
    # A given table has them only if it was made from runs that had them.
    on_offer = not draft.table or MEAN_ERROR in draft.table.columns
    added: set[str] = set()
    readers: dict[Link, set[str]] = {}
    for link in draft.links:
        own = link.declaration.parameters.keys() & _ENTRIES.keys()
        if not link.keys.record_uncertainty or not (own or _recorded_years(link)):
            continue
        years, obstacle = _drawn_years(draft, link, needs_all=bool(own))
        if len(years) == 1:
            continue
        if obstacle or not on_offer:
            link.context.warn(
                "The error of the weather record's mean and years beyond the recorded ones are "
                f"left out, so P90 is too favourable: {obstacle or 'a table gives the years'}. Let "
                "the model draw weather_year, or set record_uncertainty = false if this is meant."
            )
            continue
        readers[link] = own
        if not own:
            link.record = RecordWiring(years, names[MEAN_ERROR], names[_UNSEEN_YEARS])
        added |= own or {MEAN_ERROR, _UNSEEN_YEARS}
    for name in [name for name in _ENTRIES if name in added]:
        add_core_input(draft, names[name], _ENTRIES[name])
    of_sites = _add_site_errors(draft)
    for link in draft.links:
        link.hidden = {names[name] for name in added} - readers.get(link, set()) | of_sites


def add_core_input(draft: Draft, name: str, entry: Mapping[str, Any]) -> None:
    if name not in draft.inputs:
        draft.add_input(name, entry)
        # Otherwise a table's column would lose this distribution to its own values.
        draft.uncertain += [name] if draft.table else []


def _add_site_errors(draft: Draft) -> set[str]:
    """Give each further site inputs of its own, which the runner mixes with the earlier sites'."""
    pairs: dict[int, tuple[str, str]] = {}
    for scenario in draft.scenarios:
        sites = []
        for position, link in enumerate(scenario.links):
            if link.record and site_of(link) not in sites:
                sites.append(site_of(link))
                if len(sites) > 1 and position not in pairs:
                    prefix = link.keys.prefix or f"models.{position}."
                    taken = [name for pair in pairs.values() for name in pair]
                    lasting, yearly = (free_name(draft, prefix + n, taken) for n in _OF_A_SITE)
                    pairs[position] = lasting, yearly
    if table := draft.table:
        pairs = {at: pair for at, pair in pairs.items() if set(pair) <= set(table.columns)}
    for position, pair in pairs.items():
        site = site_name(draft.scenarios[0].links[position])
        for name, (usual, words) in zip(pair, _OF_A_SITE.items(), strict=True):
            add_core_input(draft, name, {**_ENTRIES[usual], "description": words.format(site)})
    for scenario in draft.scenarios:
        for position, link in enumerate(scenario.links):
            if link.record:
                link.record.site_errors = dict(p for at, p in pairs.items() if at <= position)
                link.record.own_error = pairs.get(position, ("",))[0]
    return {name for pair in pairs.values() for name in pair}


def site_name(link: Link) -> str:
    return link.keys.prefix.strip("_. ") or link.name


def site_of(link: Link) -> object:
    """Return what is equal for two models that are known to have the same weather record."""
    return [record.resource for record in link.records] or link


def common_years(draft: Draft) -> dict[str, Any]:
    """Return the keys of `weather_year` for models whose records cover different calendar years."""
    shared = []
    for scenario in draft.scenarios:
        drawing = [k for k in scenario.links if _recorded_years(k) and not k.context.feeds(YEAR)]
        records = [_recorded_years(link) for link in drawing]
        if len(set(records)) > 1 and all(year.isdecimal() for each in records for year in each):
            shared.append(_in_common(drawing))
    if not shared or any(each["values"] != shared[0]["values"] for each in shared):
        return {}
    # A scenario with other years of its own is no portfolio, and is refused as before.
    others = [_recorded_years(link) for link in draft.links if not link.context.feeds(YEAR)]
    return shared[0] if all(set(shared[0]["values"]) <= set(y) for y in others if y) else {}


def _in_common(links: Sequence[Link]) -> dict[str, Any]:
    records = {link: _recorded_years(link) for link in links}
    years = [year for year in records[links[0]] if all(year in each for each in records.values())]
    if len(years) < _FEWEST_COMMON_YEARS:
        spans = [f"{link.name} has {min(own)} to {max(own)}" for link, own in records.items()]
        raise InputError(
            f"the plants of a study get the same calendar year of weather, but their records have "
            f"{len(years)} in common: {listed(spans)}. Use records that share at least "
            f"{_FEWEST_COMMON_YEARS} years, or a typical year and a per_year input for each site."
        )
    for link, own in records.items():
        if unused := [year for year in own if year not in years]:
            change = ""
            for record in link.records[:1]:
                means = [fmean(record.resource.get(y, 0) for y in each) for each in (years, own)]
                change = f" That moves its mean resource by {means[0] / means[1] - 1:+.1%}."
            link.context.warn(
                f"All sites get the same calendar year, so only the {len(years)} years that their "
                f"records share are drawn, and {link.name} loses {listed(unused, 3)}.{change} "
                "Extend the shorter records to use them."
            )
    resource = next((each.resource for link in links for each in link.records), {})
    ranked = sorted(years, key=lambda year: resource.get(year, 0))
    return {"values": years, "central": ranked[(len(ranked) - 1) // 2]}


def without_weather_inputs(scenarios: Sequence[Scenario]) -> dict[str, Any]:
    """Return the changes to a study that take away the inputs which the core added for weather."""
    changes: dict[str, Any] = {}
    for index, link in (item for scenario in scenarios for item in enumerate(scenario.links)):
        if link.record or MEAN_ERROR in link.declaration.parameters:
            changes[f"models.{index}.record_uncertainty"] = False
        if link.keys.ground:
            changes[f"models.{index}.ground"] = None
    return changes


def left_out_of_design(inputs: Collection[str]) -> list[str]:
    """Return the warning for a design that was filled in elsewhere, with years of weather."""
    warning = (
        "The runs were made elsewhere on the recorded years alone. The error of the record's mean "
        "and years beyond the recorded ones are left out, so P90 and P99 are too favourable. To "
        "allow for them, use one typical year with two inputs for the weather: one that holds for "
        "the whole life, and one with per_year = true."
    )
    return [warning] if YEAR in inputs else []


def free_name(draft: Draft, name: str, others: Iterable[str] = ()) -> str:
    """Return an input's name in this study, which may use the usual one for something else."""
    taken = {*others, *(each for scenario in draft.scenarios for each in scenario.constants)}
    taken.update(*(link.outputs for link in draft.links), () if draft.table else draft.uncertain)
    while name in taken:
        name += "_"
    return name


def _recorded_years(link: Link) -> tuple[str, ...]:
    if YEAR not in link.declaration.parameters:
        return ()
    return tuple(link.declaration.inputs.get(YEAR, {}).get("values", ()))


def _drawn_years(draft: Draft, link: Link, *, needs_all: bool) -> tuple[tuple[str, ...], str]:
    """Return the years that the runs draw, and what keeps them from being a fair sample."""
    recorded = _recorded_years(link)
    if not recorded:
        return (), ""
    setting, item = link.settings.get(YEAR), draft.inputs.get(YEAR)
    if setting is not None:
        read = getattr(setting, "names", ())
        varies = any(name == "year" or name in draft.names for name in read)
        return ((), "a formula chooses weather_year") if varies else (recorded[:1], "")
    if item is None:
        return (recorded if YEAR in draft.names else recorded[:1]), ""
    if draft.table and not item.spec:
        return recorded, ""
    weights = item.spec.get("weights")
    if not item.labels or (weights is not None and len(set(weights)) > 1):
        return (), "weather_year is not a choice among equally likely years"
    if draft.options.years > 1 and not item.per_year:
        return item.labels, "weather_year is not per_year"
    if needs_all and set(item.labels) != set(recorded):
        return item.labels, "weather_year leaves out some of the recorded years"
    return tuple(dict.fromkeys(item.labels)), ""
