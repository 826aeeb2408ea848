"""The memory of one worker over many runs of SAM's empirical trough at Daggett.

    python bench_worker_memory.py [--runs 2000]

With 2,000 runs it takes about 5 minutes. Every run has weather of its own, as dni_scale varies.
"""

import argparse
import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import psutil

import sunodds

ALLOWED_GROWTH = 0.05


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=2000)
    count = parser.parse_args().runs
    weather = Path(os.environ["SUNODDS_TEST_DATA"]) / "weather" / "daggett-tmy.csv"
    study = sunodds.Study(
        inputs={
            "dni_scale": {"dist": "uniform", "low": 0.9, "high": 1.1},
            "MirRef": {"dist": "uniform", "low": 0.92, "high": 0.95},
        },
        models=[{"use": "sam_trough", "fidelity": "empirical", "weather": weather}],
        sampler={"use": "lhs", "n": count},
        analyses=[],
    )
    megabytes, workers = [], set()

    def measure(progress):
        if progress.done and progress.total >= count:
            children = psutil.Process().children(recursive=True)
            worker = max(children, key=lambda child: child.memory_info().rss)
            workers.add(worker.pid)
            megabytes.append(worker.memory_info().rss / 1e6)

    with tempfile.TemporaryDirectory() as folder:
        runs = study.run(workers=1, out=folder, progress=measure).runs
    tenths = [float(np.median(part)) for part in np.array_split(megabytes, 10)]
    growth = tenths[-1] / tenths[0] - 1
    good = int((runs["status"] == "ok").sum())
    print(f"{good} of {count} runs good, in {len(workers)} worker process (target 1)")
    print("MB in each tenth of the runs:", " ".join(f"{size:.1f}" for size in tenths))
    print(f"growth from first to last tenth: {growth:.1%} (target under {ALLOWED_GROWTH:.0%})")
    return 0 if growth < ALLOWED_GROWTH and len(workers) == 1 and good == count else 1


if __name__ == "__main__":
    sys.exit(main())
