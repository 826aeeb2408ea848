"""The `summary` analyzer."""

from __future__ import annotations

from typing import ClassVar

import pandas as pd

from sunodds import Analysis, AnalysisContext, Analyzer, Finding, Options, Table, stats


class Summary(Analyzer[Options]):
    """P-values with intervals."""

    title = "Summary"
    covers_details = True
    tables: ClassVar = {"exceedance": Table("P-values", quantities=("value", "low", "high"))}

    def analyze(self, context: AnalysisContext) -> Analysis:
        rows = [
            (name, p, *stats.exceedance(context.sample[name], p, output.better, context.layout))
            for name, output in context.outputs.items()
            for p in (50, 90)
        ]
        table = pd.DataFrame(rows, columns=["output", "p", "value", "low", "high"])
        findings = [Finding(f"P{p}", name, "", *estimate) for name, p, *estimate in rows]
        return Analysis({"exceedance": table}, findings)
