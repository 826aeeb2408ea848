"""Comparing designs under uncertainty, and choosing one."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from sunodds import hookimpl

if TYPE_CHECKING:
    from sunodds_decision._objective import Objective

__all__ = ["Objective"]
SUNODDS_YIELDS = ("sizing",)


@hookimpl
def sunodds_analyzers() -> dict[str, str]:
    return {
        "compare": "sunodds_decision._compare:Compare",
        "decision": "sunodds_decision._decision:Decision",
        "pareto": "sunodds_decision._pareto:Pareto",
        "sizing": "sunodds_decision._sizing.analyzer:Sizing",
    }


def __getattr__(name: str) -> Any:
    if name == "Objective":
        from sunodds_decision._objective import Objective

        return Objective
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
