"""examples/microgrid_sizing from the command line: 100 sizes with 500 stochastic years each."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

STUDY = Path(__file__).parents[2] / "examples" / "microgrid_sizing" / "study.toml"


def run(*options):
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "sunodds", "run", STUDY, "--out", folder, "--workers", "2"]
        start = time.perf_counter()
        done = subprocess.run([*command, "--json", *options], capture_output=True, check=True)
        return time.perf_counter() - start, json.loads(done.stdout)


def main():
    seconds, _ = run("--set", "sampler.n=8")
    print(f"8 years of each size, which also compiles the kernel if need be: {seconds:.1f} s")
    seconds, document = run()
    designs = document["analyses"]["pareto"]["designs"]
    print(
        f"{len(designs)} sizes, {document['runs']['ok']:,} years, report included: {seconds:.1f} s "
        f"(target: under 60 s on 2 cores); {sum(row['optimal'] for row in designs)} on the front"
    )


if __name__ == "__main__":
    main()
