"""A 50 ms model on 2 workers with the cache on, against the same calls in a plain loop."""

import argparse
import tempfile
import time

import sunodds

WORKERS = 2


def plant(x):
    end = time.perf_counter() + 0.05
    while time.perf_counter() < end:
        pass
    return {"y": x}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    runs = parser.parse_args().runs

    began = time.perf_counter()
    for _ in range(40):
        plant(0.5)
    ideal = (time.perf_counter() - began) / 40 * runs / WORKERS

    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        inputs = {"x": {"dist": "uniform", "low": 0, "high": 1}}
        study = sunodds.Study(inputs=inputs, models=[plant], sampler={"n": runs})
        study.run(workers=WORKERS, out=folder)
        taken = time.perf_counter() - began
    print(
        f"{runs} runs: ideal {ideal:.1f} s, sunodds {taken:.1f} s with imports, analyses and report"
    )
    print(f"share of the ideal throughput: {ideal / taken:.1%} (target: at least 90%)")


if __name__ == "__main__":
    main()
