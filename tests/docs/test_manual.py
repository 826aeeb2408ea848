"""The manual's snippets run, its links lead somewhere, and its generated pages are current."""

import json
import re
import runpy
import shlex
import tomllib
from pathlib import Path

import jsonschema
import pytest
import write_reference
from quoted_output import figures, first_misquote

ROOT = Path(__file__).parents[2]
PAGES = sorted((ROOT / "docs").rglob("*.md"))
FENCE = re.compile(r"^```(\w+)([^\n]*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
PRELUDE = """\
import pathlib
from sunodds._cli.app import app as _app

def _write(name, text, mode):
    pathlib.Path(name).parent.mkdir(parents=True, exist_ok=True)
    with open(name, mode, encoding="utf-8") as file:
        file.write(text)

def _sunodds(words):
    assert not _app(words, standalone_mode=False), words
"""


def statements(page):
    for language, marks, text in FENCE.findall(page.read_text("utf-8")):
        if "skip" in marks.split():
            continue
        if language == "toml":
            tomllib.loads(text)
        if named := re.search(r"file=(\S+)", marks):
            mode = "a" if "append" in marks.split() else "w"
            yield f"_write({named[1]!r}, {text!r}, {mode!r})"
        elif language == "python":
            yield text
        elif language == "console":
            for line in text.replace("\\\n", " ").splitlines():
                if line.startswith("$ sunodds"):
                    yield f"_sunodds({shlex.split(line, comments=True)[2:]!r})"


def run_page(page):
    """Run a page's snippets in the current folder."""
    script = Path("page.py").resolve()
    script.write_text("\n".join([PRELUDE, *statements(page)]), "utf-8")
    runpy.run_path(str(script), run_name="__main__")


@pytest.mark.parametrize(
    "page", [p for p in PAGES if FENCE.search(p.read_text("utf-8"))], ids=lambda p: p.name
)
def test_snippets_run(page, tmp_path, monkeypatch, capsys):
    # A fresh interpreter for each page would spend more time on imports than on the snippets.
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    run_page(page)
    text, printed = page.read_text("utf-8"), capsys.readouterr().out
    if quotes := [body for _, marks, body in FENCE.findall(text) if "output" in marks.split()]:
        assert first_misquote("".join(quotes), printed) is None, printed
        shown = "".join(body for _, _, body in FENCE.findall(text))
        assert figures(FENCE.sub("", text)) <= figures(shown)


def test_a_stale_quote_is_noticed():
    printed = "Title\n P50   15.70 GWh\n P90   14.79 GWh from the runs\n"
    assert first_misquote("P50 15.71 GWh\n…\nP90 14.79 GWh …", printed) is None
    for stale in ("P50 15.72 GWh", "P50 15.70 MWh", "P90 14.79 GWh", "P51 15.70 GWh"):
        assert first_misquote(stale, printed) == stale
    assert first_misquote("P90 …\nP50 …", printed) == "P50 …"
    assert figures("P90 is 14.79, or 22,021 m³ in 25 years.") == {"14.79", "22,021"}


def test_links_lead_somewhere():
    for page in [*ROOT.glob("*.md"), *PAGES, *ROOT.glob("examples/*/README.md")]:
        for target in re.findall(r"\]\((?!https?:|#)([^)#\s]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_the_front_page_lists_every_page():
    index = ROOT / "docs" / "index.md"
    listed = index.read_text("utf-8")
    names = [page.relative_to(index.parent).as_posix() for page in PAGES if page != index]
    assert [name for name in names if f"({name}" not in listed and "/api/" not in name] == []


def test_the_reference_is_current():
    for name, text in write_reference.pages().items():
        stored = (ROOT / "docs" / "reference" / name).read_text("utf-8")
        assert stored == text, "run python tests/docs/write_reference.py"


def test_the_schema_accepts_every_example_and_catches_a_slip(cli):
    validator = jsonschema.Draft7Validator(json.loads(cli("schema").stdout))
    validator.check_schema(validator.schema)
    texts = [
        path.read_text("utf-8")
        for path in ROOT.glob("examples/*/*.toml")
        if path.stem != "pyproject"
    ]
    for page in PAGES:
        fences = FENCE.findall(page.read_text("utf-8"))
        texts += [
            text for language, marks, text in fences if language == "toml" and "[[models]]" in text
        ]
    for text in texts:
        validator.validate(tomllib.loads(text))
    assert not validator.is_valid({"sampler": {"use": "lhs", "nn": 5}})
    assert not validator.is_valid({"inputs": {"x": {"dist": "normal", "mean": 1, "std": 2}}})


def test_the_quick_selection_names_files_that_exist():
    names = (ROOT / "tests" / "quick.txt").read_text("utf-8").split()
    assert [name for name in names if not (ROOT / name).is_file()] == []
