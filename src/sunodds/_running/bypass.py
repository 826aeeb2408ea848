"""Warns when what one model does to a plant's series or energy does not reach the later ones."""

from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np

from sunodds._base.arrays import Column
from sunodds._base.formula import Formula
from sunodds._base.unit_reader import ratio, read_unit, same_kind
from sunodds._study.link import Link, names_in

# An output with no unit that lies within these shares of the energy is taken for an energy too.
_LIKE_THE_ENERGY = (0.5, 1.25)
_OF_THE_ENERGY = ("availability", "net_energy")


def bypassed_losses(
    links: Sequence[Link], series: Collection[str], columns: Mapping[str, Column]
) -> Iterator[str]:
    """Yield warnings for the last of the links, which reads these series."""
    *earlier, reader = links
    offered = {name for link in earlier for name in link.series}
    for name in series:
        position = max(index for index, link in enumerate(earlier) if name in link.series)
        giver, between = earlier[position], earlier[position + 1 :]
        heeded = reader.reads_directly(columns) | set(series)
        for link in reversed(between):
            if heeded & {*link.outputs, *link.series}:
                heeded |= link.reads_directly(columns) | set(link.series_read(columns, offered))
        losses = dict(_losses(giver, name, between, columns, heeded))
        # A model's other results are most likely the same loss in another form.
        counted = {link for loss, (link, _) in losses.items() if loss in heeded}
        if left_out := [each for each in losses.items() if each[1][0] not in counted]:
            loss, (link, remedy) = left_out[-1]
            yield (
                f"{reader.name} reads the series {name} of {giver.name}, which does not include "
                f'{loss} of {link.name}, so its results leave that out. Give it "{remedy}" in '
                f"place of {name}, in its formula or under `set`. If this is meant, put it before "
                f"{link.name}."
            )


def unread_formulas(links: Sequence[Link]) -> Iterator[str]:
    """Yield a warning for each formula that gives a series which nothing reads."""
    for position, link in enumerate(links):
        formulas, prefix = link.declaration.formulas, link.keys.prefix
        unread = [name for name in formulas if prefix + name in link.series]
        for name in unread:
            own = any(name in Formula(text).names for key, text in formulas.items() if key != name)
            later = any(prefix + name in each.series_taken for each in links[position + 1 :])
            if not (own or later or name == "power_kw"):
                yield (
                    f"{link.name}: {name} is a time series, and nothing reads it, so it is in no "
                    f"result. Reduce it to a number, such as integral({name})."
                )


def miscounted_outages(links: Sequence[Link], columns: Collection[str]) -> Iterator[str]:
    """Yield a warning where a model of outages does not cut a later model's energy just once."""
    for position, reader in enumerate(links):
        sources = reader.sources(columns)
        energy = {name: set(names_in(sources[name])) for name in _OF_THE_ENERGY if name in sources}
        others = (source for name, source in sources.items() if name not in energy)
        heeded = set[str]().union(*energy.values(), *map(names_in, others))
        for link in reversed(links[:position] if energy else ()):
            counts = bool(heeded & link.outputs.keys())
            if counts:
                heeded |= link.reads(columns)
            if "availability" not in link.model.accounts_for:
                continue
            if len(both := [k for k in _shares(link) if k in energy.get("availability", ())]) > 1:
                yield (
                    f"{reader.name}: set.availability holds both {both[0]} and {both[1]} of "
                    f"{link.name}, so it may count the same outages twice. Keep one."
                )
            elif not counts and "availability" not in reader.settings:
                name = "net_energy" if "net_energy" in energy else "availability"
                yield (
                    f"{reader.name} leaves out the outages of {link.name}, as its {name} does not "
                    f"depend on them. If they cost energy, put them into a formula for {name} "
                    "under `set`."
                )


def _shares(link: Link) -> list[str]:
    return [name for name, output in link.outputs.items() if (output.low, output.high) == (0, 1)]


def _losses(
    giver: Link,
    name: str,
    between: Sequence[Link],
    columns: Mapping[str, Column],
    heeded: Collection[str],
) -> Iterator[tuple[str, tuple[Link, str]]]:
    """Yield each later result that looks like a loss, its model, and a formula that includes it."""
    total, unit = giver.total_of(name), giver.series[name].unit
    is_power = same_kind(unit, "kW") or name.endswith("_kw")
    from_total, counted = {total}, [columns[total]] if total else []
    for link in between if is_power else ():
        if "availability" in link.model.accounts_for:
            shares = _shares(link)
            yield from ((share, (link, f"{name} * {share}")) for share in shares[:1])
            counted += [energy * columns[k] for k in shares if k in heeded for energy in counted]
        if total and link.reads_directly(columns) & from_total:
            from_total |= set(link.outputs)
            for other, output in link.outputs.items():
                own_unit = giver.outputs[total].unit
                if all(
                    _is_changed_energy(columns[other], output.unit, e, own_unit) for e in counted
                ):
                    yield other, (link, f"{name} * {other} / {total}")
        if name in link.series_read(columns, [name]):
            for other, declared in link.series.items():
                if same_kind(declared.unit, "kW") or other.endswith("_kw"):
                    yield other, (link, other)


def _is_changed_energy(values: Column, unit: str, energy: Column, energy_unit: str) -> bool:
    own, other = read_unit(unit), read_unit(energy_unit or "kWh")
    factor = ratio(own, other) if own and other else None if unit else 1.0
    known = np.isfinite(values) & (energy > 0)
    if not (factor and known.any()):
        return False
    shares = values[known] * factor / energy[known]
    low, high = _LIKE_THE_ENERGY
    return bool(low <= np.median(shares) <= high and not np.allclose(shares, 1, rtol=1e-9, atol=0))
