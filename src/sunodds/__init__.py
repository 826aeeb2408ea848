"""The odds of a solar project: P50/P90 yield, cost and reliability, and what drives them."""

from __future__ import annotations

import importlib

# Importing typing would lengthen the moment in which Ctrl-C cannot yet be caught.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from sunodds._analysis.context import AnalysisContext
    from sunodds._analysis.round_context import RoundContext
    from sunodds._api.failures import TooManyFailures
    from sunodds._api.preflight import Check
    from sunodds._api.reanalysis import analyze
    from sunodds._api.results import Results, load
    from sunodds._api.study import Study
    from sunodds._base.errors import InputError, RunFailed, SunoddsError, errors_at, listed, suggest
    from sunodds._base.formula import Formula
    from sunodds._base.options import Options, Share, parse_options
    from sunodds._base.profiles import Profiles
    from sunodds._base.timeline import Timeline
    from sunodds._base.units import format_quantity
    from sunodds._contracts.analyzer import Analysis, Analyzer, Chart, ChartContext, Finding, Table
    from sunodds._contracts.batch import Batch
    from sunodds._contracts.component import Context
    from sunodds._contracts.declaration import Declaration, Output, Parameter, SeriesOutput
    from sunodds._contracts.distribution import Distribution, JointColumn
    from sunodds._contracts.lives import Lives
    from sunodds._contracts.model import Model, ModelContext
    from sunodds._contracts.output_options import OutputOptions
    from sunodds._contracts.plant import CentralRun, LossStep, PlantDescription
    from sunodds._contracts.sampler import Design, Sample, Sampler, SamplerContext
    from sunodds._files.tables import TableFormat, read_table
    from sunodds._files.text import read_text
    from sunodds._inputs.input import Input
    from sunodds._inputs.rare import RareValues
    from sunodds._inputs.space import InputSpace
    from sunodds._running.chain import Chain
    from sunodds._study.stage import Stage
    from sunodds.hookspecs import Progress, hookimpl
    from sunodds.stats._sample_size import sample_size

# Names load on first use, so that `sunodds --help` and plugin entry modules stay quick.
_HOMES = {
    "_analysis.context": "AnalysisContext",
    "_analysis.round_context": "RoundContext",
    "_api.failures": "TooManyFailures",
    "_api.preflight": "Check",
    "_api.reanalysis": "analyze",
    "_api.results": "Results load",
    "_api.study": "Study",
    "_base.errors": "InputError RunFailed SunoddsError listed errors_at suggest",
    "_base.formula": "Formula",
    "_base.options": "Options Share parse_options",
    "_base.profiles": "Profiles",
    "_base.timeline": "Timeline",
    "_base.units": "format_quantity",
    "_contracts.analyzer": "Analysis Analyzer Chart ChartContext Finding Table",
    "_contracts.batch": "Batch",
    "_contracts.component": "Context",
    "_contracts.declaration": "Declaration Output Parameter SeriesOutput",
    "_contracts.distribution": "Distribution JointColumn",
    "_contracts.lives": "Lives",
    "_contracts.model": "Model ModelContext",
    "_contracts.output_options": "OutputOptions",
    "_contracts.plant": "CentralRun LossStep PlantDescription",
    "_contracts.sampler": "Design Sample Sampler SamplerContext",
    "_files.tables": "TableFormat read_table",
    "_files.text": "read_text",
    "_inputs.input": "Input",
    "_inputs.rare": "RareValues",
    "_inputs.space": "InputSpace",
    "_running.chain": "Chain",
    "_study.stage": "Stage",
    "hookspecs": "Progress hookimpl",
    "stats._sample_size": "sample_size",
}

__all__ = [
    "Analysis",
    "AnalysisContext",
    "Analyzer",
    "Batch",
    "CentralRun",
    "Chain",
    "Chart",
    "ChartContext",
    "Check",
    "Context",
    "Declaration",
    "Design",
    "Distribution",
    "Finding",
    "Formula",
    "Input",
    "InputError",
    "InputSpace",
    "JointColumn",
    "Lives",
    "LossStep",
    "Model",
    "ModelContext",
    "Options",
    "Output",
    "OutputOptions",
    "Parameter",
    "PlantDescription",
    "Profiles",
    "Progress",
    "RareValues",
    "Results",
    "RoundContext",
    "RunFailed",
    "Sample",
    "Sampler",
    "SamplerContext",
    "SeriesOutput",
    "Share",
    "Stage",
    "Study",
    "SunoddsError",
    "Table",
    "TableFormat",
    "Timeline",
    "TooManyFailures",
    "analyze",
    "errors_at",
    "format_quantity",
    "hookimpl",
    "listed",
    "load",
    "parse_options",
    "read_table",
    "read_text",
    "sample_size",
    "suggest",
]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("sunodds")
    for home, names in _HOMES.items():
        if name in names.split():
            return getattr(importlib.import_module(f"sunodds.{home}"), name)
    raise AttributeError(f"module 'sunodds' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
