"""What sunodds adds to each run of a function by row, beside EMA Workbench.

CPU time includes all child processes. The cost of a further run is the slope between a small study
and a large one, each the best of `--repeats`, with the cases taking turns. A whole time is that of
a fresh Python, with its imports. sunodds keeps its cache on disk; its result files, which EMA
Workbench does not write, are timed apart.
"""

import argparse
import contextlib
import io
import json
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

FILES = {
    "plant.py": """
from pathlib import Path

def idle(x):
    return {"y": x}

def six(x, a, b, c, d, e):
    return {"y": x, "cost": a * b + c, "lec": d / (1 + e)}

def drawing(x, rng):
    return {"y": x, "noise": rng.random()}

def reader(x):
    return {"y": x * sum(float(p.read_text()) for p in Path(__file__).parent.glob("*.txt"))}
""",
    "sim.py": "import sys; open('outputs.json', 'w').write('{\"y\": %s}' % sys.argv[1])",
    **{f"{index}.txt": "0.2" for index in range(5)},
}
SCRIPT = Path(__file__).resolve()
SMALL = 20
# A label, the function that times it, the model, the workers, and the share of --runs that it gets.
COMPARED = [
    ("EMA Workbench, sequential", "with_ema", "idle", 1, 1),
    ("sunodds, 1 worker", "with_sunodds", "idle", 1, 1),
    ("EMA Workbench, 2 processes", "with_ema", "idle", 2, 1),
    ("sunodds, 2 workers", "with_sunodds", "idle", 2, 1),
    ("sunodds, all runs reused", "reused", "idle", 1, 1),
    ("EMA Workbench, 6 inputs and 3 outputs", "with_ema", "six", 1, 1),
    ("sunodds, 6 inputs and 3 outputs", "with_sunodds", "six", 1, 1),
]
OTHERS = [
    ("with a progress callback", "watched", "idle", 1, 1),
    ("a function with rng", "with_sunodds", "drawing", 1, 1),
    ("a function that globs and reads 5 files", "with_sunodds", "reader", 1, 0.05),
    ("a command that starts Python", "with_sunodds", "command", 1, 0.005),
]


def clocks():
    """Return wall and CPU seconds. A child counts once it has ended."""
    return np.array([time.perf_counter(), sum(psutil.Process().cpu_times()[:4])])


def with_ema(model, workers, runs):
    import ema_workbench as ema

    sys.path.insert(0, str(Path.cwd()))
    peer = ema.Model("plant", function=getattr(__import__("plant"), model))
    names, outputs = ("xabcde", ["y", "cost", "lec"]) if model == "six" else ("x", ["y"])
    peer.uncertainties = [ema.RealParameter(name, 0, 1) for name in names]
    peer.outcomes = [ema.ScalarOutcome(name) for name in outputs]
    began = clocks()
    pool = ema.MultiprocessingEvaluator(peer, workers) if workers > 1 else None
    with pool or ema.SequentialEvaluator(peer) as evaluator:
        inputs, outcomes = evaluator.perform_experiments(runs)
    taken = clocks() - began
    assert np.array_equal(inputs["x"], outcomes["y"])
    return taken, np.zeros(2)


def with_sunodds(model, workers, runs, keep=False, progress=None):
    import sunodds
    from sunodds._api.folder import Folder

    def timed_write(*arguments, **keys):
        marks.append(clocks())
        return write(*arguments, **keys) if "--whole" in sys.argv else []

    block = {"use": "python", "function": f"plant.py:{model}"}
    if model == "command":
        block = {"use": "command", "command": [sys.executable, "{study_dir}/sim.py", "{{x}}"]}
    if model == "six":
        # Costs that are not marked as such draw warnings, which every run would carry.
        block["outputs"] = {name: {"better": "lower"} for name in ("cost", "lec")}
    names = "xabcde" if model == "six" else "x"
    inputs = {name: {"dist": "uniform", "low": 0, "high": 1} for name in names}
    if not keep:
        shutil.rmtree("results", ignore_errors=True)
    write, Folder.write, marks = Folder.write, timed_write, [clocks()]
    study = sunodds.Study(inputs=inputs, models=[block], sampler={"n": runs}, analyses=[])
    table = study.run(workers=workers, out="results", progress=progress).runs
    Folder.write = write
    assert np.allclose(table["x"], table["y"])
    return marks[1] - marks[0], clocks() - marks[1]


def watched(model, workers, runs):
    return with_sunodds(model, workers, runs, progress=lambda _: None)


def reused(model, workers, runs):
    if "--whole" not in sys.argv:
        with_sunodds(model, workers, runs)
    return with_sunodds(model, workers, runs, keep=True)


def further_run(cases, runs, repeats):
    """Return each case's wall and CPU time for one more run, in µs."""
    extra = np.array([round(case[-1] * runs) for case in cases])
    times = np.zeros((repeats, len(cases), 2, 2))
    for repeat, at, large in np.ndindex(times.shape[:3]):
        _, work, model, workers, _ = cases[at]
        with contextlib.redirect_stderr(io.StringIO()):
            taken, _ = globals()[work](model, workers, SMALL + large * int(extra[at]))
        times[repeat, at, large] = taken
    best = times.min(axis=0)
    return 1e6 * (best[:, 1] - best[:, 0]) / extra[:, None]


def whole(*case):
    began = clocks()
    command = [sys.executable, SCRIPT, "--whole", json.dumps(case)]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    files = np.array(json.loads(done.stdout.splitlines()[-1]))
    words = "whole {:.1f} s, CPU {:.1f} s".format(*clocks() - began - files)
    return words + (f"; result files {files[0]:.1f} s more" if files.any() else "")


def call_with_open_workers(rows):
    import pandas as pd

    import sunodds
    from sunodds._running.runner import Runner

    inputs = {"x": {"dist": "uniform", "low": 0, "high": 1}}
    study = sunodds.Study(inputs=inputs, models=[lambda x: {"y": x}], sampler={"n": 2}, analyses=[])
    tables = [pd.DataFrame({"x": x}) for x in np.random.default_rng(1).random((210, rows))]
    with Runner(workers=2) as runner:
        chain, times = sunodds.Chain(study._plan.scenarios[0], runner), []
        for table in tables:
            began = time.perf_counter()
            chain.evaluate(table)
            times.append(time.perf_counter() - began)
    return np.median(times)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=20_000)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--whole", type=json.loads, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.whole:
        work, *arguments = options.whole
        print(json.dumps(globals()[work](*arguments)[1].tolist()))
        return
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for file, text in FILES.items():
            Path(file).write_text(text)
        costs = further_run([*COMPARED, *OTHERS], options.runs, options.repeats)
        for case, (wall, cpu) in zip([*COMPARED, *OTHERS], costs, strict=True):
            ending = f"; {whole(*case[1:4], options.runs)}" if case in COMPARED else ""
            print(f"{case[0]}: a further run {wall:,.0f} µs, CPU {cpu:,.0f} µs{ending}", flush=True)
    for rows in (1, 10, 100):
        print(f"open workers, a call of {rows}: {1000 * call_with_open_workers(rows):.1f} ms")
    for ours, peer in ((1, 0), (3, 2), (6, 5)):
        wall, cpu = costs[ours] / costs[peer]
        print(f"{COMPARED[ours][0]}: {wall:.2f} of the peer's cost, CPU {cpu:.2f} (target 1)")


if __name__ == "__main__":
    main()
