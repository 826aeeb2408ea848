"""Redraws docs/pictures from the tutorials' own runs and from the PV example.

Run `python tests/docs/draw_pictures.py`, or name some of the tutorials and `report`.
"""

import base64
import contextlib
import html
import io
import re
import sys
import tempfile
from pathlib import Path

import typst
from PIL import Image, ImageOps
from test_manual import ROOT, run_page

import sunodds

PICTURES = ROOT / "docs" / "pictures"
IN_REPORT = re.compile(r'<img src="data:image/svg\+xml;base64,([^"]+)" alt="([^"]*)"')
# Each picture is a file that its page writes, or the figures of its report whose captions match.
SOURCES = {
    "pv-assessment": {
        "pv-weather": "weather.png",
        "pv-exceedance": "^Exceedance curve",
        "pv-losses": "waterfall",
        "pv-drivers": r"^Annual energy \(",
        "pv-loan": "debt service",
    },
    "csp-plant": {"csp-drivers": r"^Annual energy \(", "csp-fit": "^Surrogate error"},
    "own-model": {"own-drivers": "drivers.png", "own-failures": "failures.png"},
}


def typeset(markup, folder, ppi):
    source = folder / "picture.typ"
    source.write_text(f"#set page(width: auto, height: auto, margin: 0pt)\n{markup}", "utf-8")
    return Image.open(io.BytesIO(typst.compile(str(source), format="png", ppi=ppi)))


def from_report(caption, folder):
    """Return the matching figures side by side, under their captions if there are several."""
    report = (folder / "results" / "report.html").read_text("utf-8")
    found = [each for each in IN_REPORT.findall(report) if re.search(caption, each[1])]
    assert found, f"no caption matches {caption}"
    titles, images = [], []
    for index, (drawing, title) in enumerate(found):
        (folder / f"{index}.svg").write_bytes(base64.b64decode(drawing))
        titles.append(f'text(8.5pt, font: ("Arial", "Liberation Sans"), "{html.unescape(title)}")')
        images.append(f'image("{index}.svg")')
    cells = ", ".join(titles + images if len(found) > 1 else images)
    return typeset(f"#grid(columns: {len(found)}, gutter: 8pt, {cells})", folder, 130)


def page_one(folder):
    study = sunodds.Study.from_file(ROOT / "examples" / "pv_yield" / "study.toml")
    study.run(out=folder, pdf=True)
    # Drawn at twice the size, since the tables' thin rules would otherwise drop out.
    page = typeset('#image("report.pdf", page: 1)', folder, 210).reduce(2)
    without_footer = (0, 0, page.width, round(0.93 * page.height))
    return page.crop(without_footer)


def save(picture, name):
    """Trim the margins, and keep the file small with a palette."""
    picture = picture.convert("RGB")
    picture.thumbnail((1000, 1400))
    picture = ImageOps.expand(picture.crop(ImageOps.invert(picture).getbbox()), 16, "white")
    picture = picture.quantize(64, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    picture.save(PICTURES / f"{name}.png", optimize=True)


def draw(name, folder):
    if name == "report":
        return save(page_one(folder), name)
    sys.path.insert(0, str(folder))
    with contextlib.chdir(folder):
        run_page(ROOT / "docs" / "tutorials" / f"{name}.md")
    for picture, source in SOURCES[name].items():
        is_file = source.endswith(".png")
        save(Image.open(folder / source) if is_file else from_report(source, folder), picture)


if __name__ == "__main__":
    for wanted in sys.argv[1:] or [*SOURCES, "report"]:
        with tempfile.TemporaryDirectory() as scratch:
            draw(wanted, Path(scratch))
