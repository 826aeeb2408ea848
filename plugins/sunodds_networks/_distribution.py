"""The `network` distribution: inputs that are drawn together from a network."""

import json
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from sunodds import Context, Distribution, InputError, JointColumn, errors_at, listed
from sunodds_networks._evidence import NetworkOptions, as_number, state_of
from sunodds_networks._inference import Inference
from sunodds_networks._nodes import Node
from sunodds_networks._policy import solve
from sunodds_networks._solution import open_network, with_states


class NodeOptions(NetworkOptions):
    node: str
    """The node whose state the input takes."""
    values: dict[str, float] | None = None
    """The number that each state stands for, such as { mild = 0.5, severe = 1.2 }. By default the
    input is the state's name, or its number if all the names are numbers."""


class NetworkNode(Distribution[NodeOptions]):
    """A node of a Bayesian network. Inputs that name one file are drawn together."""

    def build(self, context: Context) -> JointColumn:
        path = context.path(self.options.file)
        network, evidence = open_network(path, self.options, context.warn)
        with errors_at("node"):
            node = with_states(self.options.node, network)
        with errors_at("values"):
            values = _values(node, self.options.values)
        solved = solve(network, evidence, context.warn).network
        given = {name: seen.tolist() for name, seen in evidence.items()}

        def rows(columns: Sequence[str]) -> tuple[Mapping[str, ArrayLike], ArrayLike]:
            wanted = {column: json.loads(column) for column in columns}
            if any(seen != given for _, _, seen in wanted.values()):
                raise InputError(
                    f"the inputs from {path.name} are drawn together, and their evidence differs. "
                    "Give all of them the same. For an independent case, use a copy of the file."
                )
            names = list(dict.fromkeys(name for name, _, _ in wanted.values()))
            chances = Inference(solved, evidence, names).joint(names)
            states = dict(zip(names, np.nonzero(chances), strict=True))
            table = {key: np.array(of)[states[name]] for key, (name, of, _) in wanted.items()}
            return table, chances[np.nonzero(chances)]

        # One input's `rows` serves all of its block, so each column's name says what it holds.
        column = json.dumps([node.name, values, given])
        return JointColumn(name=path.stem, key=path.resolve(), column=column, rows=rows)


def _values(node: Node, written: Mapping[str, float] | None) -> Sequence[float | str]:
    if written is None:
        numbers = [as_number(state) for state in node.states]
        return numbers if np.isfinite(numbers).all() else node.states
    by_place = {state_of(node, state): value for state, value in written.items()}
    if missing := [state for at, state in enumerate(node.states) if at not in by_place]:
        raise InputError(f"give a number for {listed(missing)} too.")
    return [by_place[at] for at in range(len(node.states))]
