"""The tables and findings on experiments."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sunodds import Analysis, AnalysisContext, Finding, InputError, Table, errors_at
from sunodds_decision._experiments.options import Experiment
from sunodds_decision._experiments.preposterior import Preposterior
from sunodds_decision._experiments.signals import Step
from sunodds_decision._paired_runs import PairedRuns
from sunodds_decision._stakes import Stakes

_MONEY = ("value", "low", "high", "cost", "net", "net_low", "net_high")
_HEADINGS = {"name": "Experiment", "n": "n", "net": "Net gain"}
TABLES = {
    "experiments": Table(
        "Value of experiments",
        "The value is the average gain from making the experiment before the choice, and so the "
        "most that it is worth paying. The net gain is what is left after its cost.",
        quantities=_MONEY,
        headings=_HEADINGS,
    ),
    "best_sizes": Table(
        "Best size of each experiment",
        "This is the number n of readings or trials with the greatest net gain, within the range "
        "that the study lists. The experiment pays only if that gain is above 0.",
        quantities=_MONEY,
        headings=_HEADINGS,
    ),
    "rules": Table(
        "What to choose after each result",
        "Each row gives a possible result of the experiment, the design to choose after it, and "
        "how likely that result is.",
        shares=("probability",),
        headings=_HEADINGS | {"scenario": "Choose"},
    ),
    "net_gains": Table("Net gain", "The net gain of each size that was tried.", chart_data=True),
}
_PER_YEAR = re.compile(r"(/|per)\s*(yr|year|a|y)\b")
_MOST_STEPS_IN_WORDS = 4


def check_experiments(
    context: AnalysisContext, experiments: Sequence[Experiment], aim: str
) -> None:
    """Refuse experiments that cannot be valued, before anything has run."""
    problems: list[str] = []
    unit, names = context.output(aim).unit, [each.name for each in experiments]
    for at, experiment in enumerate(experiments):
        try:
            with errors_at(f"experiments.{at}"):
                if experiment.name in names[:at]:
                    raise InputError(f"another is called {experiment.name} too. Rename one.")
                if experiment.price(1) and re.search(r"/\s*[kMG]?Wh", unit):
                    raise InputError(
                        f"its cost is money, and {aim} is in {unit}, so the two cannot be set "
                        "against each other. Judge by a total, such as the net present value."
                    )
                experiment.check(context)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)


def warn_of_yearly_gains(context: AnalysisContext, runs: PairedRuns, aim: str) -> None:
    """A test is paid for once, so a gain per year would understate it."""
    varies = any((years != years[:, :1]).any() for years in runs.years(aim))
    if varies or _PER_YEAR.search(context.output(aim).unit):
        context.warn(
            f"{aim} is a figure per year, so the experiments' values are per year, and their "
            "costs are taken as per year too. For a cost that is paid once, judge by an output of "
            f"the whole life, such as npv(0.07, {aim}), or give the cost as an annuity."
        )


def value_experiments(
    context: AnalysisContext,
    experiments: Sequence[Experiment],
    runs: PairedRuns,
    stakes: Stakes,
    *,
    aim: str,
    designs: Sequence[str],
    most: float,
) -> Analysis:
    """Value each experiment. `designs` names the stakes' rows, and `most` bounds every value."""
    rows: dict[str, list[dict[str, Any]]] = {name: [] for name in TABLES}
    findings = []
    for at, experiment in enumerate(experiments):
        with errors_at(f"experiments.{at}"):
            tested = experiment.tested(context, runs)
        analysis = Preposterior(experiment, tested, stakes, runs.layout, context.generator(0))
        gains, name = analysis.search(), experiment.name
        best = max(gains, key=lambda n: gains[n])
        rows["net_gains"] += [{"name": name, "n": n, "net": net} for n, net in gains.items()]
        for n in sorted({*experiment.n, best}):
            value, net = analysis.valuation(n, most)
            figures = (*value, experiment.price(n), *net)
            row = {"output": aim, "name": name, "n": n, **dict(zip(_MONEY, figures, strict=True))}
            # A rule that gains nothing on runs that it has not seen is noise.
            steps = [Step("any result", np.nan, np.nan, 1.0, stakes.baseline)]
            if value.value > 1e-9 * np.nan_to_num(most):
                steps = list(analysis.rule(n))
            rule = [_line(step, designs) for step in steps]
            rows["rules"] += [{"name": name, "n": n, **line} for line in rule]
            if n in experiment.n:
                rows["experiments"].append(row)
            if n == best:
                rows["best_sizes"].append(row)
                findings += _findings(experiment, row, rule, runs)
                if value.low > 0 and (short := analysis.tie_shortfall() / value.value) > 0.03:
                    context.warn(
                        "The runs cannot tell which design is best without a test, so the value "
                        f"of {name} may be about {short:.0%} too low. Its interval allows for "
                        "that. Raise n"
                        f"{', or use the sampler lhs' if context.design.kind == 'random' else ''}."
                    )
    return Analysis({name: pd.DataFrame(table) for name, table in rows.items()}, findings)


def _line(step: Step, designs: Sequence[str]) -> dict[str, Any]:
    return {
        "result": step.result,
        "scenario": designs[step.design],
        "probability": float(step.probability),
        "above": step.above,
        "up_to": step.up_to,
    }


def _findings(
    experiment: Experiment, best: Mapping[str, Any], rule: list[dict[str, Any]], runs: PairedRuns
) -> list[Finding]:
    sizes, remarks = sorted(set(experiment.n)), []
    if len(sizes) > 1:
        remarks.append(f"best at n = {best['n']:,}")
        if best["net"] > 0 and best["n"] == sizes[-1]:
            remarks.append("a larger n than those listed may gain more")
        elif best["value"] > 0 and best["n"] == sizes[0] > 1:
            remarks.append("a smaller n than those listed may gain more")
    if best["net_high"] <= 0:
        remarks.append("it does not pay")
    elif not runs.layout.is_complete:
        unknown = "the failed runs" if runs.layout.failed else "values that were never drawn"
        remarks.append(f"whether it pays is not shown, given {unknown}")
    elif not best["net_low"] > 0:
        remarks.append("the runs do not show that it pays")
    aim, gain = best["output"], (best["net"], best["net_low"], best["net_high"])
    findings = [Finding(f"Net gain of {experiment.name}", aim, "; ".join(remarks), *gain)]
    if best["net"] > 0:
        text = "see the table of what to choose after each result"
        if len(rule) <= _MOST_STEPS_IN_WORDS:
            results: dict[str, list[str]] = {}
            for line in rule:
                results.setdefault(line["scenario"], []).append(line["result"])
            text = "; ".join(f"{name} if {' or '.join(when)}" for name, when in results.items())
        findings.append(Finding(f"After {experiment.name}, choose", aim, text))
    return findings
