"""`cliklab fit`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from cliklab.cli.output import show
from cliklab.core.errors import InputError, log
from cliklab.fitting import fit as fitting
from cliklab.loaded_robot import load_robot
from cliklab.results.folder import check_target, refuse_existing, write_new
from cliklab.scenario.source import unless_robot


def _pairs(flag: str, written: Sequence[str]) -> dict[str, str]:
    if wrong := [each for each in written if "=" not in each]:
        raise InputError(f"{flag} takes NAME=VALUE, not '{wrong[0]}'.")
    return {name.strip(): value.strip() for name, _, value in (each.partition("=") for each in written)}


def fit(
    robot: str,
    keys: dict[str, Any],
    file: Path,
    columns: Sequence[str],
    units: Sequence[str],
    out: Path | None,
    force: bool,
    plots: bool,
    as_json: bool,
) -> None:
    out = out or Path("results", f"{file.stem}-fit")
    is_file, picture = out.suffix.lower() in (".yaml", ".yml"), out.with_name(f"{out.stem}.png")
    if not is_file:
        check_target(out, fitting.SUMMARY)
    for each in (out, picture)[: is_file * (1 + plots)]:
        refuse_existing(each, force)
    arm = robot if unless_robot(robot, keys) else load_robot(robot, **keys)
    result = fitting.fit(arm, file, columns=_pairs("--column", columns), units=_pairs("--unit", units))
    show(repr(result), fitting.summary_of(result), as_json)
    for note in result.notes * as_json:
        log.warning("%s", note)
    if is_file:
        write_new(out, fitting.section_text(result).encode(), force)
        if plots:
            write_new(picture, fitting.picture_of(result), force)
    log.warning("Wrote %s", out if is_file else result.save(out, plots) / fitting.SECTION)
