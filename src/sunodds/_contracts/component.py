"""What samplers, models, analyzers and distributions have in common."""

import os
import typing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, TypeVar

from sunodds._base.options import Options, parse_options
from sunodds._files.locator import Locator

OptionsT = TypeVar("OptionsT", bound=Options)


class Component(Generic[OptionsT]):
    """This is the base class of samplers, models, analyzers and distributions.

    The type argument names the options class: `class Wind(Model[WindOptions])`.

    Parameters
    ----------
    options
        The keys of its block in the study, validated. They are kept as `self.options`.
    """

    def __init__(self, options: OptionsT | None = None, **keys: Any) -> None:
        """Keep the options.

        Parameters
        ----------
        options
            What the user wrote for this component, already checked.
        **keys
            In place of `options`, the options by name, as in `Wind(hub_height=80)`.
        """
        if options is None:
            options = typing.cast(OptionsT, parse_options(options_class(type(self), Options), keys))
        elif keys:
            raise TypeError("give the options as one object or as keywords, not both")
        self.options: OptionsT = options


def options_class(component: type[Component[Any]], default: type[Options]) -> type[Options]:
    for ancestor in component.__mro__:
        for base in vars(ancestor).get("__orig_bases__", ()):
            for argument in typing.get_args(base):
                if isinstance(argument, type) and issubclass(argument, Options):
                    return argument
    return default


@dataclass(kw_only=True)
class Context:
    """A context lets a plugin find the files that a study names, and warn the user.

    The contexts of samplers, models and analyzers all extend it.
    """

    _locator: Locator
    _warnings: list[str] = field(default_factory=list)

    @property
    def study_dir(self) -> Path:
        """The folder that the study's paths are relative to."""
        return self._locator.folder

    def path(self, written: str | os.PathLike[str]) -> Path:
        """Find a file that the study names.

        Open files only through this or `paths`. They are then hashed for provenance and for the run
        cache, and shipped to cluster workers.

        Parameters
        ----------
        written
            The path as the user wrote it, relative to `study_dir`; or "pvlib:NAME" for a file that
            pvlib ships.

        Returns
        -------
        pathlib.Path
            Where the file is on this machine.

        Raises
        ------
        InputError
            If there is no such file.
        """
        return self._locator.locate(written, pattern=False)[0]

    def paths(self, pattern: str | os.PathLike[str]) -> list[Path]:
        """Find all files that match a pattern, and track them as `path` does.

        Parameters
        ----------
        pattern
            A path, or a glob such as "weather/*.csv".

        Returns
        -------
        list of pathlib.Path
            The files, sorted; at least one.
        """
        return self._locator.locate(pattern, pattern=True)

    def warn(self, message: str) -> None:
        """Add a warning to the results. Equal ones are shown once.

        Parameters
        ----------
        message
            Full sentences that give the cause and a remedy.
        """
        if message not in self._warnings:
            self._warnings.append(message)
