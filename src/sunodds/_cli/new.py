"""`new`: copies an example."""

from __future__ import annotations

import shutil
from pathlib import Path

from sunodds._base.errors import InputError, suggest


def examples_folder() -> Path:
    package = Path(__file__).parent.parent
    # The wheel holds the examples; an editable install finds them in the checkout.
    shipped = package / "_examples"
    return shipped if shipped.is_dir() else package.parent.parent / "examples"


def copy_example(example: str, target: Path) -> None:
    names = sorted(path.name for path in examples_folder().iterdir() if path.is_dir())
    if example not in names:
        raise InputError(f"there is no example {example}. {suggest(example, names)}")
    try:
        if target.exists() and any(target.iterdir()):
            raise InputError(f"{target} is not empty. Name a new folder.")
        leave = shutil.ignore_patterns("results", "__pycache__", ".*_cache")
        shutil.copytree(
            examples_folder() / example,
            target,
            ignore=leave,
            dirs_exist_ok=True,
            copy_function=shutil.copyfile,
        )
    except OSError as error:
        raise InputError(
            f"{target} cannot be written: {error.strerror}. Name another folder."
        ) from None
