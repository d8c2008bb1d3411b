"""Tables as spreadsheets and loggers save them: CSV with any delimiter, TSV, or columns between spaces."""

import csv
import itertools
import re
import unicodedata
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from cliklab.core.errors import InputError
from cliklab.core.files.text import read_text
from cliklab.core.units import UNITS, unit_kind

_LINE = re.compile(r"([^\r\n]*)(?:\r\n|\r|\n|\Z)")
_BRACKETED = re.compile(r"(.*?)\s*[(\[{]\s*(?:in\s+)?(.*?)\s*[)\]}]\s*")
_SUFFIXED = re.compile(r"(.+?)(?:\s+in\s+|[\s_/,-]+)([^\W\d_]+|°)")
_DIGITS = re.compile(r"[+\-\u2212]?[\d.,]*\d[\d.,]*(e[+-]?\d+)?", re.IGNORECASE)
_COMMENT = re.compile(r"\s*(%|//|#(?![A-Z/0]+[!?]|N/A|NV\b))")  # but not a spreadsheet's #DIV/0!
_LOOK = 60  # lines in which the header must stand


class Column(NamedTuple):
    written: str
    name: str  # in lower case, with letters and digits only
    unit: str


class Table(NamedTuple):
    path: Path
    columns: list[Column] | None  # None where there is no header
    delimiter: str
    rows: Iterator[tuple[int, list[str]]]  # each with its line

    def fault(self, line: int, message: str) -> InputError:
        return InputError(f"{self.path}:{line}: {message}")


def _column(written: str) -> Column:
    text, unit = unicodedata.normalize("NFKC", written).strip().lstrip("#%").strip(), ""
    if (match := _BRACKETED.fullmatch(text)) or (
        (match := _SUFFIXED.fullmatch(text))
        and unit_kind(match[2]) in ("length", "angle", "time", "mass")
        and not text.casefold().endswith("min")
    ):
        text, unit = match.groups()
    return Column(written.strip(), re.sub(r"[\W_]", "", text.casefold()), "" if unit in ("-", "1") else unit)


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        cells = re.sub(r"\s+(?=[(\[])", "", line).split()
    elif '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    else:
        cells = line.split(delimiter)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_data(cells: list[str]) -> bool:
    return len(cells) > 1 and sum(bool(_DIGITS.match(cell)) for cell in cells) >= 2


def _is_numeric(cells: list[str]) -> bool:
    """A row with a bad cell is still a row, and is refused by its reader. A title has more words."""
    return 3 * sum(bool(_DIGITS.fullmatch(cell)) for cell in cells) >= 2 * len(cells)


def _lines(text: str) -> Iterator[tuple[int, str]]:
    return (
        (number, match[1])
        for number, match in enumerate(_LINE.finditer(text), 1)
        if match[1].strip(' \t,;|"\x1a')
    )


def _delimiter(lines: list[str]) -> str:
    """Decimal commas give a line commas too, so every other mark is tried first."""
    data = [line for line in lines if not _COMMENT.match(line)][-10:] or lines
    for mark in "\t;|":
        if sum(len(_cells(line, mark)) > 1 for line in data) > len(data) / 2:
            return mark
    spaced = sum(
        len(words := line.split()) > 2
        and not any("," in (word[0], word[-1]) for word in words)
        and all(word.count(",") < 2 for word in words)
        for line in data
    )
    return " " if spaced > len(data) / 2 else ","


def read_table(path: Path, knows: Callable[[str], bool], most_bytes: int) -> Table:
    """The header is the line above the data with the most names that the reader `knows`; others are titles."""
    text = read_text(path, most_bytes)
    head = list(itertools.islice(_lines(text), _LOOK))
    delimiter = _delimiter([line for _, line in head])
    columns, first, best = None, 0, 1
    for number, line in head:
        cells = _cells(line.lstrip("#% "), delimiter)
        known = sum(knows(_column(cell).name) for cell in cells)
        if known > best:
            columns, first, best = [_column(cell) for cell in cells], number, known
        elif columns and _is_units(cells):
            units = (cell.strip("()[] -") for cell in [*cells, *[""] * len(columns)])
            columns, first = (
                [
                    column._replace(unit=column.unit or unit)
                    for column, unit in zip(columns, units, strict=False)
                ],
                number,
            )
        elif not _COMMENT.match(line) and _is_data(cells) and (columns or _is_numeric(cells)):
            first = first or number - 1
            break
    rows = (
        (number, _cells(line, delimiter))
        for number, line in _lines(text)
        if number > first and not _COMMENT.match(line)
    )
    return Table(path, columns, delimiter, rows)


def _is_units(cells: list[str]) -> bool:
    words = [word for cell in cells if (word := cell.strip("()[] -"))]
    return bool(words) and all(unit_kind(word.partition("/")[0]) in UNITS for word in words)


class Decimals:
    """Reads numbers with a decimal point or a decimal comma, but not both in one file: then one of the two is a
    thousands mark, and a guess could be wrong by a factor of a thousand."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.seen: dict[str, tuple[int, str]] = {}

    def plain(self, line: int, cell: str) -> str:
        for mark in ".,":
            if mark in cell and mark not in self.seen:
                self.seen[mark] = line, cell
                if len(self.seen) == 2:
                    (earlier, other), _ = self.seen.values()
                    raise self.table.fault(
                        line,
                        f"'{cell}' here and '{other}' on line {earlier} mix points and commas. Save the file with one "
                        "decimal mark and no thousands marks.",
                    )
        return cell.replace(",", ".").replace("\u2212", "-")
