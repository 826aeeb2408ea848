"""One entry of `[[analyses]]`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from sunodds._contracts.analyzer import Analyzer
from sunodds._study.spec import AnalysisKeys, as_block, build_component, component_name


@dataclass(frozen=True)
class Request:
    name: str
    place: str
    block: dict[str, Any]
    analyzer: Analyzer[Any]
    outputs: list[str] | None

    @classmethod
    def of(cls, written: Any, place: str) -> Request:
        block = as_block(written)
        analyzer, keys, _ = build_component("analyzer", block, AnalysisKeys, place)
        use = component_name(keys.use)
        return cls(keys.name or use, f"{place} ({use})", block, analyzer, keys.outputs)
