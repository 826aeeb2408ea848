"""PV yield on pvlib."""

from sunodds import hookimpl

__all__: list[str] = []


@hookimpl
def sunodds_models() -> dict[str, str]:
    return {}
