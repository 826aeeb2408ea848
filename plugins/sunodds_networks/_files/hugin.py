"""Hugin's NET language."""

import itertools
from dataclasses import replace

from sunodds import InputError, errors_at
from sunodds_networks._files.tokens import Tokens
from sunodds_networks._nodes import Kind, Node, find, numbers, require_once

_KINDS: dict[str, Kind] = {"node": "chance", "decision": "decision", "utility": "utility"}


def read_hugin(text: str) -> list[Node]:
    tokens = Tokens(text, "{}()=;|", r"%[^\n]*")
    in_class = tokens.skips("class")
    if in_class:
        tokens.word()
        tokens.expect("{")
    nodes, potentials = [], []
    while not (tokens.skips("}") if in_class else not tokens.next):
        tokens.skips("discrete")
        if tokens.next in ("continuous", "function", "instance", "temporal"):
            raise InputError(
                f"it has a node of the kind {tokens.next}. Only discrete chance nodes, decisions "
                "and utilities can be read, so discretise or unfold it first."
            )
        if tokens.skips("net"):
            _attributes(tokens)
        elif tokens.next in _KINDS:
            kind, name = _KINDS[tokens.word()], tokens.word()
            nodes.append(Node(name, kind, _states(_attributes(tokens), kind)))
        elif tokens.skips("potential"):
            tokens.expect("(")
            name = tokens.word()
            if tokens.next != ")":
                tokens.expect("|")
            potentials.append((name, tuple(tokens.words(")")), _attributes(tokens)))
        elif in_class:
            _attribute(tokens)
        else:
            raise tokens.error("net, node, decision, utility or potential")
    if tokens.next:
        raise tokens.error("the end of the file's one class")
    require_once([node.name for node in nodes], "the node")
    require_once([name for name, _, _ in potentials], "the potential of")
    network = {node.name: node for node in nodes}
    for name, parents, attributes in potentials:
        node = find(name, network)
        with errors_at(f"node {name}"):
            if "model_data" in attributes and "data" not in attributes and node.kind != "decision":
                raise InputError("its table is an expression. Let Hugin generate the table first.")
            table = numbers(attributes.get("data", ()))
        network[name] = replace(node, parents=parents, table=table)
    return list(network.values())


def _attributes(tokens: Tokens) -> dict[str, list[str]]:
    tokens.expect("{")
    found = []
    while not tokens.skips("}"):
        found.append(_attribute(tokens))
    require_once([key for key, _ in found if key in ("states", "data")], "the attribute")
    return dict(found)


def _attribute(tokens: Tokens) -> tuple[str, list[str]]:
    key = tokens.word("an attribute or }")
    tokens.expect("=")
    return key, tokens.words(";", "()=|" if key == "model_data" else "()")


def _states(attributes: dict[str, list[str]], kind: Kind) -> tuple[str, ...]:
    """Numbered and interval nodes often leave their labels empty."""
    labels, values = attributes.get("states", []), attributes.get("state_values", [])
    if kind == "utility":
        return ()
    if not any(labels) and len(values) == len(labels) + 1:
        return tuple(f"{low} - {high}" for low, high in itertools.pairwise(values))
    return tuple(labels if any(labels) or not values else values)
