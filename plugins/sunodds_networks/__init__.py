"""Bayesian networks and influence diagrams, on pyAgrum."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from sunodds import hookimpl

if TYPE_CHECKING:
    from sunodds_networks._solution import solve_network

__all__ = ["solve_network"]

SUNODDS_YIELDS = ("network",)


@hookimpl
def sunodds_analyzers() -> dict[str, str]:
    return {"network": "sunodds_networks._analyzer:NetworkAnalyzer"}


@hookimpl
def sunodds_distributions() -> dict[str, str]:
    return {"network": "sunodds_networks._distribution:NetworkNode"}


def __getattr__(name: str) -> Any:
    if name == "solve_network":
        from sunodds_networks._solution import solve_network

        return solve_network
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
