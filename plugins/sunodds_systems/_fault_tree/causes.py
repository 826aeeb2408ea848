"""Minimal cut sets and importance, from the decision diagram of a tree."""

import heapq
from collections.abc import Iterator

from sunodds_systems._fault_tree.diagram import ALWAYS, NEVER, Diagram, Recursion


class Causes:
    """What a top event rests on, for one probability of each of the diagram's events.

    The cut sets are held as a zero-suppressed diagram, so even billions are counted without being
    listed. Each of its paths to `ALWAYS` is a cut set, of the events at which it went by "yes".
    Every method may raise `TooLarge`.
    """

    def __init__(self, diagram: Diagram, top: int, chances: list[float]) -> None:
        self._diagram, self._top, self._chances = diagram, top, chances

    def birnbaum(self) -> list[float]:
        """Return, for each event, P(top | it has occurred) - P(top | it has not)."""
        diagram, found = self._diagram, [0.0] * len(self._chances)
        reach = dict.fromkeys([NEVER, ALWAYS, *diagram.below(self._top)], 0.0) | {self._top: 1.0}
        for node in reversed(diagram.below(self._top)):
            event, yes, no = diagram.nodes[node]
            found[event] += reach[node] * diagram.run(self._only_first, yes, no)
            reach[yes] += reach[node] * self._chances[event]
            reach[no] += reach[node] * (1 - self._chances[event])
        return found

    def through(self, event: int) -> float:
        """Return the probability that some minimal cut set with this event has occurred."""
        diagram = self._diagram
        union = diagram.run(self._union, diagram.run(self._with_event, self._sets, event))
        return float(diagram.probability(union, self._chances))

    def count(self) -> int:
        """Return the number of minimal cut sets."""
        counts = {NEVER: 0, ALWAYS: 1}
        for node in self._diagram.below(self._sets):
            _, yes, no = self._diagram.nodes[node]
            counts[node] = counts[yes] + counts[no]
        return counts[self._sets]

    def likeliest(self) -> Iterator[tuple[tuple[int, ...], float]]:
        """Yield the minimal cut sets with their probabilities, the most probable first."""
        nodes, chances = self._diagram.nodes, self._chances
        best = {NEVER: 0.0, ALWAYS: 1.0}
        for node in self._diagram.below(self._sets):
            event, yes, no = nodes[node]
            best[node] = max(chances[event] * best[yes], best[no])
        waiting: list[tuple[float, tuple[int, ...], int, float]] = [(0.0, (), self._sets, 1.0)]
        while waiting:
            _, events, node, chance = heapq.heappop(waiting)
            # Following the best path to its end keeps equally likely sets from piling up.
            while node != ALWAYS:
                event, yes, no = nodes[node]
                taken = ((*events, event), yes, chance * chances[event])
                if no != NEVER:
                    left = (events, no, chance)
                    if chances[event] * best[yes] < best[no]:
                        taken, left = left, taken
                    heapq.heappush(waiting, (-left[2] * best[left[1]], *left))
                events, node, chance = taken
            yield events, chance

    @property
    def _sets(self) -> int:
        return int(self._diagram.run(self._minimal, self._top))

    def _only_first(self, first: int, second: int) -> Recursion:
        """P(`first` and not `second`), where `second` implies `first`. No digits cancel."""
        if first == second or (first, second) == (ALWAYS, NEVER):
            return float(first != second)
        event, if_yes, if_no = self._diagram.branches(first, second)
        yes = yield (self._only_first, *if_yes)
        no = yield (self._only_first, *if_no)
        return self._chances[event] * yes + (1 - self._chances[event]) * no

    def _family(self, event: int, having: int, lacking: int) -> int:
        return lacking if having == NEVER else self._diagram.stored(event, having, lacking)

    def _minimal(self, node: int) -> Recursion:
        """The minimal cut sets of a node: an event joins those that would not do without it."""
        if node in (NEVER, ALWAYS):
            return node
        event, yes, no = self._diagram.nodes[node]
        lacking = yield (self._minimal, no)
        having = yield (self._except, (yield (self._minimal, yes)), lacking)
        return self._family(event, having, lacking)

    def _except(self, sets: int, others: int) -> Recursion:
        if sets in (NEVER, others):
            return NEVER
        if others == NEVER:
            return sets
        event, yes, no = self._diagram.nodes[sets]
        other_event, other_yes, other_no = self._diagram.nodes[others]
        if other_event < event:
            return (yield (self._except, sets, other_no))
        if event < other_event:
            return self._family(event, yes, (yield (self._except, no, others)))
        having = yield (self._except, yes, other_yes)
        return self._family(event, having, (yield (self._except, no, other_no)))

    def _with_event(self, sets: int, wanted: int) -> Recursion:
        event, yes, no = self._diagram.nodes[sets]
        if event >= wanted:
            return self._family(event, yes, NEVER) if event == wanted else NEVER
        having = yield (self._with_event, yes, wanted)
        return self._family(event, having, (yield (self._with_event, no, wanted)))

    def _union(self, sets: int) -> Recursion:
        """The ordinary node for: any of these sets has occurred."""
        if sets in (NEVER, ALWAYS):
            return sets
        event, having, lacking = self._diagram.nodes[sets]
        no = yield (self._union, lacking)
        yes = yield (self._diagram.choose, (yield (self._union, having)), ALWAYS, no)
        return yes if yes == no else self._diagram.stored(event, yes, no)
