"""Stepwise regression of outputs on inputs, as tables."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from sunodds import InputError, stats
from sunodds_statistics import _terms
from sunodds_statistics._regression import Floats, Regression, Rule, Step, Test
from sunodds_statistics._runs import Row, column

COLUMNS = {
    "steps": ["step", "input", "action", "delta_r2", "r2", "adjusted_r2", "beta", "f", "p_value"],
    "coefficients": ["input", "label", "coefficient", "beta", "delta_r2", "p_value"],
    "correlations": ["input", "pearson", "spearman", "slope"],
}
_MOST_LABELS = 200
_MOST_KEPT_VALUES = 1_000_000
_TWIN_CORRELATION = 0.9


@dataclass(frozen=True)
class Fit:
    """The regression of one output.

    Attributes
    ----------
    rows
        The rows of each table in `COLUMNS`.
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
    `joint` has the inputs that enter and leave together, by the name of their term.

    Attributes
    ----------
    skipped
        Inputs with too many labels to fit.
    """

    def __init__(
        self,
        inputs: Mapping[str, NDArray[Any]],
        n: int,
        *,
        ranks: bool,
        joint: Mapping[str, Sequence[str]] | None = None,
    ) -> None:
        self._n, self._ranks = n, ranks
        varying = {name: c for name, c in inputs.items() if not stats.is_constant(c)}
        self._numbers = {name: c for name, c in varying.items() if c.dtype != object}
        labels = {name: _terms.categories(c) for name, c in varying.items() if c.dtype == object}
        most = min(_MOST_LABELS, n - 1)
        self.skipped = [name for name, (_, names) in labels.items() if len(names) > most]
        self._labels = {name: each for name, each in labels.items() if name not in self.skipped}
        found = {term: self._joint_columns(names) for term, names in (joint or {}).items()}
        self._joint = {term: columns for term, columns in found.items() if columns}
        self._tied = {name for names in (joint or {}).values() for name in names}
        widths = dict.fromkeys(self._numbers, 1)
        widths |= {name: len(names) - 1 for name, (_, names) in self._labels.items()}
        widths = {name: width for name, width in widths.items() if name not in self._tied}
        widths |= {term: len(columns) for term, columns in self._joint.items()}
        self.terms = _terms.Terms(self._blocks(), widths, n)
        kept = self._numbers if n * len(self._numbers) <= _MOST_KEPT_VALUES else {}
        self._standardised = {name: _terms.standardised(c) for name, c in kept.items()}
        self._twins = np.abs(self.terms.correlation) >= _TWIN_CORRELATION
        np.fill_diagonal(self._twins, False)
        for span in map(self.terms.span, self._joint):
            self._twins[span, span] = False

    def _joint_columns(self, names: Sequence[str]) -> dict[str, Floats]:
        """Ranks alone would miss how the inputs' values make up for each other along a ridge."""
        columns: dict[str, Floats] = {}
        for name in names:
            if (values := self._numbers.get(name)) is not None:
                columns |= {
                    name: values,
                    f"{name}, squared deviation": (values - values.mean()) ** 2,
                }
                columns |= {f"{name}, rank": _terms.ranks(values)} if self._ranks else {}
            elif name in self._labels:
                codes, labels = self._labels[name]
                shares = _terms.label_shares(codes, len(labels)).T
                columns |= {f"{name}: {k}": v for k, v in zip(labels[1:], shares, strict=True)}
        return columns

    def _blocks(self) -> Iterator[tuple[str, Floats]]:
        for name, values in self._numbers.items():
            if name not in self._tied:
                yield name, _terms.ranks(values) if self._ranks else values
        for name, (codes, names) in self._labels.items():
            if name not in self._tied:
                yield name, _terms.label_shares(codes, len(names))
        for term, columns in self._joint.items():
            yield term, np.column_stack(list(columns.values()))

    def fit(self, output: Floats, rule: Rule) -> Fit:
        """Regress an output, which has a value for each run, selecting inputs by `rule`."""
        raw, ranked = _terms.standardised(output), _terms.standardised(_terms.ranks(output))
        response, mean, length = ranked if self._ranks else raw
        regression = self.terms.regression(response, self._n - 1)
        steps = regression.select(rule)
        entered = self._entries(response, regression, steps)
        shares = {test.term: test.r2 for test in sorted(entered, key=lambda test: -test.r2)}
        significant = self._beyond_chance(response, entered, rule)
        return Fit(
            {
                "steps": [self._step_row(at, s, regression) for at, s in enumerate(steps, 1)],
                "coefficients": self._coefficients(regression, shares, mean, length),
                "correlations": self._correlations(raw.scores, raw.length, ranked.scores),
            },
            regression.adjusted_r2,
            {name: share for name, share in shares.items() if name in significant},
            self._confounded(regression),
        )

    def _entries(self, response: Floats, final: Regression, steps: list[Step]) -> list[Test]:
        """Return the tests with which the final inputs enter, had no other ever entered."""
        if not all(step.added for step in steps):
            again = self.terms.regression(response, self._n - 1, among=final.selected)
            steps = again.select(Rule(f_to_enter=0))
        return [step.test for step in steps if step.added and step.test.term in final.selected]

    def _beyond_chance(self, response: Floats, entered: list[Test], rule: Rule) -> set[str]:
        """Return the inputs that are significant after Bonferroni's correction.

        Once an input has entered by chance, the p-values of later ones are too small. So an input
        must have entered before that, or be significant in a fit of all inputs.
        """
        limit = rule.significance / max(len(self.terms.columns), 1)
        significant = {
            test.term for test in itertools.takewhile(lambda t: t.is_significant(limit), entered)
        }
        doubtful = {test.term for test in entered} - significant
        if doubtful and len(self.terms.correlation) < self._n - 1:
            full = self.terms.regression(response, self._n - 1)
            for term in self.terms.columns:
                full.add(term)
            significant |= {
                term for term in doubtful if full.test_to_leave(term).is_significant(limit)
            }
        return significant

    def _step_row(self, number: int, step: Step, final: Regression) -> Row:
        term = step.test.term
        beta = final.betas(term)[0] if term in final.selected else step.beta
        return {
            "step": number,
            "input": term,
            "action": "add" if step.added else "drop",
            "delta_r2": step.test.r2 if step.added else -step.test.r2,
            "r2": step.r2,
            "adjusted_r2": step.adjusted_r2,
            "beta": math.nan if term in self._labels or term in self._joint else beta,
            "f": step.test.f if math.isfinite(step.test.f) else math.nan,
            "p_value": step.test.p_value,
        }

    def _coefficients(
        self, regression: Regression, shares: dict[str, float], mean: float, length: float
    ) -> list[Row]:
        rows: list[Row] = []
        for term in regression.selected:
            columns, betas = self.terms.span(term), regression.betas(term)
            slopes = betas * length / self.terms.lengths[columns]
            mean -= slopes @ self.terms.means[columns]
            p_value = regression.test_to_leave(term).p_value
            row: Row = {"input": term, "delta_r2": shares.get(term, 0.0), "p_value": p_value}
            if term in self._joint:
                labelled = zip(self._joint[term], slopes, strict=True)
                rows += [row | {"label": label, "coefficient": slope} for label, slope in labelled]
            elif term in self._labels:
                labelled = zip(self._labels[term][1], [0.0, *slopes], strict=True)
                rows += [row | {"label": label, "coefficient": slope} for label, slope in labelled]
            else:
                rows.append(row | {"label": "", "coefficient": slopes[0], "beta": betas[0]})
        return [{"input": "(intercept)", "label": "", "coefficient": mean}, *rows] if rows else []

    def _correlations(self, raw: Floats, length: float, ranked: Floats) -> list[Row]:
        rows: list[Row] = []
        for name, values in self._numbers.items():
            # Alone, a joint input would show the effect of its partners too.
            if name in self._tied:
                continue
            fitted = self.terms.matrix[:, self.terms.columns[name][0]]
            own, _, own_length = self._standardised.get(name) or _terms.standardised(values)
            own_ranks = fitted if self._ranks else _terms.standardised(_terms.ranks(values)).scores
            pearson, spearman = (
                min(max(float(r), -1.0), 1.0) for r in (own @ raw, own_ranks @ ranked)
            )
            slope = pearson * length / own_length
            rows.append({"input": name, "pearson": pearson, "spearman": spearman, "slope": slope})
        return rows

    def _confounded(self, regression: Regression) -> list[str]:
        terms = self.terms
        inside = [place for term in regression.selected for place in terms.columns[term]]
        twins = set()
        if (close := self._twins.take(inside, axis=1)).any():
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
    """Rank inputs by the share of an output's variation that they explain.

    Each step adds the input that raises R² most, if its partial F test is significant, and drops
    any input that no longer is [1]_. This is the `stepwise` analyzer, for a table of your own.

    Parameters
    ----------
    inputs : pandas.DataFrame
        A row for each run and a column for each input, in any units. Text columns are labels.
    output : array_like
        The output of each run, in any unit.
    ranks : bool
        Regress on ranks, which suits any monotonic model; otherwise on the values.
    significance : float
        An input enters, and stays, while the p-value of its F test is below this fraction.
    f_to_enter : float, optional
        The F that an input needs to enter, in place of `significance`.
    f_to_leave : float, optional
        The F below which an input leaves; by default `f_to_enter`.

    Returns
    -------
    dict of str to pandas.DataFrame
        `steps` has each input that entered or left, `coefficients` the final equation, and
        `correlations` each numeric input taken alone.

    References
    ----------
    .. [1] J. C. Helton, J. D. Johnson, C. J. Sallaberry and C. B. Storlie, "Survey of
       sampling-based methods for uncertainty and sensitivity analysis", Reliability Engineering
       and System Safety 91, 1175-1209, 2006.
    """
    values = np.asarray(output, dtype=float)
    if values.shape != (len(inputs),) or not len(values):
        raise InputError("output: give one number for each row of the inputs.")
    columns = {str(name): column(given) for name, given in inputs.items()}
    for name, given in [*columns.items(), ("output", values)]:
        if given.dtype != object and not np.isfinite(given).all():
            raise InputError(f"{name}: it has missing or infinite values. Drop those rows.")
    rule = Rule(significance, f_to_enter, f_to_leave)
    fit = Candidates(columns, len(values), ranks=ranks).fit(values, rule)
    return {name: pd.DataFrame(rows, columns=COLUMNS[name]) for name, rows in fit.rows.items()}
