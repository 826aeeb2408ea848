"""Ties together the inputs that are drawn as one: joint blocks, and those of a tail copula."""

# ruff: noqa: SLF001 - this module alone sets and stores an input's tie

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

from sunodds._base.arrays import Column
from sunodds._base.errors import InputError, Problems, as_input_error, listed
from sunodds._contracts.distribution import JointColumn
from sunodds._inputs.input import Input
from sunodds._inputs.joint_table import JointTable
from sunodds._inputs.tail_copulas import TailCopula

Inputs = dict[str, Input]


def with_blocks(inputs: Mapping[str, Input]) -> Inputs:
    """Return the inputs, with those that name one table tied to its rows."""
    blocks: dict[Hashable, dict[str, JointColumn]] = {}
    for name, item in inputs.items():
        if item._column:
            blocks.setdefault(item._column.key, {})[name] = item._column
    tied, problems = dict(inputs), Problems()
    for columns in [columns for columns in blocks.values() if len(columns) > 1]:
        first, column = next(iter(columns.items()))
        with problems.at(f"inputs.{first}"), as_input_error("its distribution failed"):
            tied |= _block(tied, columns, _name(tied, list(columns), column.name))
    problems.raise_any()
    return tied


def _block(inputs: Inputs, columns: Mapping[str, JointColumn], name: str) -> Inputs:
    members = [inputs[each] for each in columns]
    together = f"{listed(columns, 4)} take their values from one row"
    if len({item.per_year for item in members}) > 1:
        raise InputError(f"{together}, so give per_year = true to all of them or to none.")
    if any(item.persistence for item in members):
        raise InputError(
            f"{together}, and rows have no order that could persist. Remove persistence."
        )
    if len({item._central_is_stated for item in members}) > 1:
        raise InputError(f"{together}, so state central for all of them or for none.")
    table, has_group = JointTable.of(columns), any(item.group for item in members)
    return {
        item.name: replace(
            item,
            joint=name,
            group=item.group if has_group else name,
            central=item.central if item._central_is_stated else table.central[item.name],
            _tie=table,
        )
        for item in members
    }


def with_copula(inputs: Mapping[str, Input], copula: TailCopula) -> Inputs:
    name = _name(inputs, copula.members, listed(copula.members, 3))
    return {**inputs, **{n: replace(inputs[n], joint=name, _tie=copula) for n in copula.members}}


def _name(inputs: Mapping[str, Input], members: Sequence[str], usual: str) -> str:
    """Name inputs that are drawn as one: by their group, if it holds just them."""
    group = inputs[members[0]].group
    in_group = {name for name, item in inputs.items() if group and item.group == group}
    name = group if group and in_group == set(members) else usual
    others = [item for item in inputs.values() if item.name not in members]
    if any(item.joint == name for item in others):
        raise InputError(
            f"two sets of joint inputs are called {name}. If they belong together, write their "
            f'source alike. If they are independent, give {listed(members, 3)} a group = "...".'
        )
    is_taken = name in (*inputs, "year") or any(item.group == name for item in others)
    return f"{name} (joint)" if is_taken else name


def stored_tie(item: Input) -> dict[str, Any]:
    """Return how an input is tied to others, as plain values for `restore_ties`."""
    copula = asdict(item._tie) if isinstance(item._tie, TailCopula) else None
    return {"name": item.joint, "copula": copula}


def restore_ties(
    inputs: Mapping[str, Input], ties: Mapping[str, Mapping[str, Any]], runs: Mapping[str, Column]
) -> Inputs:
    """Tie the inputs of earlier runs. Where a distribution is lost, their rows stand in for it."""
    tied = dict(inputs)
    for joint in dict.fromkeys(tie["name"] for tie in ties.values()):
        members = [name for name in inputs if name in ties and ties[name]["name"] == joint]
        if len(members) < 2:
            continue
        columns = {name: column for name in members if (column := inputs[name]._column)}
        copula = ties[members[0]]["copula"]
        tie: JointTable | TailCopula
        if copula and all(inputs[name].spec for name in members):
            tie = TailCopula(**{**copula, "members": tuple(members)})
        elif not copula and len(columns) == len(members):
            tie = JointTable.of(columns)
        else:
            tie = JointTable({name: runs[name] for name in members})
            tied |= {n: replace(tied[n], central=tie.central[n], spec={}) for n in members}
        tied |= {name: replace(tied[name], joint=joint, _tie=tie) for name in members}
    return tied
