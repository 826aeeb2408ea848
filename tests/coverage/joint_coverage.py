"""How often the 95% intervals of the mean and of P90 hold the truth, with inputs drawn together."""

import sys
import tempfile

import numpy as np
import pandas as pd

from sunodds import Study

NORMAL = {"dist": "normal", "mean": 0, "sd": 1}
JOINT = {"dist": "joint", "file": "ridge.csv"}
CLAYTON = {"between": ["a", "b"], "copula": "clayton", "kendall": 0.5}
MODEL = {"use": "formula", "outputs": {"y": "a + b + 0.03 * e"}}
CASES = {
    "a table with a correlation of -0.998": {"inputs": {"a": JOINT, "b": JOINT, "e": NORMAL}},
    "Clayton": {"inputs": dict.fromkeys("abe", NORMAL), "correlations": [CLAYTON]},
}


def coverage(folder, keys, repeats):
    many = Study(study_dir=folder, sampler={"use": "sobol", "n": 2**19}, **keys).sample()
    y, hits = many.eval(MODEL["outputs"]["y"]), []
    for seed in range(1, repeats + 1):
        study = Study(
            study_dir=folder,
            seed=seed,
            sampler={"n": 200},
            models=[MODEL],
            analyses=["summary"],
            **keys,
        )
        tables = study.run().analyses["summary"]
        p90, mean = tables["exceedance"].set_index("p").loc[90], tables["statistics"].iloc[0]
        hits.append(
            [
                mean["mean_low"] <= y.mean() <= mean["mean_high"],
                p90["low"] <= y.quantile(0.1) <= p90["high"],
            ]
        )
    return np.mean(hits, axis=0)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        rows = np.random.default_rng(0).multivariate_normal([0, 0], [[1, -0.998], [-0.998, 1]], 500)
        pd.DataFrame(rows, columns=["a", "b"]).to_csv(f"{folder}/ridge.csv", index=False)
        for name, keys in CASES.items():
            print(name, coverage(folder, keys, int(sys.argv[1])), flush=True)
