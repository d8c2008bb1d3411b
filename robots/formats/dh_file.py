"""A DH table from a CSV or TSV file, as the rows that a scenario would write."""

import re
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from cliklab.core.errors import InputError, log, unknown
from cliklab.core.files.tables import Column, Decimals, Table, read_table
from cliklab.core.files.text import MOST_DESCRIPTION_BYTES
from cliklab.core.settings.section import mistakes
from cliklab.core.units import quantity, unit_kind
from cliklab.robots.formats.dh import DHRow, TableUnits

_NAMES = {
    "a": "a|ai|ai1|r|l|length|linklength",
    "alpha": "alpha|alphai|alphai1|α|αi|αi1|twist|linktwist",  # noqa: RUF001
    "d": "d|di|linkoffset",
    "theta": "theta|thetai|θ|θi|offset|thetaoffset|theta0|jointoffset",
    "type": "type|jointtype|kind|sigma",
    "lower": "lower|min|qmin|lowerlimit|minimum|limitmin|limitlower",
    "upper": "upper|max|qmax|upperlimit|maximum|limitmax|limitupper",
    "speed": "speed|velocity|vmax|maxspeed|maxvelocity",
    "effort": "effort|torque|maxeffort|maxtorque",
    "mass": "mass|m",
    "": "|i|j|n|no|nr|id|index|joint|link|axis|name|jointname|comment|comments|note|notes|remark|remarks|description",
}
_FIELDS = {name: field for field, names in _NAMES.items() for name in names.split("|")}
_TYPES = {"r": "revolute", "0": "revolute", "p": "prismatic", "1": "prismatic"}
_SUM = re.compile(r"(grand |sub)?totals?:?|sum(me)?:?|gesamt:?|mean|average|Σ", re.IGNORECASE)
_VARIABLE = re.compile(r"(?:q|θ|theta|d)_?\d*\*?\s*(?:(?:\+|(?=-))\s*(.+))?|\*", re.IGNORECASE)


def read_dh_file(path: Path, units: TableUnits) -> list[DHRow]:
    table = read_table(path, lambda column: bool(_FIELDS.get(column.name)), MOST_DESCRIPTION_BYTES)
    if table.columns is None:
        raise InputError(
            f"{path} needs a header that names its columns, such as: a, alpha (deg), d (mm), theta."
        )
    columns: dict[str, tuple[int, Column]] = {}
    for i, column in enumerate(table.columns):
        if column.name not in _FIELDS:
            raise InputError(f"{path}: {unknown('column', column.written, filter(None, _NAMES))}")
        if (field := _FIELDS[column.name]) and columns.setdefault(field, (i, column))[0] != i:
            raise InputError(
                f"{path}: '{columns[field][1].written}' and '{column.written}' are the same column."
            )
    if missing := [name for name in ("a", "alpha", "d") if name not in columns]:
        raise InputError(f"{path} has no column {', '.join(missing)}.")
    # A column with no unit of its own takes that of the table's other angles or lengths.
    written = {
        unit_kind(column.unit): column.unit
        for field, (_, column) in columns.items()
        if field in ("a", "d", "alpha", "theta")
    }
    units = units.model_copy(
        update={kind: getattr(units, kind) or written.get(kind) for kind in ("length", "angle")}
    )
    decimals, rows = Decimals(table), []
    for line, cells in table.rows:
        if cells[0].startswith(("```", "~~~")):
            log.warning("%s:%d is a code fence, so it is passed over.", path, line)
            continue
        if len(cells) > len(table.columns):
            raise table.fault(line, f"has {len(cells)} values under {len(table.columns)} headings.")
        given = {
            field: (decimals.plain(line, cells[i]), column.unit)
            for field, (i, column) in columns.items()
            if i < len(cells) and cells[i] not in ("", "-")
        }
        if (
            not given
            or any(_SUM.fullmatch(cell) for cell in cells)
            or all(set(cell) <= set("-:`~= ") for cell in cells)
        ):
            log.warning(
                "%s:%d is no joint, so it is passed over: %s", path, line, " ".join(cells)[:40].strip()
            )
            continue
        for field in ("a", "alpha", "d", "theta"):
            if field in columns and not "".join(cells[columns[field][0] :][:1]):
                if field != (
                    "d" if given.get("type", ("",))[0].casefold() in ("p", "1", "prismatic") else "theta"
                ):
                    raise table.fault(
                        line, f"has no value for {field}. Write 0 if that is meant, or remove the row."
                    )
                log.warning("%s:%d has no %s, so the joint has no offset.", path, line, field)
        rows.append(_row(table, line, given, units))
    if not rows:
        raise InputError(f"{path} has no rows under its header.")
    return rows


def _row(table: Table, line: int, given: dict[str, tuple[str, str]], units: TableUnits) -> DHRow:
    kind = given.pop("type", ("", ""))[0].casefold()
    row: dict[str, Any] = {"type": _TYPES.get(kind, kind) or None}
    variables: dict[str, re.Match[str]] = {
        key: match for key in ("d", "theta") if key in given and (match := _VARIABLE.fullmatch(given[key][0]))
    }
    for field, variable in variables.items():
        slides = field == "d"
        row["type"] = row["type"] or ("prismatic" if slides else "revolute")
        if len(variables) > 1 or row["type"] == "fixed" or slides != (row["type"] == "prismatic"):
            named = "d" if len(variables) > 1 else field
            raise table.fault(line, f"{named} needs a number: only the joint's variable has a name.")
        given[field] = variable[1] or "0", given[field][1]
    wanted = "length" if row["type"] == "prismatic" else "angle"
    try:
        for field, (cell, unit) in given.items():
            if field in ("lower", "upper") and unit and not quantity(cell).unit:
                unit = next(
                    (each for each in re.split(r"\s*(?:/|,|\bor\b)\s*", unit) if unit_kind(each) == wanted),
                    "",
                )
                if not unit:
                    raise InputError(
                        f"the {field} limit is a {wanted}, unlike its column. Write the unit in the cell."
                    )
            if re.search("pi|π", cell, re.IGNORECASE) and not quantity(cell).unit:
                unit = "rad" if field in ("alpha", "theta") or unit_kind(unit) == "angle" else unit
            row[field] = f"{cell} {unit}" if unit and not quantity(cell).unit else cell
        limits = [row.pop(field, None) for field in ("lower", "upper")]
        return DHRow.model_validate(units.applied_to({**row, "limits": limits if any(limits) else None}))
    except InputError as error:
        raise table.fault(line, str(error)) from None
    except ValidationError as error:
        first = mistakes(error)[0]
        key, message = first.key, str(first)
        raise table.fault(line, f"{key[0] if key else 'row'}: {message}") from None
