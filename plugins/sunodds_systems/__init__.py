"""Exact reliability of systems: Markov chains and fault trees."""

from sunodds import hookimpl

__all__: list[str] = []


@hookimpl
def sunodds_models() -> dict[str, str]:
    return {}
