"""Statistics of the outputs: P-values, drivers and convergence."""

from sunodds import hookimpl

__all__: list[str] = []


@hookimpl
def sunodds_analyzers() -> dict[str, str]:
    return {"summary": "sunodds_statistics._summary:Summary"}
