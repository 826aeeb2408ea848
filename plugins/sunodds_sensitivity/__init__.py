"""Which inputs drive the outputs."""

from sunodds import hookimpl

__all__: list[str] = []


@hookimpl
def sunodds_analyzers() -> dict[str, str]:
    return {}
