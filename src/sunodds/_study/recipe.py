"""All that another process needs to rebuild a slow model, and the hash that identifies it."""

from __future__ import annotations

import contextlib
import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sunodds._base.errors import InputError, explain
from sunodds._contracts.declaration import Declaration
from sunodds._contracts.model import Model, ModelContext
from sunodds._files.locator import Locator, hash_file
from sunodds._files.own_pools import unpack
from sunodds._study.packing import pack


@dataclass(frozen=True)
class Recipe:
    """`fingerprint` covers all that determines a result, except the parameters and the seed."""

    fingerprint: str
    packed_model: bytes
    facts: Mapping[str, Any]
    locator: Locator
    versions: dict[str, str]
    model_digest: str = ""

    @classmethod
    def of(
        cls,
        model: Model[Any],
        facts: Mapping[str, Any],
        locator: Locator,
        versions: dict[str, str],
        plugin_version: str,
    ) -> Recipe:
        """`facts` are the public fields of the model's context."""
        try:
            packed, digest = pack(type(model), model.options)
        except Exception as error:
            raise InputError(
                f"it cannot be sent to a worker process: {explain(error)}. "
                "Open files and connections inside the model, not around it."
            ) from error
        arrays = {key: value for key, value in facts["settings"].items() if isinstance(value, list)}
        identity = [digest, plugin_version, versions, arrays, locator.named_hashes()]
        if adaptation := facts.get("_adaptation"):
            identity.append(pack(type(adaptation), adaptation.deciding())[1])
        text = json.dumps(identity, sort_keys=True, default=repr)
        fingerprint = hashlib.sha256(text.encode()).hexdigest()
        return cls(fingerprint, packed, facts, locator, versions, digest)

    def is_outdated(self, model: Model[Any]) -> bool:
        """Whether the model's code, or an object that it uses, has changed since it was packed."""
        with contextlib.suppress(Exception):
            return pack(type(model), model.options)[1] != self.model_digest
        return True

    def build(self, scratch: Path | None = None) -> tuple[Model[Any], Declaration]:
        """Return the model, declared and prepared. `scratch` is to hold its temporary folders."""
        for path, known in self.locator.hashes.items():
            if hash_file(path) != known:
                raise InputError(
                    f"{path.name} has changed since the study was read. Start the study again."
                )
        try:
            kind, options = unpack(self.packed_model)
        except (ImportError, AttributeError) as error:
            raise InputError(
                f"a worker cannot load the model: {explain(error)}. Install it where they run."
            ) from error
        model: Model[Any] = kind(options)
        imported: dict[str, str] = {}
        context = ModelContext(
            **self.facts, _locator=self.locator, _versions=imported, _scratch=scratch
        )
        declaration = model.declare(context)
        own = {**declaration.versions, **imported}
        for name, version in self.versions.items():
            if own.get(name) != version:
                raise InputError(
                    f"a worker has {name} {own.get(name)}, but the study was read "
                    f"with {version}. Install the same one everywhere, and start the study again."
                )
        model.prepare(context)
        return model, declaration
