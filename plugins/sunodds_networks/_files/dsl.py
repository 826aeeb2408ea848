"""The DSL format of GeNIe 1."""

from collections.abc import Iterator

from sunodds import InputError, errors_at
from sunodds_networks._files.tokens import Tokens
from sunodds_networks._nodes import Node, numbers, require_once

Fields = list[tuple[str, list[str]]]

_READ = ("TYPE", "PARENTS", "DEFINITION.NAMESTATES", "DEFINITION.PROBABILITIES")


def read_dsl(text: str) -> list[Node]:
    tokens = Tokens(text, "{}()=;", r"//[^\n]*")
    tokens.expect("net")
    tokens.words("{")
    nodes = list(_nodes(tokens))
    if tokens.next:
        raise tokens.error("the end of the file")
    return nodes


def _nodes(tokens: Tokens) -> Iterator[Node]:
    """Read the rest of a network or a submodel."""
    while not tokens.skips("}"):
        key = tokens.word("a node, an attribute or }")
        if tokens.skips("="):
            _value(tokens, key)
            continue
        name = tokens.word()
        tokens.expect("{")
        if key == "node":
            yield _node(name, _fields(tokens))
        else:
            yield from _nodes(tokens)
    tokens.skips(";")


def _fields(tokens: Tokens) -> Fields:
    """Read the rest of a block. The keys of inner blocks are joined by points."""
    found = []
    while not tokens.skips("}"):
        key = tokens.word("an attribute or }")
        # The costs of observation list the nodes again, each as a named block.
        if not tokens.skips("="):
            tokens.word("=")
        found += _value(tokens, key)
    tokens.skips(";")
    return found


def _value(tokens: Tokens, key: str) -> Fields:
    if tokens.skips("{"):
        return [(f"{key}.{inner}", words) for inner, words in _fields(tokens)]
    return [(key, tokens.words(";", "()"))]


def _node(name: str, fields: Fields) -> Node:
    with errors_at(f"node {name}"):
        require_once([key for key, _ in fields if key in _READ], "the attribute")
        kind, parents, states, table = (dict(fields).get(key, []) for key in _READ)
        if kind != ["CPT"]:
            raise InputError(
                f"its type is {' '.join(kind) or 'not given'}, and only chance nodes of the type "
                "CPT are read from a .dsl file. Save the network as .xdsl."
            )
        return Node(name, "chance", tuple(states), tuple(parents), numbers(table))
