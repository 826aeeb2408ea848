"""The `fault_tree` analyzer: minimal cut sets, and the importance of each event."""

import contextlib
import math
from collections.abc import Iterable, Mapping
from itertools import islice
from typing import ClassVar

import numpy as np
import pandas as pd
from pydantic import Field

from sunodds import Analysis, AnalysisContext, Analyzer, Chart, ChartContext, Finding, Table
from sunodds_systems._common import ModelChoice
from sunodds_systems._fault_tree.causes import Causes
from sunodds_systems._fault_tree.diagram import MOST_STEPS, TooLarge
from sunodds_systems._fault_tree.model import FaultTreeModel

_MOST_BARS = 12
_SHARES = {"fussell_vesely": "Fussell-Vesely", "criticality": "Criticality"}


class FaultTreeAnalyzerOptions(ModelChoice):
    """The options of the `fault_tree` analyzer."""

    cut_sets: int = Field(100, ge=1, le=100_000)
    """How many of the most probable minimal cut sets to list."""


class FaultTreeAnalyzer(Analyzer[FaultTreeAnalyzerOptions]):
    """Lists the minimal cut sets of a `fault_tree` model, and ranks its events by importance."""

    title = "Fault tree"
    uses_outputs = False
    tables: ClassVar[Mapping[str, Table]] = {
        "importance": Table(
            "Importance of the events",
            "Criticality is the share of system failures that preventing the event would remove. "
            "Fussell-Vesely is the share in which the event is involved. Birnbaum is how much "
            "more probable a system failure is with the event than without it. Each event's "
            "probability is its mean over the runs; a common cause has its own row.",
            shares=tuple(_SHARES),
            headings=_SHARES,
            main=True,
        ),
        "cut_sets": Table(
            "Minimal cut sets",
            "Each row is a smallest combination of events that fails the system, with the most "
            "probable first. Several can occur together, so their shares may add up to over 100%.",
            shares=("share",),
            headings={"order": "Number of events", "share": "Share of system failures"},
            main=True,
        ),
    }

    def check(self, context: AnalysisContext) -> None:
        """Require a `fault_tree` model."""
        self.options.stage(context, FaultTreeModel, "fault_tree")

    def analyze(self, context: AnalysisContext) -> Analysis:
        """Work out both tables at the events' mean probabilities."""
        model, batch = self.options.drawn(context, FaultTreeModel, "fault_tree")
        chances = [float(each.mean()) for each in model.chances(batch)]
        diagram = model.diagram.for_more_work(4 * MOST_STEPS)
        groups = model.options.common_causes
        names = [f"{name} (common cause)" if name in groups else name for name in diagram.events]
        top = diagram.probability(model.top, chances)
        stage = self.options.stage(context, FaultTreeModel, "fault_tree")
        self.options.warn_if_untypical(context, stage, "top_probability", top)
        top = top or math.nan
        causes = Causes(diagram, model.top, chances)
        birnbaum, through = np.full((2, len(names)), math.nan)
        rows, findings = [], []
        with contextlib.suppress(TooLarge):
            birnbaum[:] = causes.birnbaum()
            for events, chance in islice(causes.likeliest(), self.options.cut_sets):
                text = " and ".join(sorted(names[event] for event in events))
                rows.append({"events": text, "order": len(events), "probability": chance})
            text = f"{rows[0]['events']}; minimal cut sets in all: {causes.count():,}"
            findings.append(Finding("Likeliest cut set", text=text))
            for event in range(len(names)):
                through[event] = causes.through(event)
        if np.isnan(through).any():
            context.warn(
                "The fault tree is too tangled to find every measure of importance, so some are "
                "missing. top_probability is exact. Write events that belong together side by side."
            )
        importance = pd.DataFrame({"event": names, "probability": chances, "birnbaum": birnbaum})
        importance["fussell_vesely"] = through / top
        importance["criticality"] = birnbaum * chances / top
        importance = importance.sort_values(list(_SHARES), ascending=False, ignore_index=True)
        cut_sets = pd.DataFrame(rows, columns=["events", "order", "probability"])
        cut_sets["share"] = cut_sets["probability"] / top
        return Analysis({"importance": importance, "cut_sets": cut_sets}, findings)

    def charts(self, context: ChartContext) -> Iterable[Chart]:
        """Draw the shares of the most important events."""
        from sunodds.plots import share_bars

        table = context.tables["importance"].dropna().head(_MOST_BARS)
        if table.empty:
            return []
        shares = {label: table[name] for name, label in _SHARES.items()}
        figure = share_bars(
            list(table["event"]), {**shares}, "Share of the top event's probability"
        )
        reading = (
            "Criticality is the share of system failures that preventing the event would remove. "
            "Fussell-Vesely is the share in which the event is involved."
        )
        return [Chart("The most important events", figure, reading)]
