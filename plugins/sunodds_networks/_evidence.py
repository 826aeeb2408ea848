"""What is known of a network's nodes."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import Field

from sunodds import InputError, Options, errors_at, listed, suggest
from sunodds_networks._nodes import Floats, Network, Node, ancestors, find

# The likelihood of each state, for each node of which something is known.
Evidence = dict[str, Floats]


class NetworkOptions(Options):
    file: str
    """The network: BIF, XMLBIF, Hugin NET, GeNIe XDSL or DSL, or pyAgrum's JGUM or BGUM."""
    evidence: dict[str, Any] = Field(default_factory=dict)
    """The state that a node is known to be in, such as { alarm = "yes" }; a list of the states
    that remain possible; or a table of each state's likelihood. For a decision, the choice."""


def read_evidence(written: Mapping[str, Any], network: Network) -> Evidence:
    """Check the evidence against the network, and turn it into likelihoods."""
    with errors_at("evidence"):
        evidence = {name: _likelihood(find(name, network), seen) for name, seen in written.items()}
        fixed = with_decisions_fixed(network, evidence)
        for name in evidence:
            before = ancestors([name], fixed)
            if open_ := [n for n in fixed if n in before and fixed[n].kind == "decision"]:
                raise InputError(
                    f"{name} follows from the decision {listed(open_)}, so it cannot be known "
                    "before that. Add what was decided to the evidence."
                )
    return evidence


def with_decisions_fixed(network: Network, evidence: Evidence) -> Network:
    """A decision that was made tells nothing of what was known then, so it loses its parents."""
    return {
        name: replace(node, kind="chance", parents=(), table=evidence[name])
        if node.kind == "decision" and name in evidence
        else node
        for name, node in network.items()
    }


def state_of(node: Node, written: object) -> int:
    """Find a state. TOML's true and 2 stand for states such as "True" and "2.0"."""
    text = str(written)
    if text in node.states:
        return node.states.index(text)
    for at, state in enumerate(node.states):
        if isinstance(written, bool):
            if state.lower() == text.lower():
                return at
        elif isinstance(written, int | float) and as_number(state) == written:
            return at
    shown = text.lower() if isinstance(written, bool) else text
    raise InputError(f"{node.name} has no state {shown}. {suggest(text, node.states)}".strip())


def as_number(state: str) -> float:
    """Return the number that a state's name is, or NaN."""
    try:
        return np.nan if "_" in state else float(state)
    except ValueError:
        return np.nan


def _likelihood(node: Node, seen: Any) -> Floats:
    if node.kind == "utility":
        raise InputError(f"{node.name} is a utility, which cannot be observed. Remove it.")
    likelihood = np.zeros(len(node.states))
    if not isinstance(seen, Mapping):
        states = seen if isinstance(seen, list | tuple) else [seen]
        likelihood[[state_of(node, state) for state in states]] = 1
    else:
        places = [state_of(node, state) for state in seen]
        if missing := [state for at, state in enumerate(node.states) if at not in places]:
            raise InputError(f"{node.name} needs a likelihood for {listed(missing)} too.")
        if not all(isinstance(x, int | float) and 0 <= x < np.inf for x in seen.values()):
            raise InputError(f"the likelihoods of {node.name} must be numbers of 0 or more.")
        likelihood[places] = list(seen.values())
    if not likelihood.any():
        raise InputError(f"it leaves {node.name} no possible state. Allow at least one.")
    if node.kind == "decision" and np.count_nonzero(likelihood) > 1:
        raise InputError(f"{node.name} is a decision. Name the one choice that was made.")
    return np.asarray(likelihood / likelihood.max())
