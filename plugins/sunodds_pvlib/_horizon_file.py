"""The horizon that the options give: a list, or a file from PVGIS, PVsyst or a survey."""

import json
import re
import unicodedata
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from sunodds import InputError, errors_at
from sunodds_pvlib._horizon import Horizon
from sunodds_pvlib._options import PlantOptions
from sunodds_pvlib._pvsyst_text import PvsystFile, small_text
from sunodds_pvlib._sky import Floats

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE)
_HEIGHT = re.compile("h_hor|height|elev|alti", re.IGNORECASE)
_AZIMUTH = re.compile("^a$|azi|compass|bearing", re.IGNORECASE)
_CHOOSE = (
    'Set horizon_azimuths to "compass" (0 is north, 90 east), "pvgis" (0 is south, -90 east) or '
    '"pvsyst" (0 faces the equator, -90 east).'
)


def find_horizon(
    options: PlantOptions, latitude: float, locate: Callable[[str], Path]
) -> Horizon | None:
    """Return the plant's horizon, if it has one."""
    given, counted = options.horizon, options.horizon_azimuths
    if given is None:
        return None
    with errors_at("horizon"):
        if isinstance(given, str):
            rows, evident = _read(locate(given))
            points = _points(rows)
            return _horizon(points, counted or evident or _guess(points, latitude), latitude)
        points = _points([row if isinstance(row, list) else [row] for row in given])
        return _horizon(points, counted or "compass", latitude)


def _points(rows: Sequence[Sequence[float]]) -> Floats:
    if len(rows) < 2 or {len(row) for row in rows} not in ({1}, {2}):
        raise InputError("give two or more points, each an azimuth and a height in degrees.")
    return np.array(rows, dtype=float)


def _guess(points: Floats, latitude: float) -> str:
    """Tell from the azimuths' range how they are counted, if only one way gives that range."""
    if points.shape[1] == 1:
        raise InputError(
            "the file has heights but no azimuths. If they run clockwise from north in equal "
            'steps, set horizon_azimuths = "compass". Otherwise add a first column of azimuths.'
        )
    low, high = points[:, 0].min(), points[:, 0].max()
    if low >= 0 and high > 180:
        return "compass"
    if low < 0 and high <= 180 and latitude >= 0:
        return "pvgis"
    raise InputError(f"the azimuths, {low:g} to {high:g}, do not show where north is. {_CHOOSE}")


def _horizon(points: Floats, counted: str, latitude: float) -> Horizon:
    heights = points[:, -1]
    if wrong := [height for height in heights if not -10 <= height < 90]:
        raise InputError(
            f"a height is {wrong[0]:g}, but it must be from 0 to 90 degrees. Each point is an "
            "azimuth and then a height."
        )
    if points.shape[1] == 1:
        if counted != "compass":
            raise InputError("heights alone run clockwise from north. Give each its azimuth.")
        return Horizon(np.linspace(0, 360, len(heights), endpoint=False), heights)
    azimuths = points[:, 0]
    low, high = (0, 360) if counted == "compass" else (-180, 180)
    if wrong := [azimuth for azimuth in azimuths if not low <= azimuth <= high]:
        raise InputError(f"an azimuth is {wrong[0]:g}, outside {low} to {high}. {_CHOOSE}")
    if counted != "compass":
        azimuths = -azimuths if counted == "pvsyst" and latitude < 0 else azimuths + 180
    return Horizon(azimuths, heights)


def _read(path: Path) -> tuple[Sequence[Sequence[float]], str | None]:
    """Return a file's points, and how it counts azimuths if its format says so."""
    text = small_text(path)
    if "pvhorizon" in text.lower():
        return PvsystFile(path, "pvHorizon", "horizon").points("HorizonLine").tolist(), "pvsyst"
    if text.lstrip().startswith("{"):
        try:
            profile = json.loads(text)["outputs"]["horizon_profile"]
            return [[float(point["A"]), float(point["H_hor"])] for point in profile], "pvgis"
        except (ValueError, LookupError, TypeError, RecursionError):
            raise InputError(f"{path.name} is no horizon profile of PVGIS. Get it anew.") from None
    return _table(text, path.name), "pvgis" if "H_hor" in text else None


def _table(text: str, file: str) -> list[list[float]]:
    """Return the azimuth and the height on each line of numbers. Other lines are remarks."""
    lines: dict[int, list[str]] = {}
    headings: list[str] = []
    for number, line in enumerate(text.splitlines(), 1):
        cells = _cells(line)
        if cells and (_NUMBER.match(cells[0]) or (lines and _NUMBER.fullmatch(cells[-1]))):
            lines[number] = cells
        elif cells and not lines:
            headings = cells
    if not lines:
        raise InputError(f"{file} has no lines of an azimuth and a height. Check the file.")
    width = max(map(len, lines.values()))
    columns = [
        at for kind in (_AZIMUTH, _HEIGHT) for at, name in enumerate(headings) if kind.search(name)
    ]
    if len(headings) != width or len(columns) != 2 or columns[0] == columns[1]:
        if width > 2:
            raise InputError(f"{file} has {width} columns. Keep only the azimuth and the height.")
        columns = list(range(width))
    for number, cells in lines.items():
        if len(cells) < width or not all(_NUMBER.fullmatch(cells[at]) for at in columns):
            raise InputError(f"{file}, line {number}, lacks a number. Correct or remove that line.")
    return [[float(cells[at]) for at in columns] for cells in lines.values()]


def _cells(line: str) -> list[str]:
    line = re.sub("[\"'°]", "", unicodedata.normalize("NFKC", line)).replace("−", "-").strip()
    # Where something else parts the cells, a comma is a decimal mark.
    if re.search(r"[;\t|]|^\S*\d +[-+]?\d\S*$", line):
        cells = re.split(r"[;\t|]" if re.search(r"[;\t|]", line) else " ", line.replace(",", "."))
    else:
        cells = line.split("," if "," in line else None)
    return [cell.strip() for cell in cells if cell.strip()]
