"""The hooks that a plugin may implement.

A plugin is a module in the `sunodds` entry-point group. The providing hooks map names to classes,
or to "module:Class" strings, which are imported only when used.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import pluggy

__all__ = ["API_VERSION", "Progress", "hookimpl"]

API_VERSION = 1
"""A plugin that needs a later version says so with `SUNODDS_API = 2` in its entry module."""

hookimpl = pluggy.HookimplMarker("sunodds")
_hookspec = pluggy.HookspecMarker("sunodds")


@dataclass(frozen=True)
class Progress:
    """A progress report says how many of one model's rows have been evaluated.

    Attributes
    ----------
    model
        Its place and kind, such as "models.0 (sam_tower)".
    done, total
        The rows that are finished, and all that it has to evaluate.
    reused, failed
        How many of those done came from the cache, and how many failed.
    """

    model: str
    done: int
    total: int
    reused: int = 0
    failed: int = 0


@_hookspec
def sunodds_samplers() -> Mapping[str, type | str] | None:
    """Provide `Sampler` classes, for `[sampler] use`."""


@_hookspec
def sunodds_models() -> Mapping[str, type | str] | None:
    """Provide `Model` classes, for `[[models]] use`."""


@_hookspec
def sunodds_analyzers() -> Mapping[str, type | str] | None:
    """Provide `Analyzer` classes, for `[[analyses]] use`."""


@_hookspec
def sunodds_distributions() -> Mapping[str, type | str] | None:
    """Provide `Distribution` classes, for an input's `dist`."""


@_hookspec
def sunodds_progress(progress: Progress) -> None:
    """Hear of finished runs, in the main process.

    Parameters
    ----------
    progress
        How far the model that is running has come.
    """
