"""All that another process needs to rebuild a slow model, and the hash that identifies it."""

from __future__ import annotations

import hashlib
import json
import pickle
import sys
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import cloudpickle

from sunodds._base.errors import InputError, explain
from sunodds._contracts.model import Declaration, Model, ModelContext
from sunodds._files.locator import hash_file


@dataclass(frozen=True)
class Recipe:
    """`fingerprint` covers all that determines a result, except the parameters and the seed."""

    fingerprint: str
    packed_model: bytes
    context: ModelContext

    @classmethod
    def of(
        cls, model: Model[Any], declaration: Declaration, context: ModelContext, version: str
    ) -> Recipe:
        try:
            packed = cloudpickle.dumps((type(model), model.options))
        except Exception as error:
            raise InputError(
                f"it cannot be sent to a worker process: {explain(error)}. "
                "Open files and connections inside the model, not around it."
            ) from error
        arrays = {
            name: value for name, value in context.settings.items() if isinstance(value, list)
        }
        identity = [
            _hash_object(type(model)),
            _source_hashes(type(model)),
            version,
            dict(declaration.versions),
            model.options.model_dump(),
            arrays,
            sorted(context._locator.named_hashes().items()),
        ]
        text = json.dumps(identity, default=_hash_object)
        return cls(hashlib.sha256(text.encode()).hexdigest(), packed, context)

    def build(self) -> tuple[Model[Any], Declaration]:
        """Return the model, declared and prepared."""
        for path, known in self.context._locator.hashes.items():
            if hash_file(path) != known:
                raise InputError(
                    f"{path.name} has changed since the study was read. Start the study again."
                )
        kind, options = pickle.loads(self.packed_model)
        model: Model[Any] = kind(options)
        context = replace(self.context, _warnings=[])
        declaration = model.declare(context)
        model.prepare(context)
        return model, declaration


def _hash_object(item: Any) -> str:
    return hashlib.sha256(cloudpickle.dumps(item)).hexdigest()


def _source_hashes(kind: type) -> list[str]:
    """Hash the package that defines a model, since an edit need not raise its version."""
    top = sys.modules.get(kind.__module__.partition(".")[0])
    file = getattr(top, "__file__", None)
    # A class in a script or notebook is pickled whole, code included.
    if file is None or kind.__module__ == "__main__":
        return []
    paths = sorted(Path(file).parent.rglob("*.py")) if hasattr(top, "__path__") else [Path(file)]
    return [hash_file(path) for path in paths if path.is_file()]
