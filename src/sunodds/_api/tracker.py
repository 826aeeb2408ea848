"""Follows a study's progress and the time left, for a terminal or a notebook to show."""

import time
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from sunodds._base.activity import Watcher
from sunodds._base.units import format_duration
from sunodds.hookspecs import Progress

QUIET_SECONDS = 1.0
TICK_SECONDS = 0.2


class Status(NamedTuple):
    """`ends` is the time by the clock at which `scope` should be done, if that is known."""

    name: str
    share: float | None = None
    state: str = ""
    ends: float | None = None
    scope: str = "this step"
    bound: str = "about"

    def words(self, now: float) -> str:
        if self.ends is None or self.ends <= now:
            return self.state
        return (
            f"{self.state}, {self.bound} {format_duration(self.ends - now)} left for {self.scope}"
        )


class Tracker(Watcher):
    """Keeps the `status` of what is going on, from the progress of models and of other steps."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self.status = Status("")
        self._clock = clock
        self._step = ""
        self._next_update = 0.0
        self._rates: dict[str, _Rate] = {}

    def begin(self, step: str) -> None:
        self._step, self._rates = step, {}
        self.status = Status(step)

    def advance(self, share: float, state: str = "", *, at_most: bool = False) -> None:
        ends, bound = self._ends(self._step, share), "at most about" if at_most else "about"
        self.status = Status(self._step, share, state or f"{share:.0%}", ends, bound=bound)

    def __call__(self, progress: Progress) -> None:
        now, rest = self._clock(), progress.total - progress.done
        # Quick runs are reported by the thousand.
        if now < self._next_update and rest and progress.done > progress.reused:
            return
        self._next_update = now + TICK_SECONDS / 2
        share = progress.done / max(progress.total, 1)
        state = f"{progress.done:,}/{progress.total:,}"
        for count, word in ((progress.reused, "reused"), (progress.failed, "failed")):
            state += f", {count:,} {word}" if count else ""
        status = Status(progress.model, share, state, self._ends(progress.model, share))
        if self.forecast:
            left = self.forecast(rest)
            status = status._replace(ends=left and now + left.seconds, scope="this model")
            status = status._replace(bound="at most about" if left and left.at_most else "about")
        if self._step:
            state = f"{progress.model} {state}"
            status = status._replace(name=self._step, state=state, scope="these runs")
        self.status = status

    def _ends(self, name: str, share: float) -> float | None:
        rate = self._rates.get(name)
        if rate is None or share < rate.share or rate.share == 1:
            rate = self._rates[name] = _Rate()
        return rate.ends(self._clock(), share)


class _Rate:
    """Extends the pace of the later half of the time. Imports and central runs slow the start."""

    def __init__(self) -> None:
        self.share = self._began = 0.0
        self._marks: deque[tuple[float, float]] = deque()

    def ends(self, now: float, share: float) -> float | None:
        marks = self._marks
        if share > self.share:
            self._began = self._began if marks else now
            marks.append((now, share))
        self.share = share
        if len(marks) < 3 or now - self._began < QUIET_SECONDS:
            return None
        while len(marks) > 3 and marks[1][0] <= (self._began + now) / 2:
            marks.popleft()
        then, before = marks[0]
        return now + (now - then) * (1 - share) / (share - before)
