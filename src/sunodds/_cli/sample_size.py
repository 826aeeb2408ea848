"""`sunodds sample-size`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from sunodds._base.errors import InputError
from sunodds._cli.console import say


def sample_size(
    sd: Annotated[
        float, typer.Option(metavar="S", help="The standard deviation of one observation.")
    ],
    target: Annotated[
        float | None,
        typer.Option(
            "--half-width",
            metavar="H",
            help="The precision wanted for the mean: ±H, in the unit of S.",
        ),
    ] = None,
    n: Annotated[
        int | None,
        typer.Option(
            "--n", metavar="N", help="The number of observations, to find their precision."
        ),
    ] = None,
    confidence: Annotated[
        str, typer.Option(metavar="C", help="The confidence level, such as 0.9 or 90%.")
    ] = "0.95",
    chart: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Plot the precision against the number of observations, as .png, .svg or .pdf.",
        ),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the answer as JSON.")] = False,
) -> None:
    """Find how many measurements give a mean to a given precision."""
    from sunodds.stats import _sample_size as arithmetic

    level = _level(confidence)
    if target is not None and n is None:
        n = arithmetic.sample_size(sd, target, level)
    elif target is not None or n is None:
        raise InputError("Give either --half-width or --n, and the other is worked out.")
    reached = arithmetic.half_width(sd, n, level)
    if chart:
        _draw(chart, sd, n, level)
    if as_json:
        print(json.dumps({"sd": sd, "confidence": level, "n": n, "half_width": reached}))
    else:
        say(
            f"{n} observations give the mean within ±{reached:.4g} at {100 * level:g}% "
            f"confidence, if their standard deviation is {sd:g}."
        )
    if chart:
        say(f"Chart: {chart}", errors=as_json)


def _level(written: str) -> float:
    try:
        return float(written.removesuffix("%")) / (100 if written.endswith("%") else 1)
    except ValueError:
        raise InputError(f"--confidence is {written!r}. Write it like 0.95 or 95%.") from None


def _draw(file: Path, sd: float, n: int, confidence: float) -> None:
    if file.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"--chart is {file}. End its name in .png, .svg or .pdf.")

    import numpy as np

    from sunodds.plots import new_figure
    from sunodds.stats._sample_size import half_width

    figure, axes = new_figure()
    counts = np.unique(np.geomspace(max(2, n // 8), min(3 * n + 10, 1e12), 200).astype(np.int64))
    for factor, style in ((1.5, "--"), (1, "-"), (0.5, ":")):
        widths = [half_width(factor * sd, int(count), confidence) for count in counts]
        axes.plot(counts, widths, style, label=f"sd {factor * sd:g}")
    reached = half_width(sd, n, confidence)
    axes.plot(n, reached, "o", color="black", label=f"{n:,} give ±{reached:.3g}")
    axes.set(xlabel="observations", ylabel=f"half-width at {100 * confidence:g}% confidence")
    axes.set(xlim=(0, None), ylim=(0, 3 * reached))
    axes.legend(frameon=False)
    try:
        figure.savefig(file, dpi=150)
    except OSError as error:
        raise InputError(f"{file} cannot be written: {error.strerror}. Check the path.") from None
