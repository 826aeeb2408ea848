"""The Bayesian Interchange Format, as JavaBayes, bnlearn, pgmpy and pyAgrum write it."""

import math
from dataclasses import replace

import numpy as np

from sunodds import InputError, errors_at, suggest
from sunodds_networks._files.tokens import Tokens
from sunodds_networks._nodes import Floats, Network, Node, find, numbers, require_once

# A property is free text up to a semicolon, at the start of a statement.
_COMMENT = r'//[^\n]*|/\*.*?\*/|(?<=[{;])\s*property\s(?:"[^"\n]*"|[^;])*;'
_MOST_CELLS = 10**8

# Each entry is "table", "default" or the parents' states, with its numbers.
_Entries = list[tuple[str | tuple[str, ...], Floats]]


def read_bif(text: str) -> list[Node]:
    tokens = Tokens(text, "{}()[];|", _COMMENT)
    nodes, blocks = [], []
    while tokens.next:
        if tokens.skips("network"):
            tokens.skip_past("}")
        elif tokens.skips("variable"):
            nodes.append(_variable(tokens))
        elif tokens.skips("probability"):
            tokens.expect("(")
            name, parents = tokens.word(), tuple(tokens.words(")", "|"))
            with errors_at(f"node {name}"):
                blocks.append((name, parents, _entries(tokens)))
        elif not tokens.skips(";"):
            raise tokens.error("network, variable or probability")
    require_once([node.name for node in nodes], "the node")
    require_once([name for name, _, _ in blocks], "the table of")
    network = {node.name: node for node in nodes}
    for name, parents, entries in blocks:
        node = replace(find(name, network), parents=parents)
        with errors_at(f"node {name}"):
            network[name] = replace(node, table=_table(node, entries, network))
    return list(network.values())


def _variable(tokens: Tokens) -> Node:
    name = tokens.word()
    tokens.expect("{")
    _skip_properties(tokens)
    for token in ("type", "discrete", "["):
        tokens.expect(token)
    count = tokens.word("the number of states")
    tokens.expect("]")
    tokens.expect("{")
    states = tuple(tokens.words("}"))
    tokens.skips(";")
    _skip_properties(tokens)
    tokens.expect("}")
    if count != str(len(states)):
        raise InputError(
            f"node {name}: it declares {count} states, and lists {len(states)}. Fix either, and "
            "put a state with spaces in quotes."
        )
    return Node(name, states=states)


def _skip_properties(tokens: Tokens) -> None:
    while tokens.skips("property"):
        tokens.skip_past(";")


def _entries(tokens: Tokens) -> _Entries:
    tokens.expect("{")
    entries: _Entries = []
    _skip_properties(tokens)
    while not tokens.skips("}"):
        if tokens.next not in ("table", "default", "("):
            raise tokens.error("table, default or the parents' states in brackets")
        key = tuple(tokens.words(")")) if tokens.skips("(") else tokens.word()
        entries.append((key, numbers(tokens.words(";"))))
        _skip_properties(tokens)
    return entries


def _table(node: Node, entries: _Entries, network: Network) -> Floats:
    parents, size = [find(name, network) for name in node.parents], len(node.states)
    require_once(
        [key if isinstance(key, str) else f"({', '.join(key)})" for key, _ in entries], "the row"
    )
    rows = dict(entries)
    if "table" in rows:
        if len(rows) > 1:
            raise InputError("it has both a whole table and single rows. Keep one of them.")
        # In a whole table, the node's own state changes slowest.
        flat = rows["table"]
        return flat.reshape(size, -1).T.ravel() if size and not flat.size % size else flat
    shape = [len(parent.states) for parent in parents]
    if math.prod(shape) * size > _MOST_CELLS:
        raise InputError("its table is too large to hold. Give it fewer parents.")
    table = np.full([*shape, size], np.nan)
    for key, row in sorted(entries, key=lambda entry: entry[0] != "default"):
        if len(row) != size:
            raise InputError(
                f"a row has {len(row)} numbers for {size} states. Check it, and that decimals have "
                "a point."
            )
        table[... if isinstance(key, str) else _place(key, parents)] = row
    if len(missing := np.argwhere(np.isnan(table))):
        states = ", ".join(each.states[at] for each, at in zip(parents, missing[0], strict=False))
        raise InputError(f"its table has no row{f' for ({states})' if states else ''}. Add it.")
    return table.ravel()


def _place(states: tuple[str, ...], parents: list[Node]) -> tuple[int, ...]:
    if len(states) != len(parents):
        raise InputError(f"the row ({', '.join(states)}) must name one state for each parent.")
    for state, parent in zip(states, parents, strict=True):
        if state not in parent.states:
            raise InputError(f"{parent.name} has no state {state}. {suggest(state, parent.states)}")
    return tuple(parent.states.index(state) for state, parent in zip(states, parents, strict=True))
