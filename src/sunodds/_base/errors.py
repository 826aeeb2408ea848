"""The exceptions of sunodds, and helpers that make their messages useful."""

import difflib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager

from sunodds._base.code_places import where_raised


class SunoddsError(Exception):
    """This is the base class of every error that sunodds raises on purpose."""

    def _render_traceback_(self) -> list[str]:
        # IPython shows this in place of the traceback, whose frames in sunodds help no user.
        return [f"{type(self).__name__}: {self}"]


class InputError(SunoddsError, ValueError):
    """The study, a file or an argument is wrong in a way that the user can correct.

    Parameters
    ----------
    *problems
        One message for each fault, naming its place, its cause and a remedy.

    Attributes
    ----------
    problems : tuple of str
        The messages. `str(error)` gives them one to a line.
    """

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class RunFailed(SunoddsError):
    """A model raises this to fail a run with a plain message. The study goes on without it."""


class Problems:
    """Collects input errors, so that the user sees them all at once."""

    def __init__(self) -> None:
        self.found: dict[str, None] = {}

    def add(self, problem: str) -> None:
        self.found[problem] = None

    @contextmanager
    def at(self, place: str = "") -> Iterator[None]:
        """Catch an InputError and keep its problems, prefixed with `place`."""
        try:
            with errors_at(place):
                yield
        except InputError as error:
            self.found |= dict.fromkeys(error.problems)

    def raise_any(self) -> None:
        if self.found:
            raise InputError(*self.found)


@contextmanager
def errors_at(place: str) -> Iterator[None]:
    """Say where in the study a fault lies, for every `InputError` raised in a `with` block.

    Parameters
    ----------
    place
        The key of the study, such as "wind.curve". It is put before each message.
    """
    try:
        yield
    except InputError as error:
        if not place:
            raise
        raise InputError(*(f"{place}: {text}" for text in error.problems)) from error.__cause__


@contextmanager
def as_input_error(what: str) -> Iterator[None]:
    """Turn any fault in a user's or a plugin's code into an InputError that starts with `what`."""
    try:
        yield
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"{what}: {explain_with_line(error)}") from error


def suggest(
    name: str, choices: Iterable[str] | Mapping[str, str], otherwise: str | None = None
) -> str:
    """Word the remedy for a name that the user may have misspelled.

    Parameters
    ----------
    name
        What the user wrote.
    choices
        The valid names. A mapping gives each a note, which is shown in brackets.
    otherwise
        What to say if no choice is close. By default the choices are listed, if they are few.

    Returns
    -------
    str
        A sentence such as "Did you mean tilt?", or "" if there is nothing useful to say.
    """
    by_folded = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(name.casefold(), by_folded, n=1)
    if nearest:
        choice = by_folded[nearest[0]]
        note = choices[choice] if isinstance(choices, Mapping) else ""
        return f"Did you mean {choice}{f' ({note})' if note and isinstance(note, str) else ''}?"
    if otherwise is not None:
        return otherwise
    if 0 < len(by_folded) <= 25:
        return f"Choose from: {', '.join(by_folded.values())}."
    return ""


def listed(names: Iterable[object], most: int = 5) -> str:
    """Join names for a message.

    Parameters
    ----------
    names
        The names, or anything that prints as one.
    most
        How many to spell out before the rest are only counted.

    Returns
    -------
    str
        Such as "a, b and c", or "a, b and 7 more".
    """
    words = list(map(str, names))
    # The names of a grid's scenarios hold commas.
    separator = "; " if any("," in word for word in words) else ", "
    if len(words) > most:
        words = [*words[:most], f"{len(words) - most:,} more"]
    return " and ".join(filter(None, [separator.join(words[:-1]), *words[-1:]]))


def explain(error: BaseException) -> str:
    """Return one message for any exception; only unexpected kinds show their type."""
    return str(error) if isinstance(error, SunoddsError) else f"{type(error).__name__}: {error}"


def explain_with_line(error: BaseException) -> str:
    """Explain an exception of a plugin or a user's model. An unexpected one names its line."""
    # A SyntaxError names its own.
    place = "" if isinstance(error, SunoddsError | SyntaxError) else where_raised(error)
    return f"{explain(error)} ({place})" if place else explain(error)
