"""Precise figures from few runs, through an emulator of the slow model."""

from sunodds import hookimpl

__all__: list[str] = []


@hookimpl
def sunodds_analyzers() -> dict[str, str]:
    return {"surrogate": "sunodds_surrogate._analyzer:Surrogate"}
