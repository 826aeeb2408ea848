"""A network's posteriors and best policy, as tables."""

import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sunodds import InputError, errors_at, parse_options
from sunodds_networks._evidence import Evidence, NetworkOptions, read_evidence
from sunodds_networks._files import read_network
from sunodds_networks._inference import Inference, pyagrum
from sunodds_networks._nodes import Network, Node, Warn, find, situation
from sunodds_networks._policy import Rule, solve


class QueryOptions(NetworkOptions):
    nodes: list[str] | None = None
    """The nodes whose probabilities are wanted; by default all."""


def solve_network(
    file: str | os.PathLike[str],
    evidence: Mapping[str, Any] | None = None,
    nodes: Sequence[str] | None = None,
) -> dict[str, pd.DataFrame]:
    """Find the exact posteriors of a Bayesian network, and the best policy of an influence diagram.

    Parameters
    ----------
    file
        The network, as BIF, XMLBIF, Hugin NET, GeNIe XDSL or DSL, or pyAgrum's JGUM or BGUM.
    evidence
        For each node of which something is known: its state, a list of the states that remain
        possible, or a mapping of each state to its likelihood. For a decision, the choice.
    nodes
        The nodes whose probabilities are wanted; by default all.

    Returns
    -------
    dict of DataFrame
        The tables of the analysis `network`. `posteriors` has node, state and probability.
        `summary` has evidence_probability and expected_utility, in the unit of the file's
        utilities. With open decisions, `policy` has decision, given, choice, advantage and
        probability.

    Raises
    ------
    InputError
        If the file is faulty, a name is unknown, or the evidence is impossible.
    """
    given = {"file": file, "evidence": evidence or {}, "nodes": nodes}
    options = parse_options(QueryOptions, given)
    notes: list[str] = []
    tables = tables_of(Path(options.file), options, notes.append)
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return tables


def open_network(path: Path, options: NetworkOptions, warn: Warn) -> tuple[Network, Evidence]:
    pyagrum()
    network = read_network(path, warn)
    return network, read_evidence(options.evidence, network)


def with_states(name: str, network: Network) -> Node:
    if (node := find(name, network)).kind == "utility":
        raise InputError(f"{name} is a utility, and has no states. Name another node.")
    return node


def tables_of(path: Path, options: QueryOptions, warn: Warn) -> dict[str, pd.DataFrame]:
    network, evidence = open_network(path, options, warn)
    with errors_at("nodes"):
        names = [with_states(name, network).name for name in dict.fromkeys(options.nodes or ())]
    names = names or [name for name, node in network.items() if node.states]
    solved = solve(network, evidence, warn)
    columns = {"probability": Inference(solved.network, evidence, names).marginals(names)}
    if evidence and all(node.kind != "decision" for node in network.values()):
        columns = {"prior": Inference(solved.network, {}, names).marginals(names)} | columns
    posteriors = pd.DataFrame(
        {"node": name, "state": state} | {key: found[name][at] for key, found in columns.items()}
        for name in names
        for at, state in enumerate(network[name].states)
    )
    # Likelihoods have no scale, so their evidence has no probability.
    is_event = all(np.isin(seen, (0, 1)).all() for seen in evidence.values())
    summary = {
        "evidence_probability": solved.evidence_probability if is_event else np.nan,
        "expected_utility": solved.expected_utility,
    }
    tables = {"posteriors": posteriors, "summary": pd.DataFrame([summary])}
    if lines := [line for rule in solved.rules for line in _lines(rule, solved.network, evidence)]:
        tables = {"policy": pd.DataFrame(lines)} | tables
    return tables


def _lines(rule: Rule, network: Network, evidence: Evidence) -> Iterator[dict[str, Any]]:
    chances = Inference(network, evidence, rule.given).joint(rule.given)
    for states in np.ndindex(rule.best.shape):
        if not np.isnan(rule.advantage[states]):
            yield {
                "decision": rule.decision,
                "given": situation(rule.given, states, network),
                "choice": network[rule.decision].states[int(rule.best[states])],
                "advantage": float(rule.advantage[states]),
                "probability": float(chances[states]),
            }
