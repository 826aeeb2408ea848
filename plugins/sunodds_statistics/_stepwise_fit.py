"""Stepwise regression of outputs on inputs, as tables."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from sunodds import InputError
from sunodds_statistics import _terms
from sunodds_statistics._regression import Floats, Regression, Rule, Step, Test

COLUMNS = {
    "steps": ["step", "input", "action", "delta_r2", "r2", "adjusted_r2", "beta", "f", "p_value"],
    "coefficients": ["input", "label", "coefficient", "beta", "delta_r2", "p_value"],
    "correlations": ["input", "pearson", "spearman", "slope"],
}
_MOST_LABELS = 200
_TWIN_CORRELATION = 0.9

Row = tuple[Any, ...]


@dataclass(frozen=True)
class Fit:
    """The regression of one output.

    Attributes
    ----------
    rows
        Of each table in `COLUMNS`.
    drivers
        The ΔR² of the inputs that stay significant when the number of candidates is allowed for.
    confounded
        Inputs that cannot be told from a selected one.
    """

    rows: dict[str, list[Row]]
    adjusted_r2: float
    drivers: dict[str, float]
    confounded: list[str]


class Candidates:
    """The inputs that vary, prepared once for all outputs.

    Labels that change within a run come as a row of years, and count by their share of those.

    Attributes
    ----------
    skipped
        Inputs with too many labels to fit.
    """

    def __init__(self, inputs: Mapping[str, NDArray[Any]], n: int, *, ranks: bool) -> None:
        self._n, self._ranks = n, ranks
        varying = {name: column for name, column in inputs.items() if _terms.varies(column)}
        self._numbers = {name: c for name, c in varying.items() if c.dtype != object}
        labels = {name: _terms.categories(c) for name, c in varying.items() if c.dtype == object}
        most = min(_MOST_LABELS, n - 1)
        self.skipped = [name for name, (_, names) in labels.items() if len(names) > most]
        self._labels = {name: each for name, each in labels.items() if name not in self.skipped}
        widths = dict.fromkeys(self._numbers, 1)
        widths |= {name: len(names) - 1 for name, (_, names) in self._labels.items()}
        self.terms = _terms.Terms(self._blocks(), widths, n)

    def _blocks(self) -> Iterator[tuple[str, Floats]]:
        for name, column in self._numbers.items():
            yield name, _terms.ranks(column) if self._ranks else column
        for name, (codes, names) in self._labels.items():
            yield name, _terms.label_shares(codes, len(names))

    def fit(self, output: Floats, rule: Rule) -> Fit:
        raw, ranked = _terms.standardised(output), _terms.standardised(_terms.ranks(output))
        response, mean, length = ranked if self._ranks else raw
        regression = self.terms.regression(response, self._n - 1)
        steps = regression.select(rule)
        entered = self._entries(response, regression, steps)
        shares = {test.term: test.r2 for test in sorted(entered, key=lambda test: -test.r2)}
        real = self._beyond_chance(response, entered, rule)
        return Fit(
            {
                "steps": [self._step_row(at, s, regression) for at, s in enumerate(steps, 1)],
                "coefficients": self._coefficients(regression, shares, mean, length),
                "correlations": self._correlations(raw[0], raw[2], ranked[0]),
            },
            regression.adjusted_r2,
            {name: share for name, share in shares.items() if name in real},
            self._confounded(regression),
        )

    def _entries(self, response: Floats, final: Regression, steps: list[Step]) -> list[Test]:
        """Return the tests with which the final inputs enter, had no other ever entered."""
        if not all(step.added for step in steps):
            again = self.terms.regression(response, self._n - 1, among=final.selected)
            steps = again.select(Rule(f_to_enter=0))
        return [step.test for step in steps if step.added and step.test.term in final.selected]

    def _beyond_chance(self, response: Floats, entered: list[Test], rule: Rule) -> set[str]:
        """Return the inputs that are significant for all the number of candidates.

        Once chance has let one input in, later p-values flatter. So an input must have entered
        before that, or hold its own in a fit of all inputs, which involves no choice.
        """
        limit = rule.significance / max(len(self.terms.columns), 1)
        real = {test.term for test in itertools.takewhile(lambda t: t.p_value < limit, entered)}
        doubtful = {test.term for test in entered} - real
        if doubtful and len(self.terms.correlation) < self._n - 1:
            full = self.terms.regression(response, self._n - 1)
            for term in self.terms.columns:
                full.add(term)
            real |= {term for term in doubtful if full.test_to_leave(term).p_value < limit}
        return real

    def _step_row(self, number: int, step: Step, final: Regression) -> Row:
        term = step.test.term
        beta = final.betas(term)[0] if term in final.selected else step.beta
        return (
            number,
            term,
            "add" if step.added else "drop",
            step.test.r2 if step.added else -step.test.r2,
            step.r2,
            step.adjusted_r2,
            math.nan if term in self._labels else beta,
            step.test.f if math.isfinite(step.test.f) else math.nan,
            step.test.p_value,
        )

    def _coefficients(
        self, regression: Regression, shares: dict[str, float], mean: float, length: float
    ) -> list[Row]:
        rows: list[Row] = []
        for term in regression.selected:
            columns, betas = self.terms.columns[term], regression.betas(term)
            slopes = betas * length / self.terms.lengths[columns]
            mean -= slopes @ self.terms.means[columns]
            whole = shares.get(term, 0.0), regression.test_to_leave(term).p_value
            if term in self._labels:
                labelled = zip(self._labels[term][1], [0.0, *slopes], strict=True)
                rows += [(term, label, slope, math.nan, *whole) for label, slope in labelled]
            else:
                rows.append((term, "", slopes[0], betas[0], *whole))
        return [("(intercept)", "", mean, *[math.nan] * 3), *rows] if rows else []

    def _correlations(self, raw: Floats, length: float, ranked: Floats) -> list[Row]:
        rows: list[Row] = []
        for name, column in self._numbers.items():
            fitted = self.terms.matrix[:, self.terms.columns[name][0]]
            own, _, own_length = _terms.standardised(column)
            own_ranks = fitted if self._ranks else _terms.standardised(_terms.ranks(column))[0]
            pearson, spearman = np.clip([own @ raw, own_ranks @ ranked], -1, 1)
            rows.append((name, pearson, spearman, pearson * length / own_length))
        return rows

    def _confounded(self, regression: Regression) -> list[str]:
        terms = self.terms
        inside = [column for term in regression.selected for column in terms.columns[term]]
        close = np.abs(terms.correlation[:, inside]) >= _TWIN_CORRELATION
        close[inside, range(len(inside))] = False
        twins = {*np.flatnonzero(close.any(axis=1)), *np.array(inside)[close.any(axis=0)]}
        aliased = [
            name for name in regression.aliased() if terms.matrix[:, terms.columns[name]].any()
        ]
        return [n for n, columns in terms.columns.items() if n in aliased or twins & set(columns)]


def stepwise_regression(
    inputs: pd.DataFrame,
    output: ArrayLike,
    *,
    ranks: bool = True,
    significance: float = 0.05,
    f_to_enter: float | None = None,
    f_to_leave: float | None = None,
) -> dict[str, pd.DataFrame]:
    """Regress an output on a table of inputs, whose columns of text are categories.

    The keywords are the options of the `stepwise` analyzer, and the result has its tables:
    `steps`, `coefficients` and `correlations`.
    """
    values = np.asarray(output, dtype=float)
    if values.shape != (len(inputs),) or not len(values):
        raise InputError("output: give one number for each row of the inputs.")
    columns = {
        str(name): column.to_numpy(float if column.dtype.kind in "biuf" else object)
        for name, column in inputs.items()
    }
    for name, column in [*columns.items(), ("output", values)]:
        if column.dtype != object and not np.isfinite(column).all():
            raise InputError(f"{name}: it has missing or infinite values. Drop those rows.")
    rule = Rule(significance, f_to_enter, f_to_leave)
    fit = Candidates(columns, len(values), ranks=ranks).fit(values, rule)
    return {name: pd.DataFrame(rows, columns=COLUMNS[name]) for name, rows in fit.rows.items()}
