"""A million formula runs with `summary` and `stepwise`, against a script and EMA Workbench.

Each case runs in a fresh process and is timed after its imports, as the best of three. The whole
benchmark takes about a minute and a half. `--cpu` uses CPU time, for a busy machine.
"""

import json
import subprocess
import sys
import time
from pathlib import Path

RUNS = 1_000_000
# EMA Workbench evaluates row by row, so its time for a million is scaled up from this many.
EMA_RUNS = 20_000
STUDY = Path(__file__).parents[2] / "examples" / "simple_cost" / "study.toml"
RANGES = {
    "capital": (28.4e6, 37.3e6),
    "om": (3.6e6, 5.4e6),
    "energy": (2.96e8, 4.44e8),
    "availability": (0.85, 0.95),
}


def lec(capital, om, energy, availability):
    return (capital + om) / (energy * availability)


def by_hand(runs):
    import numpy as np
    from scipy import stats

    def work():
        unit = stats.qmc.LatinHypercube(len(RANGES), rng=1).random(runs)
        inputs = stats.qmc.scale(unit, *zip(*RANGES.values(), strict=True))
        cost = lec(*inputs.T)
        found = {"mean": cost.mean(), "std": cost.std(ddof=1)}
        found["p90"] = np.percentile(cost, [50, 75, 90, 95, 99])[2]
        matrix = np.corrcoef([stats.rankdata(column) for column in (*inputs.T, cost)])

        def r2(chosen):
            cross = matrix[chosen, -1]
            return cross @ np.linalg.solve(matrix[np.ix_(chosen, chosen)], cross)

        chosen = []
        while rest := [index for index in range(len(RANGES)) if index not in chosen]:
            chosen.append(max(rest, key=lambda index: r2([*chosen, index])))
        return found | {"r2": r2(chosen)}

    return work


def _study_work(build):
    def work():
        analyses = build().run().analyses
        table = analyses["summary"]["exceedance"]
        p90 = table.loc[table["p"] == 90, "value"].iloc[0]
        return {"p90": p90, "r2": analyses["stepwise"]["steps"]["r2"].iloc[-1]}

    return work


def with_sunodds(runs):
    from sunodds import Study

    Study.from_file(STUDY).run()
    return _study_work(lambda: Study.from_file(STUDY, {"sampler.n": runs}))


def with_inputs(count):
    from sunodds import Study

    Study.from_file(STUDY).run()
    inputs = {f"x{i}": {"dist": "uniform", "low": 0, "high": i + 1} for i in range(count)}
    models = [{"use": "formula", "outputs": {"y": " + ".join(inputs)}}]
    return _study_work(lambda: Study(inputs=inputs, models=models, sampler={"n": RUNS // 10}))


def with_ema(runs):
    import ema_workbench as ema

    model = ema.Model("cost", function=lambda **inputs: {"lec": lec(**inputs)})
    model.uncertainties = [ema.RealParameter(name, *ends) for name, ends in RANGES.items()]
    model.outcomes = [ema.ScalarOutcome("lec")]
    return lambda: {"mean": ema.perform_experiments(model, runs)[1]["lec"].mean()}


def peak_bytes():
    if sys.platform == "win32":
        import psutil

        return psutil.Process().memory_info().peak_wset
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


def child(case, size):
    clock = time.process_time if "--cpu" in sys.argv else time.perf_counter
    work, times = globals()[case](size), []
    for _ in range(3):
        start = clock()
        found = work()
        times.append(clock() - start)
    print(json.dumps({**found, "seconds": min(times), "bytes": peak_bytes()}))


def measure(case, size):
    command = [sys.executable, __file__, "--child", case.__name__, str(size), *sys.argv[1:]]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(done.stderr)
    return json.loads(done.stdout.splitlines()[-1])


def main():
    script, ours = measure(by_hand, RUNS), measure(with_sunodds, RUNS)
    if abs(ours["p90"] / script["p90"] - 1) > 1e-3 or abs(ours["r2"] - script["r2"]) > 1e-3:
        sys.exit(f"The answers differ: {ours} and {script}")
    ema = measure(with_ema, EMA_RUNS)["seconds"] * RUNS / EMA_RUNS
    tenth = measure(with_sunodds, RUNS // 10)["seconds"]
    few, many = (measure(with_inputs, count)["seconds"] for count in (10, 100))
    seconds = ours["seconds"]
    print(f"sunodds {seconds:.2f} s, script {script['seconds']:.2f} s, EMA Workbench {ema:.0f} s")
    print(f"100,000 runs: {tenth:.2f} s; with 10 inputs {few:.2f} s; with 100 inputs {many:.2f} s")
    # Ranking costs n log n, and the correlation matrix n k², with a far smaller constant.
    figures = [
        ("time over the script's", seconds / script["seconds"], "at most", 3),
        ("peak memory, GB", ours["bytes"] / 1e9, "at most", 1),
        ("speed over EMA Workbench's", ema / seconds, "at least", 20),
        ("time for ten times the runs", seconds / tenth, "at most", 15),
        ("time for ten times the inputs", many / few, "at most", 15),
    ]
    missed = False
    for name, value, side, target in figures:
        met = value <= target if side == "at most" else value >= target
        missed |= not met
        print(f"{name}: {value:.2f} (target {side} {target}){'' if met else ' MISSED'}")
    sys.exit(missed)


if __name__ == "__main__":
    child(sys.argv[2], int(sys.argv[3])) if "--child" in sys.argv else main()
