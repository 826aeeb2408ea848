"""What a notebook shows: a progress bar while a study runs, and figures as pictures."""

from __future__ import annotations

import contextlib
import html
import importlib
import sys
import threading
import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, ClassVar, Literal

from sunodds._api.tracker import TICK_SECONDS, Tracker
from sunodds._base.activity import watched_by, watcher
from sunodds._base.errors import InputError
from sunodds._base.units import format_duration
from sunodds.hookspecs import Progress

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Figures(dict[str, "Figure"]):
    """Figures by title, which a notebook shows one below the other."""

    def _ipython_display_(self) -> None:
        for title, figure in self.items():
            _display({"text/html": f"<b>{html.escape(title)}</b>", "text/plain": title}, raw=True)
            _display(figure)
        if not self:
            _display({"text/plain": "There are no figures."}, raw=True)


def _display(item: object, **keys: Any) -> Any:
    # IPython is no dependency: it is loaded already wherever this runs.
    return importlib.import_module("IPython.display").display(item, **keys)


def _running_cell() -> int | None:
    """Return the number of the notebook's cell; None in a script or a terminal."""
    shell: Any = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    return int(shell.execution_count) if hasattr(shell, "kernel") else None


@contextlib.contextmanager
def progress_shown(
    progress: Callable[[Progress], None] | Literal[False] | None,
) -> Iterator[Callable[[Progress], None] | None]:
    """Yield what is to hear of progress: the caller's function, or else a notebook's bar."""
    if progress and not callable(progress):
        raise InputError(
            "progress: give a function to call as runs finish, or False to hide the bar. A "
            "notebook shows the bar by itself."
        )
    cell = _running_cell()
    # A study that an analysis runs belongs to the outer study's bar.
    if progress is not None or cell is None or isinstance(watcher(), Tracker):
        yield progress or None
        return
    bar = _Bar(cell)
    with watched_by(bar), bar.shown():
        yield bar


def mention_warnings(listener: object, count: int) -> None:
    """Let a notebook's bar tell of the warnings, which a cell that shows one number would hide."""
    if count and isinstance(listener, _Bar):
        noun = "warning" if count == 1 else "warnings"
        listener.remark = f", with {count} {noun}. Read the results' attribute warnings."


class _Bar(Tracker):
    """Plain HTML that is updated in place, which needs no widgets and survives in a saved file."""

    # A loop over studies reuses its cell's bar.
    _latest: ClassVar[dict[int, Any]] = {}

    def __init__(self, cell: int) -> None:
        super().__init__()
        self._began = time.monotonic()
        self.remark = ""
        if cell not in self._latest:
            self._latest.clear()
            self._latest[cell] = _display(_drawn(0, "Starting"), raw=True, display_id=True)
        self._handle = self._latest[cell]

    @contextlib.contextmanager
    def shown(self) -> Iterator[None]:
        """Update from a thread of its own, since a step may report nothing for minutes."""
        ending = threading.Event()
        thread = threading.Thread(target=self._follow, args=(ending,), daemon=True)
        thread.start()
        finished = False
        try:
            yield
            finished = True
        finally:
            ending.set()
            thread.join()
            taken = format_duration(time.monotonic() - self._began)
            if finished:
                self._update(1, f"Finished in {taken}{self.remark}")
            else:
                self._update(self.status.share or 0, f"Stopped after {taken}")

    def _follow(self, ending: threading.Event) -> None:
        last = None
        while not ending.wait(TICK_SECONDS):
            status = self.status
            words = ": ".join(filter(None, [status.name, status.words(time.monotonic())]))
            if (now := (status.share, words or "Starting")) != last:
                self._update(*now)
                last = now

    def _update(self, share: float | None, words: str) -> None:
        self._handle.update(_drawn(share, words), raw=True)


def _drawn(share: float | None, words: str) -> dict[str, str]:
    value = "" if share is None else f' value="{share:.3f}"'
    bar = f'<progress{value} style="width: 16em; vertical-align: middle"></progress>'
    return {"text/html": f"{bar} {html.escape(words)}", "text/plain": words}
