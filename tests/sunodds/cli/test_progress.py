"""The time left and the lines of a log, on a made-up clock."""

import heapq
import itertools
import re
import time

import numpy as np
import pytest

from sunodds import Analysis, Analyzer, Options, Progress, Study
from sunodds._api.tracker import Status, Tracker
from sunodds._base.activity import Watcher, watched_by
from sunodds._cli.progress import LogLines, ProgressDisplay
from sunodds._running.pace import Pace


class Clock:
    now = 0.0

    def __call__(self):
        return self.now


def forecasts(rounds, workers, duration, later=0):
    """Play rounds of runs, each named by its scenario. Return (time, forecast), and the end."""
    clock, found, seen = Clock(), [], [set() for _ in range(workers)]
    pace, rest = Pace(clock), sum(map(len, rounds)) - later
    for number, runs in enumerate(rounds):
        pace.begin(runs, len(runs), {} if number else {runs[0]: later}, workers)
        queue, flying, idle = iter(runs), [], range(workers)
        while True:
            for worker, name in zip(idle, queue, strict=False):
                heapq.heappush(flying, (clock.now + duration(name, seen[worker]), worker, name))
                seen[worker].add(name)
            if not flying:
                break
            clock.now, worker, name = heapq.heappop(flying)
            pace.finished([name], worker)
            rest, idle = rest - 1, [worker]
            found.append((clock.now, pace.left(rest)))
    return found, clock.now


def study_order(scenarios, n):
    return [*scenarios, *(name for name in scenarios for _ in range(n))]


DURATIONS = {
    "each worker starts": lambda name, seen: 4 if seen else 60,
    "each worker maps each scenario": lambda name, seen: 4 if name in seen else 15,
    "later scenarios are dearer": lambda name, seen: 1 if name in "ab" else 10,
    "later scenarios are cheaper": lambda name, seen: 10 if name == "a" else 1,
}


@pytest.mark.parametrize("kind", DURATIONS)
@pytest.mark.parametrize(
    ("workers", "scenarios"), [(1, "a"), (2, "a"), (8, "a"), (1, "abcdef"), (2, "abcdefghij")]
)
def test_every_forecast_is_within_a_factor_of_two(kind, workers, scenarios):
    luck = np.random.default_rng(1)
    found, end = forecasts(
        [study_order(scenarios, 40)],
        workers,
        lambda name, seen: DURATIONS[kind](name, seen) * luck.uniform(0.85, 1.15),
    )
    judged = found[: -2 * workers]
    ratios = [left.seconds / (end - now) for now, left in judged if left]
    assert len(ratios) >= len(judged) - len(scenarios) - 3 * workers - 3
    assert min(ratios) > 0.5
    assert max(ratios) < 2
    assert not any(left for _, left in found[: workers + 1])


def test_a_fast_models_central_runs_do_not_set_the_pace_of_its_sample():
    clock = Clock()
    tracker, ratios = Tracker(clock), []
    steps = [(0.01, 1)] * 100 + [(0.1, 500)] * 100
    done = 0
    for seconds, rows in steps:
        clock.now, done = clock.now + seconds, done + rows
        tracker(Progress("hres", done, 50_100))
        if 1.7 < clock.now < 10:
            ratios.append((tracker.status.ends - clock.now) / (11 - clock.now))
    assert 0.95 < min(ratios) <= max(ratios) < 1.3


def test_a_forecast_counts_later_rounds_and_the_runs_on_each_recorded_year():
    tower = DURATIONS["each worker maps each scenario"]
    for rounds, later in [([["a"] * 8, *[["a"] * 2] * 12], 0), ([["a"] * 12, ["a"] * 18], 18)]:
        found, end = forecasts(rounds, 2, tower, later)
        known = [(left, end - now) for now, left in found[:-4] if left]
        assert len(known) > 18
        assert [left.seconds for left, _ in known] == pytest.approx([t for _, t in known], abs=4.1)
        assert known[0][0].at_most == (not later)


def test_a_step_is_timed_without_its_first_piece():
    clock = Clock()
    tracker, shown = Tracker(clock), []
    tracker.begin("Analysis summary")
    for done in range(1, 50):
        clock.now = 30 + done
        tracker.advance(done / 100, f"{done}/100 scenarios")
        shown.append(tracker.status.words(clock.now))
    assert shown[0] == "1/100 scenarios"
    assert shown[-1] == "49/100 scenarios, about 51 s left for this step"
    assert tracker.status.words(1000) == "49/100 scenarios"
    tracker(Progress("models.0", 5, 9, reused=5))
    assert tracker.status[:3] == ("Analysis summary", 5 / 9, "models.0 5/9, 5 reused")


def test_a_log_hears_of_slow_steps_only():
    lines = LogLines()
    moments = [("quick", 0), ("quick", 0.9), *(("slow", t) for t in range(1, 14))]
    written = [lines.line(Status(name), now) for name, now in moments]
    assert list(filter(None, written)) == ["slow: running for 1.0 s", "slow: running for 11 s"]


def small(**keys):
    return Study(
        inputs={"x": {"dist": "uniform", "low": 1, "high": 2}},
        models=[{"use": "formula", "outputs": {"y": "k * x"}}],
        scenarios={"grid": {"k": [1, 2, 3]}},
        sampler={"use": "lhs", "n": 10},
        **keys,
    )


def test_steps_reach_the_display_and_no_callback(tmp_path):
    heard, seen = [], []

    class Listener(Watcher):
        begin = heard.append

        def advance(self, share, state=""):
            heard.extend([state] if state else [])

    with watched_by(Listener()):
        small(analyses=["summary"]).run(out=tmp_path, progress=seen.append)
    assert heard[:4] == ["Analysis summary", "1/3 scenarios", "2/3 scenarios", "Writing the report"]
    assert "Writing results.xlsx" in heard
    assert {progress.model for progress in seen} == {"models.0 (formula)"}


def test_the_runs_of_a_rare_event_are_shown_in_each_scenario():
    shown = []

    class Recorder(Tracker):
        def advance(self, *arguments, **keys):
            super().advance(*arguments, **keys)
            shown.append(self.status)

    with watched_by(Recorder()):
        small(analyses=[{"use": "rare_event", "event": "y > 1.99 * k", "max_runs": 1000}]).run()
    shares = [status.share for status in shown]
    assert shares == sorted(shares)
    assert 0.9 < shares[-1] <= 1
    assert re.fullmatch(r"2/3 scenarios, then [\d,]+/1,000 runs", shown[-1].state)
    assert shown[-1].bound == "at most about"


def test_an_analysis_that_reports_nothing_is_shown(capsys):
    shown = []

    class Silent(Analyzer[Options]):
        per_scenario = False

        def analyze(self, context):
            for _ in itertools.takewhile(lambda _: not any(shown), range(600)):
                time.sleep(0.1)
                shown.append("Analysis Silent: running for" in capsys.readouterr().err)
            return Analysis({})

    with ProgressDisplay() as display:
        small(analyses=[Silent]).run(progress=display)
    assert any(shown)
