"""A script that loads a network with pyAgrum, and writes its nodes as JSON."""

import json
import sys
from pathlib import Path
from typing import Any


def _load(file: str) -> Any:
    import pyagrum

    try:
        return pyagrum.loadBN(file)
    except pyagrum.GumException:
        return pyagrum.loadID(file)


def _node(network: Any, node: int) -> list[Any]:
    name, states = network.variable(node).name(), network.variable(node).labels()
    is_diagram = hasattr(network, "isDecisionNode")
    if is_diagram and network.isDecisionNode(node):
        parents = [network.variable(parent).name() for parent in sorted(network.parents(node))]
        return [name, "decision", states, parents, []]
    is_utility = is_diagram and network.isUtilityNode(node)
    table = network.utility(node) if is_utility else network.cpt(node)
    # A tensor names its axes from the fastest, which is the node's own.
    parents, values = table.names[:0:-1], table.toarray().ravel().tolist()
    return [
        name,
        "utility" if is_utility else "chance",
        () if is_utility else states,
        parents,
        values,
    ]


if __name__ == "__main__":
    loaded = _load(sys.argv[1])
    nodes = [_node(loaded, node) for node in sorted(loaded.nodes())]
    Path(sys.argv[2]).write_text(json.dumps(nodes), "utf-8")
