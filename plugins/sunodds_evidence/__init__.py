"""From measurements to uncertainty: model error, fitted distributions and identified parameters."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from sunodds import hookimpl

if TYPE_CHECKING:
    from sunodds_evidence._calibration.function import calibrate_parameters
    from sunodds_evidence._fitting.likelihood import fit_distribution
    from sunodds_evidence._identification.least_squares import identify_parameters
    from sunodds_evidence._validation.annex_d import model_uncertainty

__all__ = ["calibrate_parameters", "fit_distribution", "identify_parameters", "model_uncertainty"]
SUNODDS_YIELDS = ("calibrate",)

_HOMES = {
    "calibrate_parameters": "_calibration.function",
    "fit_distribution": "_fitting.likelihood",
    "identify_parameters": "_identification.least_squares",
    "model_uncertainty": "_validation.annex_d",
}


@hookimpl
def sunodds_analyzers() -> dict[str, str]:
    return {
        "calibrate": "sunodds_evidence._calibration.analyzer:Calibrate",
        "degradation": "sunodds_evidence._degradation:Degradation",
        "fit": "sunodds_evidence._fitting.analyzer:Fit",
        "identify": "sunodds_evidence._identification.analyzer:Identify",
        "model_uncertainty": "sunodds_evidence._validation.analyzer:ModelUncertainty",
    }


@hookimpl
def sunodds_distributions() -> dict[str, str]:
    return {
        "certificate": "sunodds_evidence._measurements:Certificate",
        "combined": "sunodds_evidence._measurements:Combined",
        "fitted": "sunodds_evidence._fitting.distribution:Fitted",
        "limits": "sunodds_evidence._measurements:Limits",
        "model_error": "sunodds_evidence._validation.distribution:ModelError",
        "readings": "sunodds_evidence._measurements:Readings",
    }


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        from importlib import import_module

        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
