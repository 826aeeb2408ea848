"""Comparing designs under uncertainty, and choosing one."""

from sunodds import hookimpl

__all__: list[str] = []


@hookimpl
def sunodds_analyzers() -> dict[str, str]:
    return {}
