"""Estimated times against the outcome: that of `sunodds check`, and those on the progress line.

    python tests/benchmarks/bench_estimates.py [CASE ...]

A case is an example or one of the made-up studies below. The target is a factor of 2.
"""

import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from bench_scenarios import write_study

from sunodds import Study
from sunodds._api.tracker import Tracker
from sunodds._base.activity import watched_by

EXAMPLES = Path(__file__).parents[2] / "examples"
MODELS = """
import time
seen = set()

def wait(key):
    time.sleep(0.4 if key in seen else 4)
    seen.add(key)

def starts(x, size):
    wait("start")
    return {"energy": x * size}

def maps(x, size):
    wait(size)
    return {"energy": x * size}

def ages(x, year):
    wait("start")
    return {"energy": x * (1 - 0.005 * year)}

def sells(energy):
    wait("sale")
    return {"income": 0.1 * energy}
"""
INPUTS = 'sampler = { use = "lhs", n = 40 }\ninputs.x = { dist = "uniform", low = 1, high = 2 }\n'
SIZE, SIZES = "inputs.size = 1\n", "scenarios.grid.size = [1, 2, 3]\n"
MADE_UP = {
    "costly_start": (SIZE, "starts"),
    "costly_start_scenarios": (SIZES, "starts"),
    "map_each_scenario": (SIZES, "maps"),
    "two_models": (SIZE, "starts", "sells"),
    "one_year_of_each": ("years = 5\n", "ages"),
}
SWEEPS = {"sweep": "default", "sweep_deciding": "deciding"}
QUICK_EXAMPLES = "simple_cost p50_to_p90 loan pv_yield microgrid microgrid_sizing workbook trough"
SECONDS = {"s": 1, "min": 60, "h": 3600}


def study_of(case, folder):
    if case in SWEEPS:
        return write_study(folder, SWEEPS[case], 1000)
    if case not in MADE_UP:
        return EXAMPLES / case / "study.toml"
    keys, *functions = MADE_UP[case]
    blocks = [f'[[models]]\nuse = "python"\nfunction = "slow.py:{name}"\n' for name in functions]
    (folder / "slow.py").write_text(MODELS)
    (folder / "study.toml").write_text(INPUTS + keys + "".join(blocks))
    return folder / "study.toml"


def run(study, out):
    """Run as the command line does, and print each forecast's share of the time that was left."""
    tracker, statuses = Tracker(), []

    def progress(event):
        tracker(event)
        statuses.append((time.monotonic(), tracker.status))

    with watched_by(tracker):
        Study.from_file(study).run(out=out, progress=progress)
    ends = {status.name: now for now, status in statuses}
    for now, status in statuses:
        # The last seconds are a matter of single runs.
        if status.ends and (left := ends[status.name] - now) > 2 and status.scope != "these runs":
            print((status.ends - now) / left)


def output_of(*arguments):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, check=True, text=True).stdout


def main():
    for case in sys.argv[1:] or [*MADE_UP, *SWEEPS, *QUICK_EXAMPLES.split(), "tower_p90"]:
        with tempfile.TemporaryDirectory() as name:
            study = study_of(case, Path(name))
            said = output_of("-m", "sunodds", "check", study)
            began = time.perf_counter()
            ratios = list(
                map(float, output_of(__file__, "--run", study, Path(name, "out")).split())
            )
            took = time.perf_counter() - began
        number, unit, rest = re.search(
            r"\(s\): ([\d.]+) (\w+), if nothing is cached.(.*)", said
        ).groups()
        estimate = float(number) * SECONDS[unit]
        line = f"{min(ratios):.2f} to {max(ratios):.2f} times" if ratios else "none"
        print(
            f"{case}: took {took:.0f} s; check said {estimate:.0f} s, {estimate / took:.2f} times; "
            f"progress line: {line}.{rest}",
            flush=True,
        )


if __name__ == "__main__":
    run(*sys.argv[2:]) if sys.argv[1:2] == ["--run"] else main()
