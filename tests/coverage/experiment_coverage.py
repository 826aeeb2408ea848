"""How often the intervals of `decision`'s experiments hold the exact value.

python tests/coverage/experiment_coverage.py [REPEATS RUNS]
"""

import sys

import numpy as np
from scipy import stats

import sunodds

SCORES = stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000)
RATE = {"dist": "normal", "mean": 0.7, "sd": 0.3}
NOISE = {"dist": "normal", "mean": 0, "sd": 1}
FLASH = {"input": "rate", "sd": 1, "shared_sd": 0.2, "n": 10}
SEISMIC = {
    "dry": {"closed": 0.1, "open": 0.3, "diffuse": 0.6},
    "wet": {"closed": 0.3, "open": 0.4, "diffuse": 0.3},
    "soaking": {"closed": 0.5, "open": 0.4, "diffuse": 0.1},
}


def study(profit, inputs, test, *, choices=(1, 0), n=1000, use="lhs", utility=None, **keys):
    """A study in which each choice sets the constant `act`."""
    decision = {"use": "decision", "benefit": "profit", "experiments": [{"name": "test", **test}]}
    return sunodds.Study(
        **{"models": [{"use": "formula", "outputs": {"profit": profit}}], **keys},
        inputs=inputs,
        scenarios={"grid": {"act": list(choices)}},
        sampler={"use": use, "n": n},
        analyses=[decision | ({"utility": utility} if utility else {})],
    )


def normal_value(lead, spread):
    """The value of news that moves a lead of this mean by a normal amount of this sd."""
    z = abs(lead) / spread
    return spread * (stats.norm.pdf(z) - z * stats.norm.sf(z))


def learned(error_variance, sd=0.3):
    """The sd of the posterior mean of a normal quantity."""
    return sd**2 / np.sqrt(sd**2 + error_variance)


def trials_value(n):
    """A share of faulty units of Beta(2, 18); accepting pays 0.12 less that share."""
    failures = np.arange(n + 1)
    lead = 0.12 - (2 + failures) / (20 + n)
    return stats.betabinom.pmf(failures, n, 2, 18) @ np.maximum(lead, 0) - 0.02


def _three_choices():
    mean = 0.7 + learned(0.14) * SCORES
    return np.max([act * (1 - mean) - 0.2 * act**2 for act in (0, 0.5, 1)], axis=0).mean() - 0.1


def _cautious(tolerance=0.3):
    # With an exponential utility, a normal profit is worth its mean less variance / (2 tolerance).
    spread = learned(0.14)
    after = np.maximum(0.3 + spread * SCORES - (0.09 - spread**2) / (2 * tolerance), 0)
    return -tolerance * np.log(np.exp(-after / tolerance).mean()) - (0.3 - 0.09 / (2 * tolerance))


def _step():
    spread = learned(1e-4)
    passes = stats.norm.cdf(0.8, 0.7 + spread * SCORES, np.sqrt(0.09 - spread**2))
    return np.maximum(2 * passes - 1, 0).mean() - (2 * passes.mean() - 1)


BUY, BOTH = "act * (0.8 - rate)", {"rate": RATE, "other": NOISE}
NOISY = "act * (0.8 - rate + 0.5 * other)"
IDLE = "act * (0.8 - rate + 0 * other)"
WELL = "act * where(oil == 'dry', -70, where(oil == 'wet', 50, 200))"
OIL = {"oil": {"dist": "choice", "values": list(SEISMIC), "weights": [0.5, 0.3, 0.2]}}
FAULTY = {"share": {"dist": "beta", "alpha": 2, "beta": 18}}
OTHER = {"input": "other", "sd": 0.5}
# Each case has the arguments of `study`, and the exact value.
CASES = {
    "readings": ((BUY, {"rate": RATE}, FLASH), {}, normal_value(0.1, learned(0.14))),
    "another input": ((NOISY, BOTH, FLASH), {}, normal_value(0.1, learned(0.14))),
    "tied designs": (
        ("act * (0.7 - rate + 0.5 * other)", BOTH, FLASH),
        {},
        normal_value(0, learned(0.14)),
    ),
    "correlated": (
        (IDLE, BOTH, OTHER),
        {"correlations": [{"between": ["rate", "other"], "rank": 6 / np.pi * np.arcsin(0.35)}]},
        normal_value(0.1, 0.3 * 0.7 * learned(0.25, 1)),
    ),
    "worthless": ((IDLE, BOTH, OTHER), {}, 0.0),
    "worthless, tied": (("act * (0.7 - rate + 0 * other)", BOTH, OTHER), {}, 0.0),
    "three choices": (
        ("act * (1 - rate + 0.3 * other) - 0.2 * act**2", BOTH, FLASH),
        {"choices": (0, 0.5, 1)},
        _three_choices(),
    ),
    "a step": (
        ("act * where(rate < 0.8, 1, -1)", {"rate": RATE}, {"input": "rate", "sd": 0.01}),
        {},
        _step(),
    ),
    "trials": (("act * (0.12 - share)", FAULTY, {"fails": "share", "n": 30}), {}, trials_value(30)),
    "table": ((WELL, OIL, {"input": "oil", "outcomes": SEISMIC}), {}, 12.5),
    "utility": (
        ("act * (1 - rate)", {"rate": RATE}, FLASH),
        {"utility": "-exp(-profit / 0.3)"},
        _cautious(),
    ),
}


def repeated(case, repeats, **keys):
    """Return the value, low and high of each repeat, and the exact value."""
    arguments, own, exact = CASES[case]
    found = [
        study(*arguments, **own, **keys, seed=seed).run().analyses["decision"]["experiments"]
        for seed in range(repeats)
    ]
    return *np.array([table[["value", "low", "high"]].iloc[0] for table in found]).T, exact


if __name__ == "__main__":
    repeats, runs = map(int, sys.argv[1:] or (200, 1000))
    for case in CASES:
        for use in ("random", "lhs"):
            value, low, high, exact = repeated(case, repeats, use=use, n=runs)
            slack = 1e-9 * exact
            print(
                f"{case:16} {use:7} exact {exact:.5f}  mean {value.mean():.5f}  RMS error "
                f"{np.sqrt(np.mean((value - exact) ** 2)):.5f}  width {(high - low).mean():.5f}  "
                f"too high {(low > exact + slack).mean():.1%}  "
                f"too low {(high < exact - slack).mean():.1%}",
                flush=True,
            )
