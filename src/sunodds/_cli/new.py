"""`new`: copies an example, or the example plugin under a new name."""

import keyword
import re
import sys
import unicodedata
from pathlib import Path

from sunodds._base.errors import InputError, suggest
from sunodds._registry import installed

_LEFT_OVER = re.compile(
    r"results|__pycache__|dist|build|\..*_cache|\.venv|.*\.egg-info|\.ipynb_checkpoints"
)


def examples_folder() -> Path:
    package = Path(__file__).parent.parent
    # The wheel holds the examples; an editable install finds them in the checkout.
    shipped = package / "_examples"
    return shipped if shipped.is_dir() else package.parent.parent / "examples"


def copy_example(example: str, target: Path) -> None:
    names = sorted(path.name for path in examples_folder().iterdir() if path.is_dir())
    if example not in names:
        raise InputError(f"there is no example {example}. {suggest(example, names)}")
    source = examples_folder() / example
    renames = _plugin_names(target.resolve().name) if example == "plugin" else {}

    def renamed(text: str) -> str:
        return re.sub("|".join(renames), lambda old: renames[old[0]], text) if renames else text

    try:
        if target.exists() and any(target.iterdir()):
            raise InputError(f"{target} is not empty. Name a new folder.")
        for path in sorted(filter(Path.is_file, source.rglob("*"))):
            inside = path.relative_to(source)
            if not any(_LEFT_OVER.fullmatch(part) for part in inside.parts):
                copy = target / renamed(inside.as_posix())
                copy.parent.mkdir(parents=True, exist_ok=True)
                content = path.read_bytes()
                copy.write_bytes(renamed(content.decode()).encode() if renames else content)
    except OSError as error:
        raise InputError(f"{target} cannot be written: {error.strerror}. Name another.") from None


def _plugin_names(folder: str) -> dict[str, str]:
    """Name the distribution, the package and its components after the folder."""
    letters = unicodedata.normalize("NFKD", folder).encode("ascii", "ignore").decode()
    package = "_".join(re.findall("[a-z0-9]+", letters.lower()))
    taken = {"sunodds", "tests", *sys.stdlib_module_names}
    taken |= {plugin.name for plugin in installed().plugins if plugin.distribution == "sunodds"}
    if not package.isidentifier() or keyword.iskeyword(package) or package in taken:
        raise InputError(
            f"{folder!r} cannot name a Python package. Use a name that starts with a letter and is "
            "not taken, such as sunodds-acme."
        )
    return {
        "sunodds-demo": package.replace("_", "-"),
        "sunodds_demo": package,
        "demo_": f"{package.removeprefix('sunodds_')}_",
    }
