"""The XML formats: XMLBIF, and GeNIe's XDSL."""

from dataclasses import replace
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from sunodds import InputError, errors_at
from sunodds_networks._nodes import Floats, Kind, Network, Node, find, numbers, require_once

_XMLBIF_KINDS: dict[str, Kind] = {
    "nature": "chance",
    "chance": "chance",
    "decision": "decision",
    "utility": "utility",
}


def read_xml(text: str) -> list[Node]:
    start = len(text) - len(text.lstrip())
    try:
        root = ElementTree.fromstring(text[start:])
    except ElementTree.ParseError as error:
        line = error.position[0] + text.count("\n", 0, start)
        raise InputError(f"its XML is broken at line {line}. Fix it, or save it again.") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2].lower()
        element.attrib = {key.lower(): value for key, value in element.attrib.items()}
    if root.tag not in ("bif", "smile"):
        raise InputError("it is neither XMLBIF nor GeNIe's XDSL. Save the network as one of them.")
    return _read_xmlbif(root) if root.tag == "bif" else _read_xdsl(root)


def _texts(element: Element, tag: str) -> tuple[str, ...]:
    return tuple((child.text or "").strip() for child in element.findall(tag))


def _words(element: Element, tag: str) -> tuple[str, ...]:
    return tuple(" ".join(_texts(element, tag)).split())


def _read_xmlbif(root: Element) -> list[Node]:
    nodes = []
    for variable in root.iter("variable"):
        name, kind = "".join(_texts(variable, "name")), variable.get("type", "nature").lower()
        if kind not in _XMLBIF_KINDS:
            raise InputError(f"node {name}: its type is {kind}. Write nature, decision or utility.")
        states = () if kind == "utility" else _texts(variable, "outcome")
        nodes.append(Node(name, _XMLBIF_KINDS[kind], states))
    definitions = [("".join(_texts(each, "for")), each) for each in root.iter("definition")]
    require_once([node.name for node in nodes], "the node")
    require_once([name for name, _ in definitions], "the table of")
    network = {node.name: node for node in nodes}
    for name, definition in definitions:
        node = find(name, network)
        with errors_at(f"node {name}"):
            table = numbers(_words(definition, "table"))
        network[name] = replace(node, parents=_texts(definition, "given"), table=table)
    return list(network.values())


def _read_xdsl(root: Element) -> list[Node]:
    if root.find("dynamic") is not None:
        raise InputError("it is a dynamic network. Unroll it in GeNIe first.")
    elements = root.findall("nodes/*")
    by_pyagrum = any(app.get("app", "").startswith("aGrUM") for app in root.iter("genie"))
    if by_pyagrum and any(len(_words(element, "parents")) > 1 for element in elements):
        raise InputError(
            "pyAgrum wrote it, and may order an XDSL table otherwise than GeNIe does, so it could "
            "be misread. Let pyAgrum save it as .bifxml."
        )
    require_once([element.get("id", "") for element in elements], "the node")
    network: Network = {}
    # Each utility's weight in the total, and the utilities that each sum of utilities holds.
    weights: dict[str, float] = {}
    terms: dict[str, dict[str, float]] = {}
    for element in elements:
        name = element.attrib["id"]
        with errors_at(f"node {name}"):
            if element.tag == "mau":
                terms[name] = _weighted_sum(element, terms)
            else:
                network[name] = _xdsl_node(element)
                terms |= {name: {name: 1.0}} if element.tag == "utility" else {}
    summed = {name for each in elements if each.tag == "mau" for name in _words(each, "parents")}
    for name in terms.keys() - summed:
        for utility, weight in terms[name].items():
            weights[utility] = weights.get(utility, 0) + weight
    return [
        replace(node, table=node.table * weights.get(name, 1)) for name, node in network.items()
    ]


def _xdsl_node(element: Element) -> Node:
    states = tuple(state.get("id", "") for state in element.findall("state"))
    node = Node(element.attrib["id"], "chance", states, _words(element, "parents"))
    if element.tag == "cpt":
        return replace(node, table=numbers(_words(element, "probabilities")))
    if element.tag == "deterministic":
        return replace(node, table=_certain(_words(element, "resultingstates"), states))
    if element.tag == "decision":
        return replace(node, kind="decision")
    if element.tag == "utility":
        return replace(node, kind="utility", table=numbers(_words(element, "utilities")))
    raise InputError(
        f"it is of the type {element.tag}, which cannot be read. In GeNIe, change it to a general "
        "chance node with a table."
    )


def _certain(results: tuple[str, ...], states: tuple[str, ...]) -> Floats:
    if unknown := [result for result in results if result not in states]:
        raise InputError(f"its table holds {unknown[0]}, which is none of its states. Correct it.")
    return np.array([result == state for result in results for state in states], float)


def _weighted_sum(element: Element, terms: dict[str, dict[str, float]]) -> dict[str, float]:
    parents, weights = _words(element, "parents"), numbers(_words(element, "weights"))
    if len(weights) != len(parents) or not set(parents) <= set(terms):
        raise InputError(
            "only a weighted sum of the utilities before it can be read. Give it one weight for "
            "each parent, in place of an expression."
        )
    total: dict[str, float] = {}
    for parent, weight in zip(parents, weights, strict=True):
        for utility, share in terms[parent].items():
            total[utility] = total.get(utility, 0) + weight * share
    return total
