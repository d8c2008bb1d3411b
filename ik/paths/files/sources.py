"""A path file as a table: plain text, a motion capture system's export with its several lines of header, or NumPy's own."""

import itertools
import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cliklab.core.errors import InputError
from cliklab.core.files.tables import Table, cells_of, column_named, lines_of, rows_after, table_of
from cliklab.core.files.text import read_text
from cliklab.ik.paths.files.columns import is_known

MOST_BYTES = 200_000_000

Lines = list[tuple[int, str]]


class Source(NamedTuple):
    table: Table
    rate: float = 0.0  # where the time is a count of frames
    note: str = ""


def source_of(path: Path) -> Source:
    if path.suffix.lower() == ".npy":
        return Source(_array(path))
    text = read_text(path, MOST_BYTES)
    head = list(itertools.islice(lines_of(text), 30))
    for begins, header in _SYSTEMS.items():
        if head and re.match(begins, head[0][1]):
            try:
                return header(path, text, head)
            except InputError:
                raise
            except (StopIteration, IndexError, ValueError):
                raise InputError(
                    f"{path} begins as a motion capture export, but its header is cut short."
                ) from None
    return Source(table_of(path, text, is_known))


def _array(path: Path) -> Table:
    if path.stat().st_size > MOST_BYTES:
        raise InputError(f"{path} is over the limit of {MOST_BYTES // 10**6} MB for such a file.")
    try:
        values = np.load(path, allow_pickle=False, mmap_mode="r")
        names = values.dtype.names
        numbers = (np.column_stack([values[name] for name in names]) if names else values).astype(float)
    except Exception as error:  # a damaged file fails in many ways
        raise InputError(f"{path} holds no array of numbers: {error}") from None
    if numbers.ndim != 2 and numbers.shape[1:] not in ((3, 4), (4, 4)):
        raise InputError(
            f"{path} has shape {numbers.shape}. A path has a row, or a 4 x 4 pose, for each sample."
        )
    rows = ((k, list(map(repr, row.ravel().tolist()))) for k, row in enumerate(numbers, 1))
    return Table(path, [*map(column_named, names)] if names else None, ",", rows)


def _below(path: Path, text: str, line: int, delimiter: str, titles: Iterable[str]) -> Table:
    return Table(path, [*map(column_named, titles)], delimiter, rows_after(line, text, delimiter))


def _carried(cells: list[str], width: int) -> list[str]:
    """A heading that spans several columns stands over the first."""
    padded = (cells + [""] * width)[:width]
    for i in range(1, width):
        padded[i] = padded[i] or padded[i - 1]
    return padded


def _motive(path: Path, text: str, head: Lines) -> Source:
    """OptiTrack: a line of settings, and then rows for each column's type, name and quantity above the axes."""
    mark = ";" if head[0][1].startswith("Format Version;") else ","
    rows = [(number, cells_of(line, mark)) for number, line in head]
    settings = dict(itertools.pairwise(rows[0][1]))
    last = next(i for i, (_, cells) in enumerate(rows) if cells[0].startswith("Frame"))
    axes = rows[last][1]
    types, names, quantities = (_carried(rows[i][1], len(axes)) for i in (1, 2, last - 1))
    wanted = "Rigid Body" if "Rigid Body" in types else ""
    if settings.get("Rotation Type", "Quaternion") != "Quaternion" and wanted:
        raise InputError(
            f"{path} has Euler angles of type {settings['Rotation Type']}. Export it with quaternions."
        )
    unit = {"Position": f" ({settings.get('Length Units', 'Meters')})"}
    titles = [
        axis
        if axis not in ("X", "Y", "Z", "W")
        else f"{name} {quantity} {axis}{unit.get(quantity, '')}"
        if wanted in ("", kind)
        else ""
        for axis, kind, name, quantity in zip(axes, types, names, quantities, strict=True)
    ]
    note = "Motive's y axis is up unless it was set otherwise, and the path is taken in those axes."
    return Source(_below(path, text, rows[last][0], mark, titles), note=note)


def _vicon(path: Path, text: str, head: Lines) -> Source:
    """The frame rate, and then rows for the objects, the axes and the units."""
    rate, objects, axes, units = (cells_of(line, ",") for _, line in head[1:5])
    names = (name.removeprefix("Global Angle ") for name in _carried(objects, len(axes)))
    titles = [f"{name} {axis} ({unit})" for name, axis, unit in zip(names, axes, units, strict=False)]
    return Source(_below(path, text, head[4][0], ",", ["time", "", *titles[2:]]), rate=float(rate[0]))


def _qualisys(path: Path, text: str, head: Lines) -> Source:
    """Each body has its position in mm, Euler angles of the user's choosing, and its rotation matrix by columns."""
    number, line = next(each for each in head if each[1].startswith("Frame\t"))
    titles, body = [], ""
    for cell in cells_of(line, "\t"):
        body = cell[:-2] if cell.endswith(" X") else body
        if entry := re.fullmatch(r"Rot\[(\d)\]", cell):
            titles.append(f"{body} rot {int(entry[1]) % 3 + 1}{int(entry[1]) // 3 + 1}")
        else:
            titles.append(
                f"{body} {cell[-1]} (mm)" if cell[-2:].strip() in ("X", "Y", "Z") else cell * (cell == "Time")
            )
    return Source(_below(path, text, number, "\t", titles))


_SYSTEMS = {
    "Format Version[,;]": _motive,
    "(Objects|Segments|Trajectories),*$": _vicon,
    "NO_OF_FRAMES\t": _qualisys,
}
