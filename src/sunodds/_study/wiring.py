"""Checks that every name is fed once and read at least once."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

from sunodds._base.errors import Problems, listed, suggest
from sunodds._base.formula import REDUCE_IT
from sunodds._base.unit_reader import same_kind
from sunodds._study.keys import RESERVED
from sunodds._study.link import Link, names_in


@dataclass(frozen=True)
class Scenario:
    """One design. A study without scenarios has one, named ""."""

    name: str
    constants: Mapping[str, float | str]
    links: tuple[Link, ...]


def links_of(scenarios: Iterable[Scenario]) -> list[Link]:
    """Return every link once, although scenarios share those that they do not change."""
    return list(dict.fromkeys(link for scenario in scenarios for link in scenario.links))


def check_wiring(scenarios: Sequence[Scenario], given: Collection[str]) -> None:
    """Raise for a name that nothing gives or that two things give."""
    problems = Problems()
    for scenario in scenarios:
        available = dict.fromkeys([*given, *scenario.constants, "year"], "an input")
        series: set[str] = set()
        complete = True
        for link in scenario.links:
            if complete:
                for problem in _unfed(link, available, series, scenarios):
                    problems.add(problem)
                for problem in _outdated_totals(link, available):
                    problems.add(problem)
            for name in link.outputs:
                if not name.strip():
                    problems.add(f"{link.name}: one of its outputs has an empty name. Name it.")
                if name in available or name in RESERVED:
                    owner = "a reserved word" if name in RESERVED else available[name]
                    problems.add(
                        f"{link.name}: its output {name} has the same name as {owner}. "
                        'Rename one, or give the model a prefix = "...".'
                    )
                available[name] = f"an output of {link.name}"
            series.update(link.series)
            complete = complete and link.outputs_known
    problems.raise_any()


def _unfed(
    link: Link, available: Collection[str], series: Collection[str], scenarios: Sequence[Scenario]
) -> Iterable[str]:
    def hint(name: str, remedy: str) -> str:
        if any(name in scenario.constants for scenario in scenarios):
            return "Only some scenarios give it: add it to the others, or under [inputs]."
        return suggest(name, [*available, *series], otherwise=remedy)

    sources = link.sources(available, series)
    needed = {name for source in sources.values() for name in names_in(source)}
    needed |= {k for k, v in link.declaration.parameters.items() if v.required and k not in sources}
    for giver in link.earlier:
        for own, cause in giver.declaration.lacking_series.items():
            if (name := giver.keys.prefix + own) in needed.difference(available, series):
                yield f"{link.name} needs the series {name}, which {giver.name} lacks: {cause}"
                return
    for parameter, source in sources.items():
        if link.parameter(parameter).kind == "series" and not set(names_in(source)) & set(series):
            yield f"{link.name}: set.{parameter} must read a time series. {_on_offer(series)}"
            continue
        for name in names_in(source):
            if name not in available and name not in series:
                label = link.parameter(parameter).kind in ("label", "any")
                remedy = f"For a label write \"'{name}'\"." if label else "Add it under [inputs]."
                yield (
                    f"{link.name}: set.{parameter} reads {name}, which is no input or earlier "
                    f"output. {hint(name, remedy)}"
                )
    for name, declared in link.declaration.parameters.items():
        if not declared.required or name in sources or name in link.context.settings:
            continue
        if declared.kind == "series":
            yield f"{link.name} needs the time series {name}. {_on_offer(series, name)}"
        elif name in series:
            yield f"{link.name} needs a number for {name}, which is a time series. {REDUCE_IT}"
        else:
            yield (
                f"{link.name} needs {name}, which is no input or earlier output. "
                + hint(name, "Add it under [inputs] or [models.set].")
            )


def _outdated_totals(reader: Link, available: Collection[str]) -> Iterable[str]:
    """Refuse to feed a model, by name alone, the total of a series that was since remade."""
    totals = {link.total_of(name): (link, name) for link in reader.earlier for name in link.series}
    by_name = reader.declaration.parameters.keys() - reader.settings.keys()
    for total in () if reader.declaration.formulas else sorted(by_name & totals.keys() - {""}):
        giver, name = totals[total]
        last, read = reader.givers[name], reader.reads_directly(available)
        remade = last is not giver and name in last.series_read(available, [name])
        energies = {key for key, output in last.outputs.items() if same_kind(output.unit, "kWh")}
        if remade and not read & {*energies, last.keys.prefix + "net_energy"}:
            yield (
                f"{reader.name} reads {total} of {giver.name}, which does not include what "
                f"{last.name} does to {name}. To count that, write under its `set`: {total} = "
                f'"integral({name})". If it is meant, write {total} = "{total}".'
            )


def _on_offer(series: Collection[str], parameter: str = "") -> str:
    if not series:
        return "No earlier model gives one. Put a plant, such as pv, before it."
    choice = f' Choose one, as in set.{parameter} = "{min(series)}".' if parameter else ""
    return f"Earlier models give {listed(sorted(series))}.{choice}"


def unused(place: str, name: str, scenarios: Sequence[Scenario]) -> str:
    """Return the error for an input or constant that no model reads."""
    links = links_of(scenarios)
    for link in links:
        if name in link.settings:
            return (
                f"{place} is used by no model: set.{name} of {link.name} takes its place. "
                "Remove one of them."
            )
        if isinstance(link.keys.use, type) and not link.declaration.parameters:
            return (
                f"{place} is used by no model, and {link.use} declares no parameters. In the "
                f'class, write parameters = {{"{name}": sunodds.Parameter()}}.'
            )
    notes = {key: note for link in links for key, note in link.notes.items()}
    remedy = suggest(name, notes, otherwise="Use it in a formula, or remove it.")
    return f"{place} is used by no model.\n{remedy}"
