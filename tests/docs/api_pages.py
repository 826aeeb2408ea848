"""The pages of docs/reference/api, which the site fills in from the docstrings."""

import importlib
import inspect

from sunodds import hookspecs
from sunodds._registry import installed

FOR_STUDIES = [
    "Study", "Results", "load", "analyze", "Check", "Progress", "sample_size", "read_table",
    "TableFormat", "SunoddsError", "InputError", "TooManyFailures", "RunFailed",
]  # fmt: skip
INDEX = """\
# Python API reference

Look here for the arguments and results of each public function and class.
[The Python guide](../../how-to/python.md) shows how they work together. Every name listed
here keeps working in later versions, and any other may change.

The site shows each name's full description. Without the site, call `help()` on the name."""


def exported(module):
    module = importlib.import_module(module)
    return {f"{module.__name__}.{name}": getattr(module, name) for name in module.__all__}


def topics():
    """Each page's file name, title, purpose and objects."""
    core = exported("sunodds")
    studies = {f"sunodds.{name}": core.pop(f"sunodds.{name}") for name in FOR_STUDIES}
    hooks = {f"sunodds.hookspecs.{n}": h for n, h in vars(hookspecs).items() if "sunodds_" in n}
    ours = sorted(p.name for p in installed().plugins if p.distribution == "sunodds")
    yield (
        "studies",
        "Studies and results",
        "Use these to build and run a study, and to read its results.",
        studies,
    )
    yield (
        "methods",
        "Methods on arrays",
        "Use these to apply one method to data of your own, without a study.",
        {path: item for plugin in ours for path, item in exported(plugin).items()},
    )
    for name, title, purpose in [
        ("weather", "Weather", "read, correct and shorten weather records"),
        ("series", "Time series", "read metered output, loads and prices"),
        ("stats", "Statistics", "estimate P-values, means and probabilities with their intervals"),
        ("money", "Discounting", "work out present values, rates of return and payback"),
        ("plots", "Plots", "draw charts that look like those of the report"),
        ("testing", "Testing a plugin", "check that your plugin keeps to its contract"),
    ]:
        yield name, title, f"Use `sunodds.{name}` to {purpose}.", exported(f"sunodds.{name}")
    yield (
        "plugins",
        "Writing a plugin",
        "Use these to write a model, sampler, analyzer or distribution of your own.",
        core | hooks,
    )


def summary(item):
    if not (inspect.isroutine(item) or inspect.isclass(item)):
        return ""
    return " ".join((inspect.getdoc(item) or "").split("\n\n")[0].split()).replace("|", "\\|")


def pages():
    index, found = [INDEX], {}
    for name, title, purpose, items in topics():
        rows = [f"| `{path}` | {summary(item)} |" for path, item in items.items()]
        table = "\n".join(["| Name | Purpose |", "|---|---|", *rows])
        index += [f"## {title}", f"{purpose} [Full descriptions]({name}.md).", table]
        found[f"api/{name}.md"] = [f"# {title}", purpose, *(f"::: {path}" for path in items)]
    return found | {"api/index.md": index}
