"""Compares what a page quotes, in fences marked `output`, with what its snippets print.

A quote may leave lines out, and may end a line early with "…".
"""

import re

NUMBER = re.compile(r"(?<![\w.])(\d+(?:,\d{3})*(?:\.\d+)?)")


def first_misquote(quoted, printed):
    """Return the first quoted line that was not printed in its turn, or None."""
    remaining = iter(printed.splitlines())
    for line in quoted.splitlines():
        if line.strip("… ") and not any(is_quote_of(line, each) for each in remaining):
            return line
    return None


def is_quote_of(quote, line):
    ours, theirs = quote.split(), line.split()
    if ours[-1] == "…":
        ours, theirs = ours[:-1], theirs[: len(ours) - 1]
    ours, theirs = (NUMBER.split(" ".join(words)) for words in (ours, theirs))
    return ours[::2] == theirs[::2] and all(map(agrees, ours[1::2], theirs[1::2]))


def agrees(quoted, printed):
    """Allow one in the last digit, which another machine or release of SAM may round otherwise."""
    ours, theirs = (float(number.replace(",", "")) for number in (quoted, printed))
    return abs(ours - theirs) < 1.5 * 10 ** -len(quoted.partition(".")[2])


def figures(text):
    """Return the numbers with a point or a comma, which prose takes from a page's fences."""
    return {number for number in NUMBER.findall(text) if not number.isdigit()}
