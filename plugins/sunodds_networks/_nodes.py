"""The nodes of a network, and the checks that every file must pass."""

import graphlib
import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from sunodds import InputError, errors_at, listed, suggest

Floats = NDArray[np.float64]
Kind = Literal["chance", "decision", "utility"]
Warn = Callable[[str], None]

# Three times 0.33 is meant as 1.
_ROUNDING = 0.0101


@dataclass(frozen=True)
class Node:
    """A node. Once checked, `table` has an axis for each parent, and then one for its states.

    Readers give it flat, in that order. A utility has no states, and a decision no table.
    """

    name: str
    kind: Kind = "chance"
    states: tuple[str, ...] = ()
    parents: tuple[str, ...] = ()
    table: Floats = field(default_factory=lambda: np.empty(0))


Network = dict[str, Node]


def numbers(words: Iterable[str]) -> Floats:
    """Read a table's numbers."""
    found = []
    for word in words:
        try:
            found.append(math.nan if "_" in word else float(word))
        except ValueError:
            found.append(math.nan)
        if not math.isfinite(found[-1]):
            raise InputError(f"its table holds {word[:40]}, and needs numbers such as 0.25.")
    return np.array(found)


def checked(nodes: Sequence[Node], warn: Warn, *, counts: bool = False) -> Network:
    """Return the nodes by name, with shaped tables. With `counts`, rows may have any sum."""
    if not nodes:
        raise InputError("it holds no nodes. Check that it is the right file.")
    require_once([node.name for node in nodes], "the node")
    written = {node.name: node for node in nodes}
    for node in nodes:
        with errors_at(f"node {node.name}"):
            _check_links(node, written)
    try:
        graphlib.TopologicalSorter({node.name: node.parents for node in nodes}).prepare()
    except graphlib.CycleError as error:
        raise InputError(f"its arcs form a circle: {' → '.join(error.args[1])}. Cut one.") from None
    network, scaled = {}, []
    for node in nodes:
        with errors_at(f"node {node.name}"):
            table = _shaped(node, written)
            if node.kind == "chance":
                sums = _sums(node, table, written, counts=counts)
                scaled += [node.name] if (abs(sums - 1) > _ROUNDING).any() else []
                table = table / sums
        network[node.name] = replace(node, table=table)
    if scaled:
        warn(f"The tables of {listed(scaled)} do not add up to 1, and are scaled, as Hugin does.")
    return network


def require_once(names: Iterable[str], what: str) -> None:
    for name, count in Counter(names).items():
        if not name:
            raise InputError(f"{what} needs a name, and one has none.")
        if count > 1:
            raise InputError(f"{what} {name} is given twice. Remove or rename one.")


def find(name: str, network: Network) -> Node:
    if name not in network:
        raise InputError(f"there is no node {name}. {suggest(name, network)}".strip())
    return network[name]


def ancestors(names: Iterable[str], network: Network) -> set[str]:
    """Return the nodes themselves, and all from which a path leads to one of them."""
    found, waiting = set(), list(names)
    while waiting:
        if (name := waiting.pop()) not in found:
            found.add(name)
            waiting += network[name].parents
    return found


def situation(names: Sequence[str], states: Iterable[int], network: Network) -> str:
    pairs = zip(names, states, strict=True)
    return ", ".join(f"{name} = {network[name].states[state]}" for name, state in pairs)


def _check_links(node: Node, network: Network) -> None:
    require_once(node.states, "the state")
    require_once(node.parents, "the parent")
    if node.kind != "utility" and not node.states:
        raise InputError("it has no states. List them.")
    for parent in node.parents:
        if find(parent, network).kind == "utility":
            raise InputError(f"its parent {parent} is a utility, which can have no children.")


def _shaped(node: Node, network: Network) -> Floats:
    if node.kind == "decision":
        return np.empty(0)
    shape = [len(network[parent].states) for parent in node.parents]
    shape += [len(node.states)] if node.kind == "chance" else []
    if node.table.size != math.prod(shape):
        raise InputError(
            f"its table needs {math.prod(shape):,} numbers, and has {node.table.size:,}. Check the "
            "table, the parents and the states, and that decimals have a point."
        )
    return node.table.reshape(shape)


def _sums(node: Node, table: Floats, network: Network, *, counts: bool) -> Floats:
    if not (table >= 0).all():
        raise InputError("a probability in its table is negative. Correct it.")
    sums = table.sum(axis=-1, keepdims=True)
    if len(wrong := np.argwhere(sums == 0 if counts else abs(sums - 1) > _ROUNDING)):
        given = f" for {situation(node.parents, wrong[0][:-1], network)}" if node.parents else ""
        raise InputError(
            f"its probabilities{given} add up to {sums[tuple(wrong[0])]:g}, not 1. Fix the table."
        )
    return np.asarray(sums)
