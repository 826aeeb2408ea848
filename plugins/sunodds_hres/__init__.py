"""Hybrid systems: dispatch, reliability and cost."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from sunodds import hookimpl

if TYPE_CHECKING:
    from sunodds_hres._replay import Replay, replay

__all__ = ["Replay", "replay"]


def __getattr__(name: str) -> Any:
    if name in __all__:
        return getattr(importlib.import_module("sunodds_hres._replay"), name)
    raise AttributeError(f"module 'sunodds_hres' has no attribute {name!r}")


@hookimpl
def sunodds_models() -> dict[str, str]:
    return {"hres": "sunodds_hres._model:Hres"}


@hookimpl
def sunodds_analyzers() -> dict[str, str]:
    return {
        "reliability": "sunodds_hres._reliability:Reliability",
        "replay": "sunodds_hres._replay:ReplayAnalyzer",
        "synthetic_weather": "sunodds_hres._weather_check:WeatherCheck",
    }
