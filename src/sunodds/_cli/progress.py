"""Progress on stderr: a bar in a terminal, a line now and then in a log."""

import contextlib
import threading
from typing import Self

import rich.progress

from sunodds._api.tracker import QUIET_SECONDS, TICK_SECONDS, Status, Tracker
from sunodds._base.activity import watched_by
from sunodds._base.units import format_duration
from sunodds._cli.console import console, say, text

_LOG_SECONDS = 10.0


class LogLines:
    """Decides when a log gets a line: once a step has lasted a second, then ever more seldom."""

    def __init__(self) -> None:
        self._name = ""
        self._began = self._next = 0.0

    def line(self, status: Status, now: float) -> str:
        if status.name != self._name:
            self._name, self._began, self._next = status.name, now, now + QUIET_SECONDS
        if not status.name or now < self._next:
            return ""
        self._next = now + max(_LOG_SECONDS, (now - self._began) / 20)
        so_far = f"running for {format_duration(now - self._began)}"
        return f"{status.name}: {status.words(now) or so_far}"


class ProgressDisplay(Tracker):
    """Shows the status from a thread of its own, since a step may report nothing for minutes."""

    def __enter__(self) -> Self:
        self._ending = threading.Event()
        show = self._show_bar if console(errors=True).is_terminal else self._show_lines
        self._stack = contextlib.ExitStack()
        self._stack.enter_context(watched_by(self))
        thread = threading.Thread(target=show, daemon=True)
        if show == self._show_bar:
            self._bar = self._stack.enter_context(_bar())
        thread.start()
        self._stack.callback(thread.join)
        return self

    def __exit__(self, *_: object) -> None:
        self._ending.set()
        self._stack.close()

    def _show_lines(self) -> None:
        lines = LogLines()
        while not self._ending.wait(TICK_SECONDS):
            if line := lines.line(self.status, self._clock()):
                say(line, errors=True)

    def _show_bar(self) -> None:
        name, task = "", self._bar.add_task("Starting", total=None, state="")
        while not self._ending.wait(TICK_SECONDS):
            status = self.status
            if status.name != name:
                self._bar.remove_task(task)
                name = status.name
                task = self._bar.add_task(text(name).plain, total=None, state="")
            # A full bar would stop its clock, although more passes may follow.
            done = None if status.share is None else min(status.share, 0.999)
            total, words = None if done is None else 1, text(status.words(self._clock())).plain
            self._bar.update(task, total=total, completed=done, state=words, refresh=True)


def _bar() -> rich.progress.Progress:
    return rich.progress.Progress(
        rich.progress.TextColumn("{task.description}", markup=False),
        rich.progress.BarColumn(),
        rich.progress.TextColumn("{task.fields[state]}", markup=False),
        rich.progress.TimeElapsedColumn(),
        console=console(errors=True),
        transient=True,
        auto_refresh=False,
    )
