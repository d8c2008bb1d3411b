"""`cliklab export`: a result as CSV, MAT or a ROS JointTrajectory, and a robot as URDF."""

import os
from pathlib import Path
from typing import Any

from cliklab.analysis.verdict import OLD_RESULT, failures
from cliklab.core.errors import InputError, choose, log
from cliklab.loaded_robot import load_robot, robot_behind
from cliklab.results.exports import TABLE_FORMATS
from cliklab.results.folder import write_new
from cliklab.results.formats import METRICS
from cliklab.results.record import must_pass
from cliklab.results.result import read_result
from cliklab.results.ros import joint_trajectory
from cliklab.results.thinning import Tolerance
from cliklab.robots.formats.urdf_export import exported_urdf
from cliklab.robots.kinds.linkage import Linkage
from cliklab.robots.kinds.robot import Robot, require
from cliklab.scenario.source import unless_robot

_SUFFIXES = {".csv": "csv", ".mat": "mat", ".yaml": "ros", ".yml": "ros", ".urdf": "urdf"}


def export(
    source: str,
    out: Path | None,
    form: str | None,
    keys: dict[str, Any],
    force: bool,
    strict: bool,
    tolerance: str | None = None,
) -> int:
    """The file is written even for a run that does not pass. The exit status is then 1 under `require` or --strict."""
    reasons, required = list[str](), strict
    is_result = os.path.isfile(Path(source, METRICS))
    form = form or _SUFFIXES.get(out.suffix.lower() if out else "") or ("csv" if is_result else "urdf")
    form = choose("format", form, [*TABLE_FORMATS, "ros", "urdf"])
    name = Path(source).absolute().name.partition(".")[0]
    out = out or Path(f"{name}.{'trajectory.yaml' if form == 'ros' else form}")
    if tolerance is not None and form != "ros":
        raise InputError("--tolerance thins a ROS trajectory, so it goes with --format ros.")
    program = b""
    if form == "urdf":
        content = exported_urdf(
            require(Linkage, _robot_of(source, keys), "URDF").as_simulated(), out
        ).encode()
    elif is_result:
        result = read_result(Path(source))
        required = must_pass(result, strict)
        if "passed" not in result.metrics and form != "ros":
            log.warning("This run has no verdict: %s.", OLD_RESULT)
        if form == "ros":
            content, reasons, program = joint_trajectory(
                result, None if tolerance is None else Tolerance.read(tolerance)
            )
        else:
            content, reasons = TABLE_FORMATS[form](result), failures(result.metrics)
    else:
        raise InputError(
            f"{form} is for the folder that `cliklab run` writes, and {source} has no {METRICS}."
        )
    write_new(out, content, force)
    log.warning("Wrote %s", out)
    if program:
        write_new(
            beside := out.with_name(f"{out.stem.removesuffix('.trajectory')}.moves.yaml"), program, force
        )
        log.warning("Wrote %s", beside)
    if reasons:
        log.warning("The motion in this file does not pass: %s.", "; ".join(reasons))
    return int(required and bool(reasons))


def _robot_of(source: str, keys: dict[str, Any]) -> Robot:
    scenario = unless_robot(source, keys)
    return scenario.cell().problem.robot if scenario else robot_behind(load_robot(source, **keys))
