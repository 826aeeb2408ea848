"""The best policy of an influence diagram, by backward induction.

Each utility becomes a chance node whose probability is the scaled utility, and each decision a
chance node that follows its rule. The result is a Bayesian network, which gives the value of
every choice, and can be queried and drawn from like any other.
"""

from dataclasses import dataclass, replace

import numpy as np

from sunodds import InputError
from sunodds_networks._evidence import Evidence, with_decisions_fixed
from sunodds_networks._inference import Inference, require_possible
from sunodds_networks._nodes import Floats, Network, Node, Warn, ancestors

_TIE = 1e-12


@dataclass(frozen=True)
class Rule:
    """A decision's rule. The arrays have an axis for each node of `given`.

    `advantage` is the expected utility by which the best choice beats the next, and NaN in a
    situation that no earlier choices could lead to.
    """

    decision: str
    given: tuple[str, ...]
    best: Floats
    advantage: Floats


@dataclass(frozen=True)
class Solved:
    """A network of chance nodes alone, in which every decision follows its rule."""

    network: Network
    evidence_probability: float
    rules: list[Rule]
    expected_utility: float


def solve(diagram: Network, evidence: Evidence, warn: Warn) -> Solved:
    """Find the policy of the greatest expected utility, for one who forgets nothing."""
    utilities = [node for node in diagram.values() if node.kind == "utility"]
    known = {
        n: seen for n, seen in _knowledge(diagram, evidence, warn).items() if n not in evidence
    }
    if known and not utilities:
        raise InputError("the network has a decision, and no utility to judge it by. Add one.")
    network = {n: _as_chance(node) for n, node in with_decisions_fixed(diagram, evidence).items()}
    probability = require_possible(network, evidence)
    rules: list[Rule] = []
    for name in reversed(known):
        at_stake = [node for node in utilities if name in ancestors([node.name], network)]
        rule = _best_rule(network, evidence, name, known[name], at_stake)
        table = np.eye(len(network[name].states))[rule.best.astype(int)]
        network[name] = replace(network[name], parents=rule.given, table=table)
        rules.insert(0, rule)
    expected = np.nan
    if names := [node.name for node in utilities]:
        chances = Inference(network, evidence, names).marginals(names)
        expected = sum(u.table.min() + np.ptp(u.table) * chances[u.name][1] for u in utilities)
    return Solved(network, probability, rules, float(expected))


def _as_chance(node: Node) -> Node:
    if node.kind == "decision":
        evenly = np.full(len(node.states), 1 / len(node.states))
        return replace(node, kind="chance", parents=(), table=evenly)
    if node.kind == "utility":
        scaled = (node.table - node.table.min()) / (np.ptp(node.table) or 1)
        return Node(
            node.name, "chance", ("0", "1"), node.parents, np.stack([1 - scaled, scaled], -1)
        )
    return node


def _knowledge(diagram: Network, evidence: Evidence, warn: Warn) -> dict[str, list[str]]:
    """Return the decisions in their order, each with all that is known when it is made."""
    waiting = [name for name, node in diagram.items() if node.kind == "decision"]
    earlier = {name: ancestors(diagram[name].parents, diagram) for name in waiting}
    known: dict[str, list[str]] = {}
    seen: dict[str, None] = {}
    while waiting:
        ready = [name for name in waiting if earlier[name].isdisjoint(waiting)]
        name, *others = sorted(ready, key=lambda each: each not in evidence)
        # Decisions that learn nothing new can be made in any order.
        if name not in evidence and any(
            set(diagram[other].parents) - {*seen} != set(diagram[name].parents) - {*seen}
            for other in others
        ):
            warn(
                f"The network does not say whether {name} or {others[0]} is decided first. {name} "
                "is taken first, as in the file, and what is known then stays known. To settle "
                "it, add an arc from the earlier decision to the later."
            )
        seen |= dict.fromkeys(diagram[name].parents)
        known[name] = list(seen)
        seen[name] = None
        waiting.remove(name)
    return known


def _best_rule(
    network: Network, evidence: Evidence, name: str, known: list[str], utilities: list[Node]
) -> Rule:
    aims = [node.name for node in utilities]
    inference = Inference(network, evidence, [name, *known, *aims])
    given = tuple(other for other in known if inference.bears_on(other, aims, [name, *known]))
    chances = inference.joint([*given, name])
    gains = np.zeros(chances.shape)
    for node in utilities:
        gains += np.ptp(node.table) * inference.joint([*given, name, node.name])[..., 1]
    values = np.divide(gains, chances, out=np.zeros(chances.shape), where=chances > 0)
    # Of choices that differ by rounding alone, the first is taken.
    noise = _TIE * sum(np.ptp(node.table) for node in utilities)
    best = (values >= values.max(axis=-1, keepdims=True) - noise).argmax(axis=-1)
    lead = np.ptp(np.sort(values, axis=-1)[..., -2:], axis=-1)
    advantage = np.where(chances.any(axis=-1), np.where(lead > noise, lead, 0), np.nan)
    return Rule(name, given, np.asarray(best), advantage)
