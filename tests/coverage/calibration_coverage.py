"""Simulation-based calibration of `calibrate_parameters` (Talts and others, 2018).

    python tests/coverage/calibration_coverage.py [REPEATS] [CASE ...]

Each repeat draws true values from the priors, simulates measurements with their errors, and
calibrates. If the posterior is right, the truth's rank among its draws is uniform, and 95% of the
intervals hold it. The errors are drawn from their full covariance matrix, written out here.
"""

import sys

import numpy as np
from scipy import stats

from sunodds_evidence import calibrate_parameters

PRIORS = {"eta": stats.beta(16, 4), "loss": stats.lognorm(0.4, scale=0.1)}
# Ten hours on each of 12 days.
HOURS = (24 * np.arange(12)[:, None] + np.arange(8, 18)).ravel()
SUN = 0.3 + 0.7 * np.sin(np.pi * (HOURS % 24 - 7.5) / 10) * np.cos(HOURS // 24) ** 2
CASES = {
    "stated": {"noise": 0.02, "serial_correlation": 0.9, "offset": 0.01},
    "estimated": {"gain": 0.02},
    "relative": {"scatter": "relative", "gain": 0.02},
    # This one is wrong on purpose: it shows what taking the hours as independent would cost.
    "ignored": {"serial_correlation": 0},
}


def predict(p):
    return p["eta"] * SUN * np.exp(-p["loss"] / SUN)


def ranks(case, seed, effective_draws=300):
    """Return the share of the draws that lie below the truth, for each parameter."""
    random, options = np.random.default_rng(seed), CASES[case]
    truth = {name: prior.rvs(random_state=random) for name, prior in PRIORS.items()}
    noise = options.get("noise", np.exp(random.uniform(np.log(0.005), np.log(0.05))))
    serial = options.get("serial_correlation") or random.integers(2) * random.uniform()
    correlation = serial ** np.abs(HOURS[:, None] - HOURS)
    errors = noise * np.linalg.cholesky(correlation) @ random.standard_normal(len(HOURS))
    true, shared = predict(truth), random.standard_normal()
    if case == "relative":
        measured = true * np.exp(errors + 0.02 * shared)
    else:
        measured = true + errors + shared * (0.01 if case == "stated" else 0.02 * true)
    found = calibrate_parameters(
        predict,
        measured,
        PRIORS,
        times=HOURS,
        effective_draws=effective_draws,
        seed=seed,
        **options,
    )
    assert found.converged
    return [np.mean(found.draws[name] < truth[name]) for name in PRIORS]


def main(repeats=200, *cases):
    for case in cases or CASES:
        found = np.array([ranks(case, seed) for seed in range(int(repeats))])
        for name, own in zip(PRIORS, found.T, strict=True):
            wide, narrow = (np.mean(np.abs(own - 0.5) < level / 2) for level in (0.95, 0.5))
            print(
                f"{case}, {name}: 95% intervals hold {wide:.1%}, 50% intervals {narrow:.1%}; "
                f"uniform ranks have p = {stats.kstest(own, 'uniform').pvalue:.2g}"
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
