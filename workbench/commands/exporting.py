"""`cliklab export`: a result as CSV, MAT or a ROS JointTrajectory, and a robot as URDF."""

import csv
import io
import os
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from cliklab.analysis.metrics import error_norms
from cliklab.analysis.trace import PREFIX, signals, sources
from cliklab.folder import write_new
from cliklab.result import METRICS, Result
from cliklab.robot_files import load_robot
from cliklab.robots.arm import Linkage
from cliklab.robots.arrays import Array
from cliklab.robots.errors import InputError, choose, log
from cliklab.robots.masses import with_usable_masses
from cliklab.robots.robot import Robot, require
from cliklab.robots.rotations import continuous_quaternions
from cliklab.robots.tree import Joint, Link
from cliklab.robots.urdf_writer import urdf_text
from cliklab.scenario import Scenario

_SUFFIXES = {".csv": "csv", ".mat": "mat", ".yaml": "ros", ".yml": "ros", ".urdf": "urdf"}


def _columns(result: Result) -> Iterator[tuple[str, Array]]:
    """Every heading starts with a word of ours, so no spreadsheet takes a joint's name for a formula."""
    trace = result.trace
    yield "t", trace["t"]
    for key in ("q", "dq", "ddq", "sim_q", "sim_dq", "sim_torque"):
        yield from (
            (
                (f"{key}_{name}", values)
                for name, values in zip(trace["joint_names"], trace[key].T, strict=True)
            )
            if key in trace
            else ()
        )
    for key in ("desired", "pose", "sim_pose", "base_pose", "sim_base_pose"):
        if key in trace:
            parts = np.hstack([trace[key][:, :3, 3], continuous_quaternions(trace[key])])
            yield from zip(
                (f"{key}_{axis}" for axis in ("x", "y", "z", "qw", "qx", "qy", "qz")), parts.T, strict=True
            )
    norms = error_norms(trace)
    for source in sources(trace):
        yield from ((f"{source}_{name}_error", norm) for name, norm in norms[source].items())
    for signal, by_source in signals(trace).items():
        yield from ((f"{source}_{signal.key}", values) for source, values in by_source.items())


def _csv(result: Result) -> bytes:
    names, values = zip(*_columns(result), strict=True)
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(names)
    writer.writerows(row.tolist() for row in np.column_stack(values))
    return text.getvalue().encode()


def _mat(result: Result) -> bytes:
    from scipy.io import savemat

    arrays = {
        key: values.astype(object) if values.dtype.kind == "U" else values
        for key, values in result.trace.items()
    }
    arrays |= {
        f"{PREFIX[source]}{name}_error": norm
        for source, each in error_norms(result.trace).items()
        for name, norm in each.items()
    }
    file: Any = io.BytesIO()
    savemat(
        file,
        {
            "".join(c if c.isascii() and c.isalnum() else "_" for c in key).lstrip("_0123456789")[:63]: values
            for key, values in arrays.items()
        },
        oned_as="column",
    )
    return bytes(file.getvalue())


def _ros(result: Result) -> bytes:
    """trajectory_msgs/JointTrajectory, with the field names of ROS 2."""
    trace = result.trace
    if result.diverged:
        raise InputError("this run diverged, so its joint values must not go to a robot.")
    for finding in result.metrics["findings"]:
        log.warning("Before you send this to a robot: %s", finding["message"])
    points = [
        {
            "positions": q,
            "velocities": dq,
            "accelerations": ddq,
            "time_from_start": dict(zip(("sec", "nanosec"), divmod(round(t * 1e9), 10**9), strict=True)),
        }
        for t, q, dq, ddq in zip(*(trace[key].tolist() for key in ("t", "q", "dq", "ddq")), strict=True)
    ]
    message = {"joint_names": trace["joint_names"].tolist(), "points": points}
    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    return yaml.dump(
        message, Dumper=dumper, sort_keys=False, default_flow_style=None, allow_unicode=True
    ).encode()


def _urdf(robot: Robot) -> bytes:
    """The robot as cliklab runs it: held joints are welded, and masses are those that physics gets."""
    arm = require(Linkage, robot, "URDF")
    bodies = with_usable_masses(arm.bodies, arm.floats)
    frames = {name: place for name, place in arm.links.items() if name not in bodies.links}
    for name in ("tool", "tool_frame", "cliklab_tool") if len(arm.tools) == 1 else ():
        if name not in arm.links:
            frames[name] = arm.tool
            break
    links = {**bodies.links, **{name: Link(name) for name in frames}}
    joints = (
        *bodies.joints,
        *(Joint(f"{name}_fixed", "fixed", link, name, pose) for name, (link, pose) in frames.items()),
    )
    if not arm.floats and not np.array_equal(arm.base, np.eye(4)):
        world = "world" if "world" not in links else "cliklab_world"
        links, joints = (
            {world: Link(world), **links},
            (Joint(f"{world}_fixed", "fixed", world, bodies.root, arm.base), *joints),
        )
    return urdf_text(replace(bodies, name=arm.name, links=links, joints=joints)).encode()


_RESULT_FORMATS: dict[str, Callable[[Result], bytes]] = {"csv": _csv, "mat": _mat, "ros": _ros}


def export(source: str, out: Path | None, form: str | None, keys: dict[str, Any], force: bool) -> None:
    is_result = os.path.isfile(Path(source, METRICS))
    form = form or _SUFFIXES.get(out.suffix.lower() if out else "") or ("csv" if is_result else "urdf")
    form = choose("format", form, [*_RESULT_FORMATS, "urdf"])
    name = Path(source).absolute().name.partition(".")[0]
    out = out or Path(f"{name}.{'trajectory.yaml' if form == 'ros' else form}")
    if form == "urdf":
        try:
            scenario = Scenario.open(source)
        except InputError:
            scenario = None
        is_scenario = scenario is not None and scenario.document.get("trajectory") is not None
        if is_scenario and any(keys.values()):
            raise InputError(
                f"{source} is a scenario, so set tip, dh, args or packages in its robot section."
            )
        content = _urdf(
            scenario.plan().problem.robot if scenario and is_scenario else load_robot(source, **keys)
        )
    elif is_result:
        content = _RESULT_FORMATS[form](Result.load(Path(source)))
    else:
        raise InputError(
            f"{form} is for the folder that `cliklab run` writes, and {source} has no {METRICS}."
        )
    write_new(out, content, force)
    log.warning("Wrote %s", out)
