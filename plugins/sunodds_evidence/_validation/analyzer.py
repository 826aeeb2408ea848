"""The `model_uncertainty` analyzer."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import ClassVar

import numpy as np
import pandas as pd
from scipy import special

from sunodds import (
    Analysis,
    AnalysisContext,
    Analyzer,
    Chart,
    ChartContext,
    Finding,
    Share,
    Table,
    format_quantity,
    listed,
)
from sunodds_evidence._data import evenly_spaced
from sunodds_evidence._toml_snippets import SNIPPET_TABLE, input_line, unique_names
from sunodds_evidence._validation.annex_d import ModelErrorEstimate, model_uncertainty
from sunodds_evidence._validation.checks import check_residuals
from sunodds_evidence._validation.explanation import basis_in_words, cautions
from sunodds_evidence._validation.factor import Factor, effective_pairs, factor_from
from sunodds_evidence._validation.pairs import PairOptions, check_pairs, read_pairs

_ESTIMATE = ["n", "bias", "bias_low", "bias_high", "cov", "cov_low", "cov_high", "factor"]
_FRACTILES = ["k_n", "characteristic", "k_dn", "design"]
_LARGE_SCATTER = 0.25
_NO_SCATTER = 1e-12


class ModelUncertaintyOptions(PairOptions):
    output: str | None = None
    """With a file, the study's output that the model predicts. Its scatter over the runs gives
    inputs_cov. By default it is the output named like `predicted`, or else the only output, unless
    that is a cost."""
    inputs_cov: Share | None = None
    """The scatter that the uncertain inputs cause, as a coefficient of variation (V_x in Annex D).
    By default it is found from the runs."""


class ModelUncertainty(Analyzer[ModelUncertaintyOptions]):
    """How far a model can be trusted, from measured and predicted pairs, by EN 1990 Annex D.

    References
    ----------
    EN 1990:2002. Eurocode: Basis of structural design, Annex D. CEN.
    """

    title = "Model uncertainty"
    uses_outputs = False
    tables: ClassVar[Mapping[str, Table]] = {
        "estimate": Table(
            "Bias and scatter",
            "The bias is the ratio of measured to predicted, so 1 means no bias. The scatter is "
            "the relative standard deviation about it. The total scatter is that times the "
            "factor, which allows for having few pairs, combined with the scatter of the inputs "
            "if it is known. Large predictions weigh more in the bias, so the effective number "
            "of pairs can be below the real one.",
            shares=("cov", "cov_low", "cov_high", "inputs_cov", "total_cov"),
            headings={
                "n": "Pairs",
                "cov": "Scatter (cov)",
                "inputs_cov": "Scatter of inputs",
                "total_cov": "Total scatter",
                "effective_n": "Effective pairs",
            },
        ),
        "values": Table(
            "Characteristic and design values",
            "These multipliers turn a prediction like those in the table into a cautious value. "
            "A measurement is worse than the characteristic value with 5% probability, and worse "
            "than the design value with 0.1%.",
            headings={"k_n": "Factor for 5%", "k_dn": "Factor for 0.1%"},
        ),
        "checks": Table(
            "Checks of the residuals",
            "The method assumes that the errors are lognormal, have no trend with the size of the "
            "prediction, and are independent from pair to pair. The statistic is Shapiro and "
            "Wilk's W for the first check, and a correlation for the other two.",
        ),
        "factor": Table(
            "Factor on a predicted yield",
            "The input model_error multiplies a predicted yield by this uncertain factor. The "
            "lasting scatter is the same in every year, and the yearly scatter averages out over "
            "the life. In any one year, the factor exceeds its P90 with 90% probability.",
            shares=("lasting_cov", "yearly_cov"),
            headings={"lasting_cov": "Lasting scatter", "yearly_cov": "Yearly scatter"},
        ),
        "paste": SNIPPET_TABLE,
        "paste_parts": Table(
            "Ready to paste, for several years",
            "The line above keeps one year's error for the whole life, which is cautious. To let "
            "the yearly part average out, copy these two lines instead, and multiply by both.",
        ),
        "pairs": Table("Pairs", "A selection of the pairs, with their residuals.", chart_data=True),
    }

    def check(self, context: AnalysisContext) -> None:
        check_pairs(context, self.options)
        if self.options.output:
            context.output(self.options.output)
            if self.options.inputs_cov is None:
                context.require_draws()

    def analyze(self, context: AnalysisContext) -> Analysis:
        options = self.options
        output = self._output(context)
        inputs_cov = self._inputs_cov(context, output)
        upper = context.all_outputs[output].better == "lower" if output else False
        groups, factors, effective = {}, {}, {}
        for label, pairs in read_pairs(context, options).items():
            measured, predicted = pairs.tests[options.measured], pairs.tests[options.predicted]
            estimate = model_uncertainty(measured, predicted, inputs_cov or 0, upper=upper)
            groups[label] = pairs.tests, estimate
            factors[label] = factor_from(pairs, estimate, options)
            effective[label] = effective_pairs(predicted.to_numpy())
        estimates = {label: estimate for label, (_, estimate) in groups.items()}
        self._warn(context, estimates)
        _warn_of_factors(context, factors, estimates, effective)
        table = pd.DataFrame([{"group": label, **vars(e)} for label, e in estimates.items()])
        table["inputs_cov"] = math.nan if inputs_cov is None else inputs_cov
        table["effective_n"] = table["group"].map(effective)
        paste, paste_parts = _snippets(factors)
        tables = {
            "estimate": table[["group", *_ESTIMATE, "inputs_cov", "total_cov", "effective_n"]],
            "values": table[["group", *_FRACTILES]].assign(side="upper" if upper else "lower"),
            "checks": check_residuals(context, options, groups),
            "factor": _factor_table(factors),
            "paste": paste,
            **({} if paste_parts.empty else {"paste_parts": paste_parts}),
            "pairs": self._points(groups),
        }
        inputs = f"the inputs of {output}" if options.inputs_cov is None else "the inputs"
        findings = _findings(estimates, inputs if inputs_cov else None)
        label, whole = next(iter(factors.items()))
        if whole.cov > _NO_SCATTER:
            basis = basis_in_words(whole, estimates[label], effective[label])
            text = f"mean {whole.bias:.3f}, P90 {_p90(whole):.3f}. {basis}"
            findings.append(Finding("Factor on yield", text=text))
        return Analysis(tables, findings)

    def _output(self, context: AnalysisContext) -> str | None:
        """Return the output of the study that the pairs rate, if there is one."""
        if self.options.output:
            context.output(self.options.output)
            return self.options.output
        if self.options.predicted in context.all_outputs:
            return self.options.predicted
        if self.options.file is None or len(context.outputs) != 1:
            return None
        # Pairs are of yields far more often than of costs, so a cost must be named.
        ((name, output),) = context.outputs.items()
        return name if output.better != "lower" else None

    def _inputs_cov(self, context: AnalysisContext, output: str | None) -> float | None:
        """Return V_x: the output's scatter over the runs, with model-error inputs regressed out."""
        options = self.options
        # Where the runs are the tests, their scatter is that of the test conditions.
        runs_are_draws = options.file is not None and context.design.draws
        if options.inputs_cov is not None or output is None or not runs_are_draws:
            return options.inputs_cov
        sample = context.sample
        errors = [n for n, item in context.inputs.items() if item.spec.get("dist") == "model_error"]
        if len(sample) < len(errors) + 3:
            return None
        values = sample[output].to_numpy(dtype=float)
        factors = (sample[errors] - sample[errors].mean()).to_numpy(dtype=float)
        adjusted = values - factors @ np.linalg.lstsq(factors, values - values.mean())[0]
        return float(adjusted.std(ddof=1) / abs(adjusted.mean())) if adjusted.mean() else None

    def _warn(self, context: AnalysisContext, estimates: dict[str, ModelErrorEstimate]) -> None:
        few = [f"{label} (N = {e.n})" for label, e in estimates.items() if e.n <= 3]
        if few:
            context.warn(
                f"There is no total scatter for the group {listed(few)}, because the small-sample "
                "factor f is undefined for fewer than 4 pairs."
            )
        whole = next(iter(estimates.values()))
        if whole.cov > _LARGE_SCATTER and not self.options.by:
            context.warn(
                f"The error of {self.options.predicted} scatters by {whole.cov:.0%}. Splitting the "
                "pairs into groups with the option by may lower that, although each group then "
                "has fewer pairs."
            )
        if not 0.2 < whole.bias < 5:
            context.warn(
                f"{self.options.measured} is {whole.bias:.4g} times {self.options.predicted}. "
                "Check that both are in the same unit."
            )

    def _points(self, groups: dict[str, tuple[pd.DataFrame, ModelErrorEstimate]]) -> pd.DataFrame:
        """Return a selection of the pairs for the charts, by sub-population if there are any."""
        shown = list(groups.items())[1:] or list(groups.items())
        parts = []
        for label, (pairs, estimate) in shown:
            residuals = estimate.residuals
            order = np.argsort(residuals)
            # Selecting along the sorted residuals keeps the outliers.
            ranks = evenly_spaced(estimate.n, max(400 // len(shown), 4))
            kept = order[ranks]
            part = {
                "group": label,
                "position": kept + 1,
                "measured": pairs[self.options.measured].to_numpy()[kept],
                "predicted": pairs[self.options.predicted].to_numpy()[kept],
                "residual": residuals[kept],
                "normal_score": special.ndtri((ranks + 0.625) / (estimate.n + 0.25)),
            }
            parts.append(pd.DataFrame(part).sort_values("position"))
        return pd.concat(parts)

    def charts(self, context: ChartContext) -> Iterator[Chart]:
        from sunodds_evidence import _charts

        pairs, whole = context.tables["pairs"], context.tables["estimate"].iloc[0]
        yield _charts.measured_against_predicted(
            pairs, whole["bias"], self.options.measured, self.options.predicted
        )
        yield _charts.annex_residuals(pairs)


def _warn_of_factors(
    context: AnalysisContext,
    factors: dict[str, Factor],
    estimates: dict[str, ModelErrorEstimate],
    effective: dict[str, float],
) -> None:
    groups_by_note: dict[str, list[str]] = {}
    for position, (label, factor) in enumerate(factors.items()):
        # Groups that differ make the whole table look serially correlated.
        if position == 0 and len(factors) > 1 and factor.doubt == "no dates":
            factor = replace(factor, doubt="")
        notes = list(cautions(factor)) if factor.cov > _NO_SCATTER else []
        if factor.basis == "equal weights" and effective[label] < estimates[label].n / 2:
            basis = basis_in_words(factor, estimates[label], effective[label])
            notes.append(f"{basis} The characteristic and design values still use Annex D's bias.")
        for note in notes:
            groups_by_note.setdefault(note, []).append(label)
    for note, labels in groups_by_note.items():
        context.warn(f"Group {listed(labels, 4)}: {note}" if len(factors) > 1 else note)


def _p90(factor: Factor) -> float:
    return float(factor.distribution().ppf(0.1)) if factor.cov > _NO_SCATTER else math.nan


def _factor_table(factors: dict[str, Factor]) -> pd.DataFrame:
    rows = [
        {
            "group": label,
            "basis": factor.basis,
            "mean": factor.bias,
            "lasting_cov": factor.lasting_cov,
            "yearly_cov": factor.yearly_cov or math.nan,
            "p90": _p90(factor),
        }
        for label, factor in factors.items()
    ]
    return pd.DataFrame(rows)


def _snippets(factors: dict[str, Factor]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the line of each group, and the two lines of each whose error has a yearly part."""
    names = unique_names(["model_error", *(f"model_error {g}" for g in list(factors)[1:])])
    lines, parts = [], []
    for name, (label, factor) in zip(names, factors.items(), strict=True):
        split = {"lasting_cov": factor.lasting_cov, "yearly_cov": factor.yearly_cov}
        stated = factor.keys or {"bias": factor.bias, **split}
        too_wide = any(value > 1 for key, value in stated.items() if key.endswith("cov"))
        if too_wide or not factor.cov > _NO_SCATTER:
            continue
        keys = {"dist": "model_error", **stated, "kind": "model"}
        lines.append({"group": label, "line": input_line(name, keys)})
        if factor.yearly_cov > _NO_SCATTER:
            lasting = input_line(f"{name}_lasting", {**keys, "part": "lasting"})
            yearly = input_line(f"{name}_yearly", {**keys, "part": "yearly", "per_year": True})
            parts += [{"group": label, "line": line} for line in (lasting, yearly)]
    columns = ["group", "line"]
    return pd.DataFrame(lines, columns=columns), pd.DataFrame(parts, columns=columns)


def _findings(estimates: dict[str, ModelErrorEstimate], inputs: str | None) -> list[Finding]:
    (_, whole), *groups = estimates.items()
    bias = format_quantity(whole.bias, "", whole.bias_low, whole.bias_high)
    text = f"{bias}, from {whole.n:,} pairs"
    if groups:
        text += "; " + listed((f"{label} {estimate.bias:.3f}" for label, estimate in groups), 4)
    findings = [Finding("Model bias b", text=text)]
    if whole.n > 1:
        text = format_quantity(100 * whole.cov, "%", 100 * whole.cov_low, 100 * whole.cov_high)
        text += " for one pair"
        if whole.n > 3:
            text += f"; {whole.factor * whole.cov:.1%} allowing for the number of pairs"
            text += f", {whole.total_cov:.1%} with {inputs} too" if inputs else ""
        findings.append(Finding("Model scatter", text=text))
    return findings
