"""Finds plugins and what they provide. A broken plugin is noted and stops nothing else."""

import contextlib
import functools
import importlib
import importlib.metadata
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pluggy

from sunodds import hookspecs
from sunodds._base.errors import InputError, SunoddsError, explain_with_line, suggest

KINDS = ("sampler", "model", "analyzer", "distribution")
_HOOKS = [name for name in vars(hookspecs) if name.startswith("sunodds_")]


@dataclass(frozen=True)
class Plugin:
    name: str
    distribution: str
    version: str

    def __str__(self) -> str:
        return f"{self.name} ({self.distribution} {self.version})"


@dataclass(frozen=True)
class Offer:
    """One name that one plugin claims. With `yields`, another plugin's claim goes first."""

    kind: str
    name: str
    target: type | str
    plugin: Plugin
    yields: bool = False

    def load(self) -> type[Any]:
        base = getattr(importlib.import_module("sunodds"), self.kind.capitalize())
        try:
            found: Any = self.target
            if isinstance(found, str):
                module, _, attribute = found.partition(":")
                with contextlib.redirect_stdout(sys.stderr):
                    found = getattr(importlib.import_module(module), attribute)
            if not (isinstance(found, type) and issubclass(found, base)):
                raise SunoddsError(f"it is not a subclass of sunodds.{base.__name__}")
        except (Exception, SystemExit) as error:
            raise InputError(
                f"the {self.kind} {self.name} of {self.plugin} failed to load: "
                f"{explain_with_line(error)}. Repair or reinstall that plugin."
            ) from error
        return found


def _new_manager() -> pluggy.PluginManager:
    manager = pluggy.PluginManager("sunodds")
    manager.add_hookspecs(hookspecs)
    return manager


class Registry:
    def __init__(self) -> None:
        self._manager = _new_manager()
        self.offers: list[Offer] = []
        self.plugins: list[Plugin] = []
        self.broken: dict[Plugin, str] = {}

    def discover(self) -> None:
        # pluggy's own loader stops at the first broken plugin and skips a repeated name.
        for entry in importlib.metadata.entry_points(group="sunodds"):
            origin = (entry.dist.name, entry.dist.version) if entry.dist else ("unknown", "")
            plugin = Plugin(entry.name, *origin)
            try:
                with contextlib.redirect_stdout(sys.stderr):
                    self.add(plugin, entry.load())
            except (Exception, SystemExit) as error:
                self.broken[plugin] = " ".join(explain_with_line(error).split())

    def add(self, plugin: Plugin, module: object) -> None:
        """Register all of a plugin, or raise and register none of it."""
        needed = getattr(module, "SUNODDS_API", 1)
        if needed > hookspecs.API_VERSION:
            raise SunoddsError(
                f"it needs plugin API {needed}, and this sunodds has {hookspecs.API_VERSION}. "
                "Upgrade sunodds"
            )
        trial = _new_manager()
        trial.register(module)
        hooks = [caller.name for caller in trial.get_hookcallers(module) or ()]
        for hook in hooks:
            calls = getattr(trial.hook, hook).get_hookimpls()
            if hook not in _HOOKS and not all(call.optionalhook for call in calls):
                raise SunoddsError(f"{hook} is not a hook. {suggest(hook, _HOOKS)}")
        if not hooks:
            raise SunoddsError("it implements no hook. Mark its hooks with @sunodds.hookimpl")
        offers, yielded = [], getattr(module, "SUNODDS_YIELDS", ())
        for kind in KINDS:
            for provided in getattr(trial.hook, f"sunodds_{kind}s")():
                if not isinstance(provided, Mapping):
                    raise SunoddsError(f"sunodds_{kind}s must return a dict of names and classes")
                offers += [
                    Offer(kind, name, target, plugin, name in yielded)
                    for name, target in provided.items()
                ]
        self._manager.register(module, f"{plugin} {len(self.plugins)}")
        self.plugins.append(plugin)
        self.offers += offers

    def names(self, kind: str) -> list[str]:
        return sorted({offer.name for offer in self.offers if offer.kind == kind})

    def find(self, kind: str, name: str) -> Offer:
        """Look up `name`, or `distribution:name` where two plugins claim it."""
        offers = [
            offer
            for offer in self.offers
            if offer.kind == kind
            and name in (offer.name, f"{offer.plugin.distribution}:{offer.name}")
        ]
        offers = [offer for offer in offers if not offer.yields] or offers
        if len(offers) > 1:
            claimants = " and ".join(str(offer.plugin) for offer in offers)
            raise InputError(
                f"the {kind} {name} is claimed by {claimants}. Uninstall one, or write "
                f'"{offers[0].plugin.distribution}:{offers[0].name}" to choose.'
            )
        if not offers:
            hint = suggest(name, self.names(kind)) + self.load_failures
            raise InputError(f"there is no {kind} {name!r}. {hint}")
        return offers[0]

    @property
    def load_failures(self) -> str:
        """Sentences to add when a name is not found, since a broken plugin may hold it."""
        return "".join(f" {p} failed to load: {why}." for p, why in self.broken.items())

    def announce(self, progress: hookspecs.Progress) -> None:
        self._manager.hook.sunodds_progress(progress=progress)

    @property
    def hears_progress(self) -> bool:
        return bool(self._manager.hook.sunodds_progress.get_hookimpls())


@functools.cache
def installed() -> Registry:
    """Return the registry of installed plugins, found on first use."""
    registry = Registry()
    registry.discover()
    return registry
