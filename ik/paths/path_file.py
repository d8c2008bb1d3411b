"""Timed poses or positions from a CSV, TSV or TUM file."""

import functools
import math
import re
from array import array
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cliklab.core.arrays import Matrix, Vector
from cliklab.core.errors import InputError, log
from cliklab.core.files.tables import Column, Decimals, Table, read_table
from cliklab.core.units import LARGEST_BARE_ANGLE, Quantity, unit_kind

MOST_BYTES = 200_000_000
ORIENTATIONS = ("quat_xyzw", "quat_wxyz", "rpy", "rotation_vector")

_FAR = 20.0
_ROLES = {
    "t": r"t|time|times|timestamp|stamp|seconds?|secs?|zeit",
    **{
        axis: rf"(field)?(pose)?(p|t|pos|position|translation|tcp|prsr)?{axis}|{axis}(pos|position)"
        for axis in "xyz"
    },
    **{f"q{axis}": rf"(field)?(pose)?(q|quat|quaternion|orientation|ori|o|qrs){axis}" for axis in "xyzw"},
    **{name: name for name in ("roll", "pitch", "yaw")},
    **{f"r{axis}": rf"r{axis}|rot{axis}" for axis in "xyz"},
    **{f"q{i}": rf"(q|quat|quaternion){i}" for i in range(5)},
}
_TUM = ("t", "x", "y", "z", "qx", "qy", "qz", "qw")


class Units(NamedTuple):
    """Of the columns that name none."""

    time: str = ""
    length: str = ""
    angle: str = ""


class TimedPoses(NamedTuple):
    t: Vector  # from zero, rising
    positions: Matrix  # NaN in a column that the file does not have
    quat_wxyz: Matrix | None


def _role(name: str) -> str:
    return next((role for role, pattern in _ROLES.items() if re.fullmatch(pattern, name)), "")


def read_path(path: Path, orientation: str | None, units: Units) -> TimedPoses:
    stat = path.stat()
    return _read(path, orientation, units, (stat.st_mtime_ns, stat.st_size))


@functools.lru_cache(maxsize=2)
def _read(path: Path, orientation: str | None, units: Units, version: tuple[int, int]) -> TimedPoses:
    table = read_table(path, lambda name: bool(_role(name)), MOST_BYTES)
    first = next(table.rows, None)
    if first is None:
        raise InputError(f"{path} holds no rows of numbers.")
    columns = _columns(table, len(first[1]), orientation)
    lines, values = _numbers(table, [first], columns)
    data = {role: values[:, i] for i, role in enumerate(columns)}

    def converted(role: str, kind: str) -> Vector:
        """A column with no unit of its own takes that of the file's other lengths or angles."""
        shared = {
            column.unit for _, column in columns.values() if column.unit and unit_kind(column.unit) == kind
        }
        unit = columns[role][1].unit or getattr(units, kind)
        if not unit and len(shared) > 1:
            raise InputError(
                f"{path}: column '{columns[role][1].written}' needs a unit, since the others differ."
            )
        unit = unit or next(iter(shared), "")
        if kind == "length" and not unit and np.abs(data[role]).max() > _FAR:
            log.warning(
                "%s: lengths over %g are taken as metres. If they are not, write 'x (mm)'.", path.name, _FAR
            )
        if kind == "angle" and not unit and np.abs(data[role]).max() > LARGEST_BARE_ANGLE / 2:
            k = np.abs(data[role]).argmax()
            raise table.fault(
                lines[k],
                f"{role} is {data[role][k]:g}, which would be radians. Write its unit in the header, as '{role} (deg)'.",
            )
        try:
            return np.asarray(data[role] * Quantity(1.0, unit).to(kind))
        except InputError as error:
            raise InputError(f"{path}: column '{columns[role][1].written}': {error}") from None

    if data["t"][0] > 1e11 and not (columns["t"][1].unit or units.time):
        raise table.fault(
            lines[0], "the time is too large for seconds. Write its unit in the header, as 'time (ns)'."
        )
    data["t"] = data["t"] - data["t"][0]
    t = converted("t", "time")
    positions = np.column_stack(
        [converted(axis, "length") if axis in data else np.full(len(t), np.nan) for axis in "xyz"]
    )
    quaternions = None
    if "qw" in data:
        quaternions = np.column_stack([data[f"q{axis}"] for axis in "wxyz"])
        size = np.linalg.norm(quaternions, axis=1)
        if (off := np.abs(size - 1) > 0.02).any():
            raise table.fault(lines[off.argmax()], f"the quaternion has length {size[off][0]:.3g}, not 1.")
        quaternions /= size[:, None]
    elif turned := [role for role in ("roll", "pitch", "yaw", "rx", "ry", "rz") if role in data]:
        from scipy.spatial.transform import Rotation

        roles = ("rx", "ry", "rz") if turned[0] in ("rx", "ry", "rz") else ("roll", "pitch", "yaw")
        angles = np.column_stack([converted(role, "angle") if role in data else 0 * t for role in roles])
        rotation = Rotation.from_rotvec(angles) if roles[0] == "rx" else Rotation.from_euler("xyz", angles)
        quaternions = rotation.as_quat()[:, [3, 0, 1, 2]]
    return _in_order(table, lines, TimedPoses(t, positions, quaternions))


def _columns(table: Table, count: int, orientation: str | None) -> dict[str, tuple[int, Column]]:
    """Each role's column. Where the file leaves the form of its orientation open, `orientation` must settle it."""
    path, columns = table.path, table.columns
    if columns is None:
        if count not in (4, 7, 8):
            raise InputError(
                f"{path} has {count} columns and no header that names them, such as: t, x, y, z."
            )
        is_tum = (
            count == 8
            and orientation is None
            and (table.delimiter == " " or path.suffix.lower() == ".tum")
            and path.suffix.lower() not in (".csv", ".tsv")
        )
        if is_tum and path.suffix.lower() != ".tum":
            log.warning("%s has no header, so it is read as TUM: t x y z qx qy qz qw.", path.name)
        rest = ("rx", "ry", "rz") if count == 7 else ("q0", "q1", "q2", "q3")
        columns = [Column(name, name, "") for name in (_TUM if is_tum else (*_TUM[:4], *rest)[:count])]
    roles = [_role(column.name) for column in columns]
    for i in range(len(roles) - 3):  # a bare x, y, z, w after the position
        if {column.name for column in columns[i : i + 4]} == set("xyzw") and "z" in roles[:i]:
            roles[i : i + 4] = [f"q{column.name}" for column in columns[i : i + 4]]
    numbered = [i for i, role in enumerate(roles) if re.fullmatch(r"q\d", role)]
    if numbered and "qw" not in roles:
        if len(numbered) != 4 or orientation not in ORIENTATIONS[:2]:
            raise InputError(
                f"{path} does not say which of its quaternion's columns is w. Name them qx, qy, qz, qw, or set "
                "trajectory.orientation to quat_xyzw or quat_wxyz."
            )
        for i, axis in zip(numbered, str(orientation).removeprefix("quat_"), strict=True):
            roles[i] = f"q{axis}"
    elif {"rx", "ry", "rz"} & set(roles) and "qw" not in roles:
        if orientation not in ORIENTATIONS[2:]:
            raise InputError(
                f"{path} does not say what its three angles are. Set trajectory.orientation to rpy or rotation_vector."
            )
        roles = [
            {"rx": "roll", "ry": "pitch", "rz": "yaw"}.get(role, role) if orientation == "rpy" else role
            for role in roles
        ]

    found: dict[str, tuple[int, Column]] = {}
    for i, (role, column) in enumerate(zip(roles, columns, strict=True)):
        if role and found.setdefault(role, (i, column))[0] != i:
            raise InputError(f"{path}: '{found[role][1].written}' and '{column.written}' both give {role}.")
    parts = [f"q{axis}" for axis in "xyzw"]
    needed = ["t", *(parts if found.keys() & set(parts) else ()), *(() if len(found) > 1 else "xyz")]
    if missing := [role for role in needed if role not in found]:
        raise InputError(
            f"{path} has no column for {', '.join(missing)}; it has {', '.join(each.written for each in columns)}."
        )
    if unused := [
        column.written for role, column in zip(roles, columns, strict=True) if column.written and not role
    ]:
        log.warning("%s: these columns are not used: %s.", path.name, ", ".join(unused))
    return found


def _numbers(
    table: Table, taken: list[tuple[int, list[str]]], columns: dict[str, tuple[int, Column]]
) -> tuple["array[int]", Matrix]:
    decimals, lines, values = Decimals(table), array("q"), array("d")
    width = len(table.columns or taken[0][1])
    for rows in (taken, table.rows):
        for line, cells in rows:
            if len(cells) > width:
                fault = f"has {len(cells)} values, but the table has {width} columns."
                if table.delimiter == ",":
                    fault += " Decimal commas need semicolons or tabs between the columns."
                raise table.fault(line, fault)
            lines.append(line)
            for i, column in columns.values():
                try:
                    value = float(decimals.plain(line, cells[i]).replace("_", "?"))
                except InputError:
                    raise
                except (ValueError, IndexError):
                    value = math.nan
                if not abs(value) < 1e20:
                    raise table.fault(
                        line, f"'{column.written}' needs a number, not '{''.join(cells[i : i + 1])[:40]}'."
                    )
                values.append(value)
    return lines, np.frombuffer(values).reshape(len(lines), -1)


def _in_order(table: Table, lines: "array[int]", samples: TimedPoses) -> TimedPoses:
    """A row that only repeats the one before is dropped."""
    t, positions, quaternions = samples
    gaps = np.diff(t)
    moved = np.nan_to_num(np.diff(positions, axis=0)).any(axis=1)
    if quaternions is not None:
        moved |= np.abs((quaternions[1:] * quaternions[:-1]).sum(axis=1)) < 1 - 1e-12
    if (wrong := (gaps < 0) | ((gaps < 1e-9) & moved)).any():
        k = int(wrong.argmax())
        what = (
            f"goes back by {-gaps[k]:.6g} s from"
            if gaps[k] < 0
            else "stands still while the pose changes from"
        )
        raise table.fault(lines[k + 1], f"the time {what} line {lines[k]}.")
    kept = np.concatenate([[True], gaps >= 1e-9])
    if kept.sum() < 2:
        raise InputError(
            f"{table.path} needs at least two rows at different times. For one target use path: point."
        )
    return TimedPoses(t[kept], positions[kept], None if quaternions is None else quaternions[kept])
