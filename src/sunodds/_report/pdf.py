"""`report.pdf`, typeset by Typst. The report reaches it as data, so no text is read as markup."""

import importlib.util
import json
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from sunodds._base.errors import InputError, explain, listed

_TEMPLATES = Path(__file__).with_name("templates")


def require_typst() -> None:
    """Refuse a PDF that cannot be made, before any run."""
    if importlib.util.find_spec("typst") is None:
        raise InputError(
            "a PDF needs the typst package. Open report.html in a browser and print that, or "
            f'install the package with: {sys.executable} -m pip install "sunodds[pdf]"'
        )


def render_pdf(data: Mapping[str, Any], warn: Callable[[str], None]) -> bytes | None:
    """Return the PDF; or warn that it could not be made, which must not cost the results."""
    import matplotlib
    import typst

    # matplotlib brings DejaVu Sans, so every machine has a font for Latin, Greek and Cyrillic.
    own = Path(matplotlib.get_data_path(), "fonts", "ttf")
    fonts = typst.Fonts(font_paths=[str(own)])
    text = json.dumps(data, ensure_ascii=False)
    try:
        pdf = typst.compile(
            str(_TEMPLATES / "report.typ"),
            root=str(_TEMPLATES),
            font_paths=fonts,
            sys_inputs={"report": text},
        )
    except typst.TypstError as error:
        warn(f"report.pdf could not be made: {explain(error)}. Print report.html from a browser.")
        return None
    if missing := _without_glyph(text, [own / "DejaVuSans.ttf", *(f.path for f in fonts.fonts())]):
        warn(
            f"No font on this machine has the characters {listed(missing, 6)}, so report.pdf shows "
            "boxes in their place. Install a font for that script, such as one of the Noto family."
        )
    return pdf


def _without_glyph(text: str, fonts: list[Any]) -> list[str]:
    from matplotlib.ft2font import FT2Font

    missing = {c for c in set(text) if not c.isascii() and c.isprintable()}
    for path in dict.fromkeys(map(str, filter(None, fonts))):
        if missing and "LastResort" not in path:
            try:
                font = FT2Font(path)
            except (OSError, RuntimeError):
                continue
            missing = {c for c in missing if not font.get_char_index(ord(c))}
    return sorted(missing)
