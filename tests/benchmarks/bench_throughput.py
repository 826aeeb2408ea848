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

    loading = time.perf_counter()
    inputs = {"x": {"dist": "uniform", "low": 0, "high": 1}}
    study = sunodds.Study(inputs=inputs, models=[plant], sampler={"n": runs})
    with tempfile.TemporaryDirectory() as folder:
        times = [time.perf_counter()]
        study.run(workers=WORKERS, out=folder, progress=lambda _: times.append(time.perf_counter()))
        whole = time.perf_counter() - loading
    running = times[-1] - times[0]
    print(f"{runs} runs: ideal {ideal:.1f} s; {running:.1f} s to the last stored run")
    print(f"share of the ideal throughput: {ideal / running:.1%} (target: at least 90%)")
    print(f"with imports, analyses and report: {whole:.1f} s, {ideal / whole:.1%}")


if __name__ == "__main__":
    main()
