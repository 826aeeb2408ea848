"""Hybrid systems: dispatch, reliability and cost.

Notes
-----
Each private subpackage has one job:

- `_options`: what a user writes, and the numbers that a study can vary.
- `_site`: reading load, sun and wind, and laying them on one calendar.
- `_kernel`: the compiled steps of dispatch, generators and outages. `records.py` and `timing.py`
  explain their fields.
- `_program`: the linear programs of economic dispatch, and the price-aware rule.
- `_synthetic`: fitting, drawing and testing synthetic years.
- `_simulation`: filling the kernel's records, and taking runs through their years.
- `_tariffs`: the prices in each step, and the bill.
- `_model`: the model itself, with its checks, outputs and costs.
- `_analyses`: the analyzers.

numba compiles the kernels on first use, and caches them. They simulate 32 runs side by side in
vector instructions, and results do not depend on batch size or threads. A change to any file in
`_kernel` compiles them anew. Keep compiled code that several files share there, because numba's
own cache notices changes only in a kernel's own file.
"""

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
