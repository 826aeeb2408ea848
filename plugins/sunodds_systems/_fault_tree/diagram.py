"""A binary decision diagram of a fault tree, in which a repeated event is met only once."""

import sys
from collections.abc import Callable, Generator, Hashable, Sequence
from functools import cache
from typing import Any

from sunodds import InputError
from sunodds_systems._fault_tree.logic import Gate

NEVER, ALWAYS = 0, 1
MOST_STEPS = 500_000

Call = tuple[Any, ...]
"""A generator function and its arguments."""
Recursion = Generator[Call, Any, Any]
"""A recursive function that yields its calls, so that no tree is too deep for Python's stack."""


class TooLarge(Exception):
    """The work on a diagram has passed its limit."""


class Diagram:
    """Nodes that each ask whether one event has occurred, always in the same order of events.

    After `steps` steps of work, it raises `TooLarge`.

    Attributes
    ----------
    events
        The events' names, in that order.
    nodes
        Each as (event, the next node if it has occurred, the next if not). A node comes after
        those that it leads to, and the first two are `NEVER` and `ALWAYS`.
    """

    def __init__(self, events: list[str], steps: int) -> None:
        self.events, self._steps_left = events, steps
        self.nodes = [(sys.maxsize, NEVER, NEVER), (sys.maxsize, ALWAYS, ALWAYS)]
        self._places: dict[tuple[int, int, int], int] = {}
        self._known: dict[Hashable, Any] = {}

    def for_more_work(self, steps: int) -> "Diagram":
        """Return a copy that may take `steps` further steps, and leaves this one as it is."""
        twin = Diagram(self.events, steps)
        for node in self.nodes[2:]:
            twin.stored(*node)
        return twin

    def stored(self, event: int, yes: int, no: int) -> int:
        """Return the number of the one node with these contents."""
        place = self._places.setdefault((event, yes, no), len(self.nodes))
        if place == len(self.nodes):
            self.nodes.append((event, yes, no))
        return place

    def run(self, *call: Any) -> Any:
        """Return the result of a `Recursion`, working out each distinct call only once."""
        stack: list[tuple[Call, Recursion]] = []
        while True:
            if call in self._known:
                answer = self._known[call]
            else:
                self._steps_left -= 1
                if self._steps_left < 0:
                    raise TooLarge
                stack.append((call, call[0](*call[1:])))
                answer = None
            while stack:
                try:
                    call = stack[-1][1].send(answer)
                    break
                except StopIteration as done:
                    answer = self._known[stack.pop()[0]] = done.value
            else:
                return answer

    def branches(self, *nodes: int) -> tuple[int, list[int], list[int]]:
        """Return the first event that any of the nodes asks for, and where each goes on it."""
        event = min(self.nodes[node][0] for node in nodes)
        ways = [self.nodes[n][1:] if self.nodes[n][0] == event else (n, n) for n in nodes]
        return event, [yes for yes, _ in ways], [no for _, no in ways]

    def choose(self, condition: int, then: int, otherwise: int) -> Recursion:
        """Make the node for: if `condition` fails, `then`, and else `otherwise`."""
        if condition == ALWAYS or then == otherwise:
            return then
        if condition == NEVER:
            return otherwise
        if (then, otherwise) == (ALWAYS, NEVER):
            return condition
        event, if_yes, if_no = self.branches(condition, then, otherwise)
        yes = yield (self.choose, *if_yes)
        no = yield (self.choose, *if_no)
        return yes if yes == no else self.stored(event, yes, no)

    def of_gate(self, gate: Gate | str) -> Recursion:
        """Make the node for a gate or an event."""
        if isinstance(gate, str):
            return self.stored(self.events.index(gate), ALWAYS, NEVER)
        inputs = []
        for each in gate.inputs:
            inputs.append((yield (self.of_gate, each)))
        # From the last event back, so that each input is put on top of what is there already.
        inputs.sort(key=lambda node: -self.nodes[node][0])
        at_least = [ALWAYS] + [NEVER] * gate.needed
        for done, node in enumerate(inputs, 1):
            fewest = max(gate.needed - (len(inputs) - done), 1)
            for count in range(min(done, gate.needed), fewest - 1, -1):
                at_least[count] = yield (self.choose, node, at_least[count - 1], at_least[count])
        return at_least[-1]

    def below(self, top: int) -> list[int]:
        """Return the nodes from `top` down, without the two ends, each after its successors."""
        found, waiting = {NEVER, ALWAYS}, [top]
        while waiting:
            if (node := waiting.pop()) not in found:
                found.add(node)
                waiting += self.nodes[node][1:]
        return sorted(found)[2:]

    def probability(self, top: int, chances: Sequence[Any]) -> Any:
        """Return the probability of a node, from a number or an array for each of `events`."""
        found: dict[int, Any] = {NEVER: 0.0, ALWAYS: 1.0}
        for node in self.below(top):
            event, yes, no = self.nodes[node]
            found[node] = chances[event] * found[yes] + (1 - chances[event]) * found[no]
        return found[top]


def build(top: Gate) -> tuple[Diagram, int]:
    """Return a diagram of the tree, and the node of its top event.

    The size can depend exponentially on the order of the events, so several orders are tried.
    """

    @cache
    def leaves(gate: Gate | str) -> int:
        return 1 if isinstance(gate, str) else sum(map(leaves, gate.inputs))

    keys: list[Callable[[Gate | str], int]] = [lambda gate: 0, lambda gate: -leaves(gate), leaves]
    orders = dict.fromkeys(_depth_first(top, key) for key in keys)
    for steps in (MOST_STEPS // 25, MOST_STEPS):
        for order in orders:
            diagram = Diagram(list(order), steps)
            try:
                return diagram, diagram.run(diagram.of_gate, top)
            except TooLarge:
                continue
    raise InputError(
        "top: the tree is too tangled to solve exactly. Write events that belong together side by "
        "side, or give parts that share no event a fault_tree model each."
    )


def _depth_first(top: Gate, key: Callable[[Gate | str], int]) -> tuple[str, ...]:
    """Return the events as they are first met, taking each gate's inputs in the order of `key`."""
    met: dict[Gate | str, None] = {}
    waiting: list[Gate | str] = [top]
    while waiting:
        gate = waiting.pop()
        if gate not in met and isinstance(gate, Gate):
            waiting += sorted(gate.inputs, key=key)[::-1]
        met[gate] = None
    return tuple(gate for gate in met if isinstance(gate, str))
