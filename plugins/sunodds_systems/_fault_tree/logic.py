"""Reads the text of gates, such as "(a or b) and at_least(2, c, d, e)"."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

from sunodds import InputError, suggest

_TOKEN = re.compile(r"""'[^']*'|"[^"]*"|\w[\w.-]*|\S""")
_GRAMMAR = "Join names with and, or, brackets and at_least(2, a, b, c). Quote a name with spaces."


@dataclass(frozen=True, eq=False)
class Gate:
    """It fails when at least `needed` of its inputs do, which are gates or the names of events."""

    needed: int
    inputs: tuple["Gate | str", ...]


def read_tree(
    top: str, gates: Mapping[str, str], events: Collection[str], stand_ins: Mapping[str, Gate]
) -> tuple[Gate, set[str]]:
    """Return the top gate, and the names of the gates and events under it.

    Parameters
    ----------
    top, gates
        The text of the top event, and of each named gate.
    events
        The names of the basic events.
    stand_ins
        Gates that take the place of some events.
    """
    read: dict[str, Gate | str] = {name: stand_ins.get(name, name) for name in events}
    used: set[str] = set()

    def resolve(name: str, place: str) -> Gate | str:
        if name not in read:
            if name not in gates:
                hint = suggest(name, [*events, *gates], otherwise="Add it under events.")
                raise InputError(f"{place}: there is no event or gate {name}. {hint}")
            if name in used:
                raise InputError(f"{place}: {name} is among its own causes. Remove the loop.")
            used.add(name)
            read[name] = _Reader(gates[name], f"gates.{name}", resolve).whole()
        used.add(name)
        return read[name]

    return Gate(1, (_Reader(top, "top", resolve).whole(),)), used


class _Reader:
    """Reads one text by recursive descent. As usual, `and` binds more tightly than `or`."""

    def __init__(self, text: str, place: str, resolve: Callable[[str, str], Gate | str]) -> None:
        self._ahead: list[str] = ["", *reversed(_TOKEN.findall(text))]
        self._place, self._resolve = place, resolve

    def whole(self) -> Gate | str:
        found = self._any()
        self._expect("")
        return found

    def _any(self) -> Gate | str:
        inputs = self._joined("or", self._all)
        return Gate(1, inputs) if len(inputs) > 1 else inputs[0]

    def _all(self) -> Gate | str:
        inputs = self._joined("and", self._single)
        return Gate(len(inputs), inputs) if len(inputs) > 1 else inputs[0]

    def _joined(self, word: str, item: Callable[[], Gate | str]) -> tuple[Gate | str, ...]:
        items = [item()]
        while self._takes(word):
            items.append(item())
        return tuple(items)

    def _single(self) -> Gate | str:
        if self._takes("("):
            found = self._any()
            self._expect(")")
            return found
        if self._takes("at_least"):
            return self._vote()
        if self._takes("not"):
            raise InputError(
                f'{self._place}: "not" is not supported, since cut sets assume that no failure '
                "helps. Leave it out, which errs on the safe side, or use the markov model."
            )
        token = self._ahead[-1]
        quoted = len(token) > 1 and token[0] in "'\""
        if not (quoted or re.match(r"\w", token)) or token.lower() in ("and", "or"):
            raise self._misplaced("a name")
        self._ahead.pop()
        return self._resolve(token[1:-1] if quoted else token, self._place)

    def _vote(self) -> Gate:
        self._expect("(")
        if not self._ahead[-1].isdecimal():
            raise self._misplaced("a whole number")
        needed = int(self._ahead.pop())
        self._expect(",")
        inputs = self._joined(",", self._any)
        self._expect(")")
        if not 1 <= needed <= len(inputs):
            raise InputError(
                f"{self._place}: at_least asks for {needed} failures among {len(inputs)} inputs. "
                f"Give a number from 1 to {len(inputs)}."
            )
        if len(set(inputs)) < len(inputs):
            raise InputError(
                f"{self._place}: at_least lists one name twice, which would count one failure as "
                "two. Give each unit an event of its own."
            )
        return Gate(needed, inputs)

    def _takes(self, word: str) -> bool:
        if found := self._ahead[-1].lower() == word:
            self._ahead.pop()
        return found

    def _expect(self, word: str) -> None:
        if not self._takes(word):
            raise self._misplaced(f'"{word}"' if word else '"and" or "or"')

    def _misplaced(self, wanted: str) -> InputError:
        found = f'it has "{self._ahead[-1]}"' if self._ahead[-1] else "it ends"
        return InputError(f"{self._place}: {found} where {wanted} should come. {_GRAMMAR}")
