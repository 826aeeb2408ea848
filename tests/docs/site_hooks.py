"""MkDocs hooks for the two notations in the manual's sources that Markdown does not know."""

import re


def on_page_markdown(markdown, **_):
    """Turn the marks by which test_manual.py runs a snippet into a title, or drop them."""

    def opening(fence):
        named = re.search(r"file=(\S+)", fence[2])
        return f'{fence[1]} title="{named[1]}"' if named else fence[1]

    return re.sub(r"^(```\w+) (.+)$", opening, markdown, flags=re.MULTILINE)


def on_page_content(html, page, **_):
    """Show the citations of NumPy docstrings, `[1]_` and `.. [1]`, as plain `[1]`."""
    if "reference/api/" not in page.url:
        return html
    html = html.replace("\n.. [", "<br>[").replace(">.. [", ">[")
    return re.sub(r"(\[\d+\])_", r"\1", html)
