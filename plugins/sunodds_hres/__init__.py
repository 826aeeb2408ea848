"""Hybrid systems: dispatch, reliability and cost."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from sunodds import hookimpl

if TYPE_CHECKING:
    from sunodds_hres._analyses.replay import Replay, replay

__all__ = ["Replay", "replay"]
SUNODDS_YIELDS = ("adequacy", "cost_breakdown", "outage_survival")


def __getattr__(name: str) -> Any:
    if name in __all__:
        return getattr(importlib.import_module("sunodds_hres._analyses.replay"), name)
    raise AttributeError(f"module 'sunodds_hres' has no attribute {name!r}")


@hookimpl
def sunodds_models() -> dict[str, str]:
    """Offer the `hres` model, which is imported on use."""
    return {"hres": "sunodds_hres._model.hres:Hres"}


@hookimpl
def sunodds_analyzers() -> dict[str, str]:
    """Offer the analyzers of hybrid systems, which are imported on use."""
    return {
        "reliability": "sunodds_hres._analyses.reliability:Reliability",
        "cost_breakdown": "sunodds_hres._analyses.cost_breakdown:CostBreakdown",
        "adequacy": "sunodds_hres._analyses.adequacy:Adequacy",
        "outage_survival": "sunodds_hres._analyses.survival:OutageSurvival",
        "replay": "sunodds_hres._analyses.replay:ReplayAnalyzer",
        "synthetic_weather": "sunodds_hres._analyses.synthetic_weather:SyntheticWeather",
    }
