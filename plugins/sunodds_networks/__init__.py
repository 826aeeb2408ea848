"""Bayesian networks and influence diagrams, on pyAgrum."""

from sunodds import hookimpl

__all__: list[str] = []


@hookimpl
def sunodds_models() -> dict[str, str]:
    return {}
