"""A study's table of runs on its return from a spreadsheet: what of it still holds."""

import functools
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import TypeGuard

import numpy as np
import pandas as pd

from sunodds._base.errors import InputError, listed
from sunodds._contracts.declaration import Output
from sunodds._contracts.sampler import Design, aimed_design
from sunodds._files.headings import matches
from sunodds._files.origin import Origin, evident_text_columns
from sunodds._files.spellings import label_key, with_labels
from sunodds._files.tables import read_table
from sunodds._files.text import quoted

_KEYS = ("scenario", "run", "year")
# A spreadsheet saves six digits at least, unless it is told to round.
_RESAVED = 1e-5
# An input that moved by more than this share of its range was not merely rounded.
_ROUNDED = 0.05
_PLAIN = Design(kind="table")


@dataclass
class ReturnedRuns:
    """A table that was `runs.csv`, checked against its origin if that is known.

    Attributes
    ----------
    table
        With the study's names and labels; once it is `arranged`, whole runs in the study's order.
    design, years, horizon
        What can be relied on of those of the study.
    as_drawn
        False if the inputs or the run numbers show that these are not the origin's runs.
    changed
        The columns whose values differ from those that were written.
    whole, same
        Whether every row is there; and whether, beyond that, it is known that no value differs.
    """

    table: pd.DataFrame
    origin: Origin | None
    notes: list[str] = field(default_factory=list)
    design: Design = _PLAIN
    years: int = 1
    horizon: int = 1
    changed: list[str] = field(default_factory=list)
    arranged: bool = False
    as_drawn: bool = True
    whole: bool = False
    same: bool = False

    def __post_init__(self) -> None:
        self.name = self.table.attrs.get("file") or "the table"
        self.document = self.origin.document if self.origin else {}
        self.inputs = {item["name"]: item for item in self.document.get("inputs", ())}
        self.outputs = {
            name: Output(**{key: value for key, value in output.items() if value is not None})
            for name, output in self.document.get("outputs", {}).items()
        }
        known = self.origin.text_columns if self.origin else []
        texts = ["status", "message", "scenario", *(known or evident_text_columns(self.table))]
        self.table = with_labels(self.table, texts)
        self._rename([*_KEYS, *texts, *self.inputs, *self.outputs])
        units = {name: item["unit"] for name, item in self.inputs.items() if item.get("unit")}
        units |= {name: output.unit for name, output in self.outputs.items() if output.unit}
        self.table.attrs["units"] = units | self.table.attrs.get("units", {})
        if "status" in self.table:
            self._check_status()
        for name in self.table.columns.intersection(["scenario", *self.inputs]):
            if name in texts:
                self._restore_labels(name)

    @functools.cached_property
    def written(self) -> pd.DataFrame | None:
        return self.origin.runs_as_written() if self.origin else None

    @property
    def keys(self) -> list[str]:
        """The columns that tell the rows apart."""
        return [key for key in _KEYS if key in self.table]

    def arrange(self) -> None:
        """Put the rows in order, and find what holds of the design. Say so where nothing does."""
        stored = self.document.get("design")
        if not self._is_numbered():
            self.forget_design(f"The rows of {self.name} are not numbered as a study's runs are")
            return
        self.arranged = True
        self._sort()
        self.as_drawn = self._compare()
        self._keep_whole_lives()
        if stored is None:
            self.forget_design(f"{self.name} has no results.json beside it")
        elif not self.as_drawn:
            assert self.origin
            self.forget_design(f"The runs of {self.name} are not those of {self.origin.file.name}")
        else:
            own = ("years", "horizon", "correlations")
            self.design = Design(**{key: value for key, value in stored.items() if key not in own})
            self._count_runs()
        self.same = self.same and self.whole

    def forget_design(self, reason: str) -> None:
        self.design = aimed_design(self.table) or _PLAIN
        if self.design.is_adaptive:
            return
        self.notes.append(
            f"{reason}, so the design is unknown and the rows are taken as a plain random sample. "
            "If the sampler was lhs, the intervals are then wider than necessary. If it was "
            "saltelli they are too narrow, and if it was morris or oat every statistic misleads. "
            "To keep the design, analyse the results folder or its results.xlsx."
        )

    def design_for(self, inputs: Iterable[str]) -> Design:
        """Only the study's own inputs were stratified, so others earn no narrower interval."""
        return self.design if self.inputs.keys() >= set(inputs) else _unstratified(self.design)

    def _rename(self, known: list[str]) -> None:
        others = [str(name) for name in self.table.columns if name not in known]
        found = {name: matches(name, others) for name in known if name not in self.table}
        self.table = self.table.rename(
            columns={others[at[0]]: name for name, at in found.items() if len(at) == 1}
        )

    def _check_status(self) -> None:
        status = self.table["status"].str.casefold().astype(object)
        if len(odd := self.table["status"][~status.isin(["ok", "failed", ""])]):
            raise InputError(
                f"{self.name}, row {odd.index[0]}: column status holds {quoted(odd.iloc[0])}. "
                "Write ok or failed."
            )
        self.table["status"] = status

    def _restore_labels(self, name: str) -> None:
        """Undo what a spreadsheet does to labels, such as 007 to 7 and 1e3 to 1.00E+03."""
        if name == "scenario":
            labels = list(self.document.get("scenarios", ()))
        else:
            labels = self.inputs[name].get("spec", {}).get("values", [])
            if not (labels and all(isinstance(label, str) for label in labels)):
                written = self.written
                labels = list(written[name].unique()) if _has(written, name) else []
        alike: dict[str | float, list[str]] = {}
        for label in labels:
            alike.setdefault(label_key(label), []).append(label)
        column = self.table[name]
        found = set(column)
        restored = {c: c if c in labels else alike.get(label_key(c), [c])[0] for c in found}
        self.table = self.table.assign(**{name: column.map(restored).astype(object)})
        keys = set(map(label_key, found))
        for key, same in alike.items():
            if len(same) > 1 and key in keys and not found >= set(same):
                self._tell_apart(name, same)

    def _tell_apart(self, name: str, labels: list[str]) -> None:
        """Labels such as 1.1 and 1.10 come back as one; the runs as written still have both."""
        problem = f"A spreadsheet saves the labels {listed(labels)} of {name} as one"
        remedy = "Analyse results.xlsx, or import the column as text."
        if name == "scenario":
            if self.table.duplicated(self.keys).any():
                raise InputError(f"{self.name}: {problem}. {remedy}")
        elif (written := self._written_rows()) is not None and name in written:
            merged = self.table[name].isin(labels) & written[name].isin(labels)
            self.table.loc[merged, name] = written[name][merged]
        else:
            self.notes.append(f"{problem}, so {self.name} may have them merged. {remedy}")

    def _written_rows(self) -> pd.DataFrame | None:
        """Return each row as it was written, and an empty one for a row that is new."""
        written, keys = self.written, self.keys
        if "run" not in keys or not _has(written, *keys) or written.duplicated(keys).any():
            return None
        if any(self.table[key].dtype == object for key in keys if key != "scenario"):
            return None
        return self.table[keys].merge(written, how="left", on=keys).set_axis(self.table.index)

    def _is_numbered(self) -> bool:
        for key in {"run", "year"} & {*self.table.columns, *self.table.attrs.get("problems", ())}:
            numbers = read_table(self.table, columns=[key])[key]
            if ((numbers < 1) | (numbers % 1 > 0) | (numbers > 2**53)).any():
                return False
        return "run" in self.table and not self.table.duplicated(self.keys).any()

    def _sort(self) -> None:
        table = self.table.astype({key: int for key in self.keys if key != "scenario"})
        names = dict.fromkeys([*self.document.get("scenarios", ()), *table.get("scenario", ())])
        places = {name: at for at, name in enumerate(names)}
        self.table = table.sort_values(
            self.keys,
            key=lambda column: column.map(places) if column.name == "scenario" else column,
        )

    def _compare(self) -> bool:
        """Note the columns that were changed. Return whether these are the study's runs at all."""
        if "runs" in self.document and self.table["run"].max() > self._drawn:
            return False
        written = self._written_rows()
        if written is None:
            if self.origin and self.origin.table != self.origin.file and "design" in self.document:
                self.notes.append(
                    f"{self.name} is not as it was written. Its values are taken as they stand, "
                    f"with the units, directions and design in {self.origin.file.name}."
                )
            return True
        known, redrawn = written["status"].notna(), False
        for name in self.table.columns.intersection(written.columns).difference(["message"]):
            now, then = self.table[name][known], written[name][known]
            if now.dtype == then.dtype == float:
                close = np.isclose(now, then, rtol=_RESAVED, atol=0, equal_nan=True)
                moved = ((now - then).abs() > _ROUNDED * (then.max() - then.min())) & ~close
                self.table.loc[now.index[close], name] = then[close]
            else:
                close = np.asarray(now == then)
                moved = ~close
            if not close.all():
                self.changed.append(name)
                redrawn |= name in self.inputs and bool(moved.any())
        if self.changed:
            self.notes.append(
                f"In {self.name}, values of {listed(self.changed)} were rounded or changed after "
                "the study wrote them. They are taken as they stand."
            )
        self.same = bool(known.all()) and not self.changed and set(written) == set(self.table)
        return not redrawn

    @property
    def _drawn(self) -> int:
        return int(self.document["runs"]["total"] // len(self.document["scenarios"]))

    def _keep_whole_lives(self) -> None:
        if "year" not in self.table:
            return
        stored = self.document.get("design", {})
        present = np.unique(self.table["year"])
        one_each = len(present) > 1 and not self.table.duplicated(self.keys[:-1]).any()
        if stored["horizon"] == 1 if stored else one_each:  # One year of each life was simulated.
            self.years = stored.get("years", int(present[-1]))
            return
        self.years = self.horizon = len(present)
        sizes = self.table.groupby(self.keys[:-1])["year"].transform("size")
        if short := int((sizes < self.years).sum()):
            if short == len(sizes):
                raise InputError(
                    f"{self.name}: no run has all of its {self.years} years. Keep or remove whole "
                    "runs, or the same years of every run."
                )
            self.notes.append(f"{short:,} rows of {self.name} are left out: their runs lack years.")
        table = self.table[sizes == self.years]
        self.table = table.assign(year=np.searchsorted(present, table["year"]) + 1)
        if self.years < stored.get("years", present[-1]):
            self.notes.append(
                f"{self.name} holds only year {listed(present)}, which counts as the whole life."
            )
        if self.years == 1:
            self.table = self.table.drop(columns="year")

    def _count_runs(self) -> None:
        counts, stored = self.document["runs"], self.document["design"]
        found = len(self.table) // self.horizon
        expected = self._drawn * (
            self.table["scenario"].nunique() if "scenario" in self.table else 1
        )
        self.whole = found == counts["total"] and self.horizon == stored["horizon"]
        if found < expected:
            self.design = _unstratified(self.design)
            failed = (
                f" Of the study's runs {counts['failed']:,} failed." if counts["failed"] else ""
            )
            self.notes.append(
                f"{self.name} lacks {expected - found:,} of {expected:,} runs. The figures are of "
                "the remaining runs alone. They are biased if rows were removed because of their "
                f"values or because they failed.{failed}"
            )


def _unstratified(design: Design) -> Design:
    return replace(design, scheme="random", replicates=1)


def _has(table: pd.DataFrame | None, *names: str) -> TypeGuard[pd.DataFrame]:
    return table is not None and all(name in table for name in names)
