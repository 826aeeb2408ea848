"""Statistics of the outputs: P-values, drivers, convergence and failed runs."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from sunodds import hookimpl

if TYPE_CHECKING:
    from sunodds_statistics._stepwise_fit import stepwise_regression

__all__ = ["stepwise_regression"]


@hookimpl
def sunodds_analyzers() -> dict[str, str]:
    return {
        "convergence": "sunodds_statistics._convergence:Convergence",
        "failures": "sunodds_statistics._failures:Failures",
        "stepwise": "sunodds_statistics._stepwise:Stepwise",
        "summary": "sunodds_statistics._summary:Summary",
    }


def __getattr__(name: str) -> Any:
    if name == "stepwise_regression":
        from sunodds_statistics._stepwise_fit import stepwise_regression

        return stepwise_regression
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
