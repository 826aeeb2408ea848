"""The words and signs of a text format, with their lines for messages."""

import re

from sunodds import InputError


class Tokens:
    """Reads words, quoted strings and `signs`. Commas and what matches `comment` are skipped."""

    def __init__(self, text: str, signs: str, comment: str) -> None:
        sign = re.escape(signs)
        word = rf'(?:(?!{comment})[^\s,"{sign}])+'
        pattern = rf'{comment}|(?P<token>"(?:[^"\\]|\\.)*"|[{sign}"]|{word})'
        self._text, self._signs, self._at = text, {*signs, '"'}, 0
        self._found = [each for each in re.finditer(pattern, text, re.DOTALL) if each["token"]]

    @property
    def next(self) -> str:
        """The next token as it is written, or "" at the end."""
        return self._found[self._at]["token"] if self._at < len(self._found) else ""

    def error(self, expected: str) -> InputError:
        if not self.next:
            return InputError(f"it ends where {expected} should follow. Check that it is whole.")
        line = self._text.count("\n", 0, self._found[self._at].start()) + 1
        found = self.next[:40] if self.next.isprintable() else "a hidden character"
        return InputError(f"line {line} has {found} where {expected} should stand. Correct it.")

    def skips(self, token: str) -> bool:
        """Pass the next token if it is this one, and say whether it was."""
        found = self.next == token
        self._at += found
        return found

    def expect(self, token: str) -> None:
        if not self.skips(token):
            raise self.error(token)

    def word(self, expected: str = "a name") -> str:
        if not (token := self.next) or token in self._signs:
            raise self.error(expected)
        self._at += 1
        return token[1:-1].replace('\\"', '"') if token.startswith('"') else token

    def words(self, end: str, ignored: str = "") -> list[str]:
        """Read words up to and including the sign `end`, passing over the `ignored` signs."""
        found = []
        while not self.skips(end):
            if not any(map(self.skips, ignored)):
                found.append(self.word(end))
        return found

    def skip_past(self, end: str) -> None:
        while not self.skips(end):
            if not self.next:
                raise self.error(end)
            self._at += 1
