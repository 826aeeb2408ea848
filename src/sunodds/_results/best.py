"""The one best estimate of each P-value, from the surrogate or from the runs themselves.

The surrogate's figures are used for an output if they are not withheld, and either the runs do not
hold whole lives of it, or the runs agree with them and are less precise. Otherwise the direct
figures are. The choice is made once for each output, so that its periods and years fit together.
"""

import functools
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, NoReturn

import numpy as np
import pandas as pd

from sunodds import stats
from sunodds._analysis.apply import Section
from sunodds._analysis.context import AnalysisContext
from sunodds._base.arrays import Mask
from sunodds._base.errors import InputError, suggest
from sunodds._contracts.declaration import Output
from sunodds._results.record import ResultRecord
from sunodds._results.run_set import stored_run_set
from sunodds.stats._periods import Period

MATRIX_P = (50, 75, 90, 99)
NET_ENERGY, GROSS_ENERGY = "net_energy", "annual_energy"
NO_INPUT = ("(total)", "(unexplained)", "(correlations)")

Source = Literal["direct", "surrogate"]
_Stored = dict[Period, dict[float, stats.Estimate]]
_ENERGY = re.compile(r"[kMGT]?Wh\w*(/(yr|year|a))?")
_PLANT_ENERGY = (NET_ENERGY, GROSS_ENERGY)
_MOST_COLUMNS = 6


class Best(NamedTuple):
    """A P-value and its 95% interval, in the output's unit.

    An open end is NaN. So is a value that lies among runs in which the output does not exist.
    """

    value: float
    low: float
    high: float
    source: Source


@dataclass(frozen=True)
class Matrix:
    """P-values of one output. Each row has a cell for every one of `p` that the results hold."""

    output: str
    p: tuple[float, ...]
    rows: dict[Period, dict[float, Best]]

    @property
    def sources(self) -> set[Source]:
        return {cell.source for row in self.rows.values() for cell in row.values()}


class BestEstimates:
    """The P-values of one scenario, by default the first."""

    def __init__(self, record: ResultRecord, scenario: str | None = None) -> None:
        self.record = record
        self.scenario = next(iter(record.scenarios)) if scenario is None else scenario
        self.life: Period = (1, record.years)
        self._stored = functools.cache(self._read_stored)
        self._table = functools.cache(self._read_table)
        self._records = functools.cache(lambda use, name: self._table(use, name).to_dict("records"))
        self.source = functools.cache(self._choose_source)

    @functools.cached_property
    def outputs(self) -> list[str]:
        """The outputs that an analysis gave P-values of, without details; the main one first."""
        names = [
            name
            for name in self.names
            if not self.record.outputs[name].detail
            and (self._stored("summary", name) or self._stored("surrogate", name))
            and self._row(name, self.life, (50,))
        ]
        energies = [name for name in names if is_energy(name, self.record.outputs[name])]
        main = [name for name in _PLANT_ENERGY if name in energies][:1] or energies[-1:]
        return [*dict.fromkeys([*main, *names])]

    def varies_by_year(self, output: str) -> bool:
        """False for an output that is the same in all years of a run, such as lcoe."""
        if self._holds_lives(output):
            years = self._runs[output].to_numpy(float).reshape(-1, self.record.horizon)
            return bool((np.fmax.reduce(years, axis=1) > np.fmin.reduce(years, axis=1)).any())
        if len(self.comparison(output)):
            return bool((self._table("surrogate", "by_year")["output"] == output).any())
        return self.record.years > 1 and output in self._runs

    def periods(self, output: str) -> list[Period]:
        """The periods that the study asks for, or the usual ones."""
        if not self.varies_by_year(output):
            return [self.life]
        return stats.periods(self.record.years, self._asked("periods") or None)

    def matrix(self, output: str, p: Sequence[float] | None = None) -> Matrix:
        """The P-values of each period that the study asks for: the usual ones, and its own."""
        if p is None:
            p = sorted({*MATRIX_P, *self._asked("p")})
            p = p if len(p) <= _MOST_COLUMNS else MATRIX_P
        return self._matrix(output, self.periods(output), p)

    def by_year(self, output: str, p: Sequence[float] = MATRIX_P) -> Matrix:
        """The P-values of each year, whose period is (year, year); or one row for the life."""
        years = [(year, year) for year in range(1, self.record.years + 1)]
        return self._matrix(output, years if self.varies_by_year(output) else [self.life], p)

    def estimate(self, output: str, p: float, period: Period | None = None) -> Best:
        """Return one P-value, by default of the life, or raise InputError with the remedy."""
        if output not in self.names:
            raise InputError(f"there is no output {output}. {suggest(output, self.names)}")
        if period is None or not self.varies_by_year(output):
            period = self.life
        if row := self._row(output, period, (p,)):
            return row[p]
        raise InputError(self._why_unknown(output, p, period))

    def comparison(self, output: str) -> pd.DataFrame:
        """The surrogate's P-values beside the direct ones; empty if it gave none."""
        table = self._table("surrogate", "exceedance")
        return table[table["output"] == output]

    def budget(self, output: str) -> pd.DataFrame:
        """The uncertainty budget of each period, in which expected ageing has no part.

        Its columns include `first_year`, `last_year`, `source`, `std`, `of_p50` and `share`.
        Results that were stored without periods have the life's only.
        """
        uses = ("surrogate", "summary") if self.source(output) == "surrogate" else ("summary",)
        for use in uses:
            table, life = self._table(use, "period_budget"), self._table(use, "budget")
            if table.empty and len(life):
                life = life[life["years"] == self.record.years]
                table = life.drop(columns="years").assign(first_year=1, last_year=self.life[1])
            if len(own := table[table["output"] == output]):
                return own
        return own

    def shares(self, output: str, period: Period) -> "pd.Series[float]":
        """The inputs' shares of the variance in a period's budget, largest first."""
        shares = self._all_shares(output, period)
        return shares[shares >= 0.005].sort_values(ascending=False, kind="stable")

    def unranked(self, output: str, period: Period) -> list[str]:
        """The inputs whose share is unknown, since the runs hardly hold one of their values."""
        shares = self._all_shares(output, period)
        return list(shares.index[shares.isna()])

    def _all_shares(self, output: str, period: Period) -> "pd.Series[float]":
        if (table := self.budget(output)).empty:
            return pd.Series(dtype=float)
        own = (table["first_year"] == period[0]) & (table["last_year"] == period[1])
        table = table[own & ~table["source"].isin(NO_INPUT)]
        return table.groupby("source", sort=False)["share"].first()

    def first_and_longest(self, output: str) -> list[Period]:
        """The one or two periods that stand for them all."""
        periods = self.periods(output)
        longest = max(reversed(periods), key=lambda period: period[1] - period[0])
        return [*dict.fromkeys([periods[0], longest])]

    def mean(self, output: str) -> float:
        """The plain mean of the good runs' rows."""
        if output not in self._runs:
            return math.nan
        return float(self._runs.loc[self._runs["status"] == "ok", output].mean())

    def curve(self, output: str, period: Period) -> pd.DataFrame:
        """The `value` and `probability` of a period's exceedance curve; empty if none is stored."""
        use = "surrogate" if self.source(output) == "surrogate" else "summary"
        table = self._table(use, "curve" if period == self.life else "period_curve")
        own = table[table["output"] == output]
        key = {"years": period[1], "first_year": period[0], "last_year": period[1], "source": use}
        for column in key.keys() & set(own):
            own = own[own[column] == key[column]]
        return own

    @functools.cached_property
    def names(self) -> list[str]:
        """All outputs, in the order of the chain."""
        return [name for names in self.record.scenarios[self.scenario].outputs for name in names]

    @functools.cached_property
    def _runs(self) -> pd.DataFrame:
        return _of_scenario(self.record.runs, self.scenario)

    @functools.cached_property
    def _context(self) -> AnalysisContext:
        own = replace(self.record, runs=self._runs) if self.record.plan else self.record
        return stored_run_set(own, _no_chain, []).context(self.scenario)

    def _holds_lives(self, output: str) -> bool:
        return self.record.horizon == self.record.years and output in self._runs

    def _has_direct(self, output: str) -> bool:
        return self._holds_lives(output) and bool(self.record.design.draws)

    def _asked(self, option: str) -> list[Any]:
        blocks = [s.block for use in ("summary", "surrogate") for s in _sections(self.record, use)]
        blocks += [dict(self.record.design.details)] if self.record.design.is_adaptive else []
        return [each for block in blocks for each in block.get(option) or ()]

    def _read_table(self, use: str, name: str) -> pd.DataFrame:
        """Return a table of all the analyses of one kind, for this scenario."""
        tables = [each.tables[name] for each in _sections(self.record, use) if name in each.tables]
        tables = [_of_scenario(table, self.scenario) for table in tables if len(table)]
        return pd.concat(tables) if tables else pd.DataFrame({"output": []})

    def _read_stored(self, use: str, output: str) -> _Stored:
        """Gather an analysis's figures by period. A withheld output has none."""
        found: _Stored = {}
        for name in ("exceedance", "by_year", "periods"):
            for row in (row for row in self._records(use, name) if row["output"] == output):
                if name == "periods":
                    period = (row["first_year"], row["last_year"])
                elif name == "by_year":
                    period = (row["year"], row["year"])
                elif row["years"] == self.record.years:
                    period = self.life
                else:
                    continue
                estimate = stats.Estimate(row["value"], row["low"], row["high"])
                found.setdefault(period, {})[row["p"]] = estimate
        return found

    def _choose_source(self, output: str) -> Source:
        if not self._stored("surrogate", output):
            return "direct"
        if not self._has_direct(output):
            return "surrogate"
        table = self.comparison(output)
        if ((table["low"] > table["direct_high"]) | (table["high"] < table["direct_low"])).any():
            return "direct"
        usual = table[table["p"].isin([50, 90]) & (table["years"] == self.record.years)]
        own = (usual["high"] - usual["low"]).fillna(math.inf).sum()
        direct = (usual["direct_high"] - usual["direct_low"]).fillna(math.inf).sum()
        return "surrogate" if own < direct else "direct"

    def _matrix(self, output: str, periods: Sequence[Period], p: Sequence[float]) -> Matrix:
        rows = {period: row for period in periods if (row := self._row(output, period, p))}
        held = tuple(each for each in p if any(each in row for row in rows.values()))
        return Matrix(output, held, rows)

    def _row(self, output: str, period: Period, p: Sequence[float]) -> dict[float, Best]:
        fitted = {}
        if self.source(output) == "surrogate":
            fitted = self._stored("surrogate", output).get(period, {})
        direct = self._direct(output, period, [each for each in p if each not in fitted])
        sign = -1 if self.record.outputs[output].better == "higher" else 1
        row = {}
        for each in p:
            if each in fitted:
                row[each] = Best(*fitted[each], "surrogate")
            elif each in direct:
                row[each] = Best(*_in_order(direct[each], each, fitted, sign), "direct")
        return row

    def _direct(
        self, output: str, period: Period, p: Sequence[float]
    ) -> dict[float, stats.Estimate]:
        if not (p and self._has_direct(output)):
            return {}
        stored = self._stored("summary", output).get(period, {})
        if all(each in stored for each in p):
            return stored
        if self._context.sample.empty:
            return {}
        # Follow the summary, whose figures stand beside these.
        pool_years = all(
            "periods" in each.tables and each.block.get("pool_years", True)
            for each in _sections(self.record, "summary")
        )
        found = self._context.p_values(output, p, period, pool_years=pool_years)
        return dict(zip(p, found, strict=True)) | stored

    def _why_unknown(self, output: str, p: float, period: Period) -> str:
        figure = f"P{p:g} of {output} ({stats.period_label(period, self.record.years).lower()})"
        if self._stored("surrogate", output):
            return (
                f"{figure} can only come from the surrogate, which was not asked for it. Get it "
                f'from sunodds.analyze(results, "surrogate", p=[{p:g}], periods=[[{period[0]}, '
                f"{period[1]}]]), or give the study's surrogate these options."
            )
        if self.record.design.is_adaptive:
            return (
                f"{figure} is not known, since the runs were aimed and the surrogate gave no "
                f"figures for {output}. See the warnings, or list it among its outputs."
            )
        if not self.record.design.draws:
            return (
                f"the runs of the {self.record.design.kind} sampler are not a random sample, so "
                f'{figure} would mislead. Set the sampler to use = "lhs".'
            )
        if self._holds_lives(output):
            return f"there is no good run from which to estimate {figure}. Fix the failures."
        return (
            f"{figure} is not known, since one year of each run was simulated and the surrogate "
            f'gave no figures for {output}. Set simulate_years = "all", or list it under the '
            "surrogate's outputs and see the warnings."
        )


def across_scenarios(record: ResultRecord, output: str) -> dict[str, tuple[Best, Best]]:
    """Return the life's P50 and P90 in each scenario that has both."""
    found: dict[str, dict[float, Best]] = {}
    if any(_sections(record, "surrogate")):
        for name in record.scenarios:
            if output in (best := BestEstimates(record, name)).names:
                found[name] = best.matrix(output, (50, 90)).rows.get(best.life, {})
    else:
        # The summary's figures are then the best, and can be read for all at once.
        for each in _sections(record, "summary"):
            table = each.tables["exceedance"]
            table = table[(table["output"] == output) & (table["years"] == record.years)]
            for row in table[table["p"].isin([50, 90])].to_dict("records"):
                cell = Best(row["value"], row["low"], row["high"], "direct")
                found.setdefault(row["scenario"], {})[row["p"]] = cell
    return {name: (row[50], row[90]) for name, row in found.items() if {50, 90} <= row.keys()}


def is_energy(name: str, output: Output) -> bool:
    """Whether an output is an energy that a plant yields, going by its unit or its name."""
    by_name = not output.unit and name.endswith("energy")
    return output.better == "higher" and bool(by_name or _ENERGY.fullmatch(output.unit))


def _in_order(
    direct: stats.Estimate, p: float, fitted: dict[float, stats.Estimate], sign: int
) -> stats.Estimate:
    """Keep a direct figure between the surrogate's next ones. `sign` is 1 if they rise with p."""
    if math.isnan(direct.value):
        return direct
    least = max((sign * e.value for at, e in fitted.items() if at < p), default=-math.inf)
    most = min((sign * e.value for at, e in fitted.items() if at > p), default=math.inf)
    value = sign * min(max(sign * direct.value, least), most)
    # An open end stays NaN, since it comes first.
    return stats.Estimate(value, min(direct.low, value), max(direct.high, value))


def _sections(record: ResultRecord, use: str) -> Iterator[Section]:
    return (each for each in record.sections.values() if each.block.get("use") == use)


def _of_scenario(table: pd.DataFrame, scenario: str) -> pd.DataFrame:
    if "scenario" not in table:
        return table
    # Comparing pandas' own text is several times as slow.
    own: Mask = np.asarray(table["scenario"]) == scenario
    return table.loc[own]


def _no_chain(scenario: str) -> NoReturn:
    raise InputError("P-values are worked out from the stored runs, without the models.")
