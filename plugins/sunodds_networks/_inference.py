"""Exact probabilities in a network of chance nodes, by pyAgrum's junction trees."""

import math
import sys
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from sunodds import InputError, listed
from sunodds_networks._evidence import Evidence
from sunodds_networks._nodes import Floats, Network, ancestors

# Beyond these, the engine could exhaust the memory and take the process with it.
_MOST_CELLS = 10**8
_MOST_JOINT_STATES = 10**6


def pyagrum() -> Any:
    try:
        import pyagrum
    except ImportError:
        raise InputError(
            "a network needs pyAgrum. Install it with: "
            f'{sys.executable} -m pip install "sunodds[networks]"'
        ) from None
    return pyagrum


class Inference:
    """Answers questions on the nodes `asked`, given the evidence."""

    def __init__(self, network: Network, evidence: Evidence, asked: Iterable[str] = ()) -> None:
        gum, needed = pyagrum(), ancestors([*asked, *evidence], network)
        self._network, self._model = network, gum.BayesNet()
        # Nodes go by numbers, since pyAgrum gives meaning to some signs in names.
        self._ids = {
            name: self._model.add(gum.RangeVariable(f"n{at}", "", 0, len(node.states) - 1 or 1))
            for at, (name, node) in enumerate(network.items())
            if name in needed
        }
        # pyAgrum mixes a node of one state into other nodes' tables. It tells of nothing, so it
        # goes without arcs, and with a second state that never occurs.
        fixed = {name: np.ones(1) for name in self._ids if len(network[name].states) == 1}
        for name, own in self._ids.items():
            for parent in reversed(network[name].parents):
                if name not in fixed and parent not in fixed:
                    self._model.addArc(self._ids[parent], own)
            table = [1, 0] if name in fixed else network[name].table.ravel().tolist()
            self._model.cpt(own).fillWith(table)
        self._sure = {n: seen for n, seen in evidence.items() if np.count_nonzero(seen) == 1}
        self._sure |= fixed
        self._observed = {self._ids[name]: int(seen.argmax()) for name, seen in self._sure.items()}
        # Other evidence is a child that was seen, which lets it count in tests of independence.
        for name in [name for name in evidence if name not in self._sure]:
            child = self._model.add(gum.RangeVariable(f"e{self._ids[name]}", "", 0, 1))
            self._model.addArc(self._ids[name], child)
            self._model.cpt(child).fillWith(
                np.c_[1 - evidence[name], evidence[name]].ravel().tolist()
            )
            self._observed[child] = 1

    def _engine(self, together: Sequence[int] = ()) -> Any:
        gum = pyagrum()
        tree = gum.JunctionTreeGenerator().junctionTree(self._model)
        for clique in map(tree.clique, tree.nodes()):
            if self._states(clique - self._observed.keys()) > _MOST_CELLS:
                raise InputError(
                    "the network is too densely linked to be solved exactly in memory. Name the "
                    "nodes that you need, or simplify it."
                )
        engine = gum.LazyPropagation(self._model)
        engine.setNumberOfThreads(1)
        for node, state in self._observed.items():
            engine.addEvidence(node, state)
        if len(together) > 1:
            engine.addJointTarget(set(together))
        return engine

    def _states(self, nodes: Iterable[int]) -> int:
        return math.prod(self._model.variable(node).domainSize() for node in nodes)

    def evidence_probability(self) -> float:
        if not self._observed:
            return 1.0
        try:
            return float(self._engine().evidenceProbability())
        except pyagrum().IncompatibleEvidence:
            return 0.0

    def marginals(self, names: Iterable[str]) -> dict[str, Floats]:
        engine = self._engine()
        found = {name: engine.posterior(self._ids[name]).toarray().copy() for name in names}
        return {name: row[: len(self._network[name].states)] for name, row in found.items()}

    def joint(self, names: Sequence[str]) -> Floats:
        """Return the probability of each combination of states, with an axis for each name."""
        if self._states(self._ids[name] for name in names) > _MOST_JOINT_STATES:
            raise InputError(
                f"{listed(names)} have over {_MOST_JOINT_STATES:,} combinations of states, which "
                "is too many to list. Use fewer nodes or states."
            )
        free = [self._ids[name] for name in names if name not in self._sure]
        table = np.ones(())
        if free:
            engine = self._engine(free)
            found = engine.jointPosterior(set(free)) if free[1:] else engine.posterior(free[0])
            axes = found.names[::-1]
            order = [axes.index(self._model.variable(node).name()) for node in free]
            table = found.toarray().transpose(order).copy()
        for axis, name in enumerate(names):
            if name in self._sure:
                table = np.stack([table * weight for weight in self._sure[name]], axis)
        return table

    def bears_on(self, name: str, targets: Sequence[str], given: Iterable[str]) -> bool:
        """Say whether a node tells of the targets, beyond `given` and the evidence."""
        known = {self._ids[other] for other in given if other != name} | set(self._observed)
        if not targets or self._ids[name] in known:
            return False
        aims = [self._ids[target] for target in targets]
        return not self._model.isIndependent([self._ids[name]], aims, list(known))


def require_possible(network: Network, evidence: Evidence) -> float:
    """Return the probability of the evidence, or name the parts of it that exclude each other."""
    if chance := Inference(network, evidence).evidence_probability():
        return chance
    clash = dict(evidence)
    for name in evidence:
        rest = {other: seen for other, seen in clash.items() if other != name}
        if not Inference(network, rest).evidence_probability():
            clash = rest
    words = [
        f"{name} = {' or '.join(np.array(network[name].states)[seen > 0])}"
        for name, seen in clash.items()
    ]
    raise InputError(
        f"evidence: by the network's tables, {listed(words, 8)} can never occur"
        f"{' together' if words[1:] else ''}. Check the evidence, or the zeros in the tables."
    )
