"""Builds each scenario's chain of models, sharing the links that scenarios have in common."""

from collections.abc import Collection, Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import Any

from sunodds._base.errors import InputError, Problems
from sunodds._files.locator import Locator
from sunodds._inputs.input import Input
from sunodds._study.agreement import Offer, agree_units, currency_to_adopt
from sunodds._study.blocks import as_block, component_name, provided_by
from sunodds._study.keys import StudyOptions
from sunodds._study.link import Link
from sunodds._study.overrides import changed, split_key
from sunodds._study.scenarios import Alternative
from sunodds._study.wiring import Scenario


def build_chains(
    options: StudyOptions,
    alternatives: Sequence[Alternative],
    constants: Mapping[str, float | str],
    given: Collection[str],
    stated: Mapping[str, Offer],
    inputs: Mapping[str, Input],
    folder: Path,
) -> list[Scenario]:
    """Return the scenarios.

    `given` names the inputs and the columns of a table. `stated` holds what is known of their
    units, and of those of the `constants`.
    """
    problems = Problems()
    labels = {name: item.labels for name, item in inputs.items() if item.labels}
    per_year = frozenset(name for name, item in inputs.items() if item.per_year)
    for alternative in alternatives:
        for name, value in alternative.constants.items():
            if name in given:
                problems.add(
                    f"scenarios.{alternative.name}.{name}: an uncertain input has this name. "
                    "Rename one, and join them in a formula."
                )
            if isinstance(value, str) and value not in labels.get(name, ()):
                labels[name] = (*labels.get(name, ()), value)
    written = {"models": [as_block(model) for model in options.models]}
    shared: dict[tuple[Any, ...], Link | None] = {}
    told: dict[str, str] = {}
    scenarios = []
    for alternative in alternatives:
        own = {**constants, **alternative.constants}
        blocks = None
        with problems.at(f"scenarios.{alternative.name}"):
            blocks = [as_block(block) for block in changed(written, alternative.changes)["models"]]
        if blocks is None:
            continue
        uses = [block.get("use", "") for block in blocks]
        facts = {
            "labels": labels,
            "per_year": per_year,
            "years": options.years,
            "chain": tuple(map(component_name, uses)),
        }
        effects = list(map(provided_by, uses))
        links: list[Link] = []
        offers = {name: stated.get(name, Offer()) for name in [*given, *constants]}
        offers |= dict.fromkeys(alternative.constants, Offer())
        for index, block in enumerate(blocks):
            names = frozenset(given).union(own, *(link.outputs for link in links))
            stream = sum(link.declaration.stochastic for link in links)
            changes = _changes_to(index, alternative.changes.items())
            optional = frozenset(k for x in links for k, v in x.outputs.items() if v.optional)
            series = {name: each for link in links for name, each in link.series.items()}
            complete = all(link.outputs_known for link in links)
            accounted_for = frozenset[str]().union(*effects[:index], *effects[index + 1 :])
            key = (
                index,
                accounted_for,
                names,
                optional,
                complete,
                stream,
                changes,
                *offers.items(),
                *series.items(),
            )
            if key not in shared:
                shared[key] = None
                try:
                    own_facts = facts | {"names": names, "optional": optional, "series": series}
                    own_facts |= {"names_complete": complete, "accounted_for": accounted_for}
                    own_facts["later_models"] = tuple(map(_texts, blocks[index + 1 :]))
                    seeds = (options.seed, stream)
                    shared[key] = _link(index, block, own_facts, folder, seeds, offers, links)
                except InputError as error:
                    # A fault that many scenarios share is told once, for the first of them.
                    place = f"scenarios.{alternative.name}: " if changes else ""
                    for problem in error.problems:
                        problems.add(told.setdefault(problem, place + problem))
            if built := shared[key]:
                links.append(built)
                offers |= {name: Offer.of_output(each) for name, each in built.outputs.items()}
        scenarios.append(Scenario(alternative.name, own, tuple(links)))
    problems.raise_any()
    return scenarios


def _link(
    index: int,
    block: Mapping[str, Any],
    facts: Mapping[str, Any],
    folder: Path,
    stream: tuple[int, int],
    offers: Mapping[str, Offer],
    earlier: Sequence[Link],
) -> Link:
    """Build a link whose units agree with those on offer."""
    link = Link(index, block, facts, Locator(folder), stream)
    if adopted := currency_to_adopt(link, offers):
        link = Link(index, changed(block, adopted), facts, Locator(folder), stream)
        link.warnings += [
            f"{link.name}: its inputs are in {code}, so that is taken as its currency. To confirm "
            f'that, set {key} = "{code}".'
            for key, code in adopted.items()
        ]
    link.earlier = tuple(earlier)
    agree_units(link, offers)
    return link


def _texts(block: Mapping[str, Any]) -> dict[str, str]:
    return {key: value for key, value in block.items() if isinstance(value, str)}


def _changes_to(index: int, changes: Collection[tuple[str, Any]]) -> tuple[Any, ...]:
    return tuple((key, _identity(new)) for key, new in changes if int(split_key(key)[1]) == index)


def _identity(value: Any) -> Any:
    """Return a key that is equal for equal settings, and for one and the same Python object."""
    if isinstance(value, Mapping):
        return tuple((key, _identity(item)) for key, item in value.items())
    if isinstance(value, list | tuple):
        return tuple(map(_identity, value))
    return repr(value) if isinstance(value, str | Real) else id(value)
