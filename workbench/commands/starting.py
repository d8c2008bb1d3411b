"""`cliklab init`: a commented scenario for a user's robot, which runs as it is."""

import json
import math
import os
from pathlib import Path
from typing import Any

import numpy as np

from cliklab.document import Document
from cliklab.folder import write_new
from cliklab.robot_files import builder_of
from cliklab.robots.arm import Arm
from cliklab.robots.arrays import Vector
from cliklab.robots.axes import AXES
from cliklab.robots.builders import ArmBuilder
from cliklab.robots.catalogue import CATALOGUE
from cliklab.robots.errors import InputError, log
from cliklab.robots.robot import Robot
from cliklab.robots.spec import RobotSpec
from cliklab.robots.tips import candidates
from cliklab.scenario import Scenario

_TEMPLATE = """\
# Run it with: cliklab run {file}
# Numbers are SI and radians, or carry a unit: 30 deg, 2 ms, 150 mm.
robot:
{robot}
  # tool: {{position: [0, 0, 0.1]}}   # the tracked frame, in the tip link

# {start_note}
start:
{start}

task: {task}   # pose, position, or a list from x y z rx ry rz

trajectory:   # from the start pose, in the world frame
  path: line   # or circle, point, waypoints, file
  by: [{by}]
  duration: {duration:g} s
  hold: 0.5 s

ik:
  scheme: inverse   # `cliklab list schemes` shows the others
  gain: 100
  dt: 2 ms

sim:
  control: position
  # bandwidth: 10 Hz   # a real servo in place of an ideal one
  # payload: 1 kg

variants:   # what `cliklab compare {file}` runs
  inverse: {{}}
  second order: {{ik.scheme: second_order}}
  newton: {{ik.scheme: newton}}
"""


def _quoted(text: str) -> str:
    return (
        text
        if text.replace("_", "").replace(".", "").replace("/", "").isalnum() and text.lower() != "null"
        else json.dumps(text, ensure_ascii=False)
    )


def _sigma(robot: Robot, q: Vector, axes: list[int]) -> Vector:
    J = robot.kinematics([None]).at(robot.configuration(q)).jacobian[0]
    return np.linalg.svd((J / np.repeat([robot.reach, 1.0], 3)[:, None])[axes], compute_uv=False)


def _task(robot: Robot) -> list[int]:
    """The whole pose if the robot can follow it, or else the position axes that it can."""
    at = robot.configuration(robot.start)
    if robot.rank(at, {None: np.arange(6)}) == 6:
        return list(range(6))
    order = np.argsort(
        -np.linalg.norm(
            robot.kinematics([None]).at(robot.configuration(robot.start + 0.01)).jacobian[0, :3], axis=1
        )
    )
    for group in (order.tolist(), [3, 4, 5]):
        axes: list[int] = []
        for axis in group:
            axes += [axis] * (robot.rank(at, {None: np.array([*axes, axis])}) > len(axes))
        if axes:
            return sorted(axes)
    raise InputError(f"no joint of {robot.name} moves its tip.")


def _start(robot: Robot, axes: list[int]) -> Vector:
    """A well-conditioned posture, well inside the limits, and of those the nearest to the robot's own start."""
    if not isinstance(robot, Arm):
        return robot.start
    slides = np.array([joint.slides for joint in robot.joints])
    half = np.where(slides, robot.reach / 3, 1.7)
    low, high = np.maximum(robot.lower, robot.start - half), np.minimum(robot.upper, robot.start + half)
    margin, step = 0.15 * (high - low), np.where(slides, 1e-3, math.radians(1))
    tried = np.random.default_rng(0).uniform(low + margin, high - margin, (150, len(low)))
    tried = np.vstack([robot.start.clip(low + margin, high - margin), tried])
    tried = (np.round(tried / step) * step).clip(robot.lower, robot.upper)
    quality = np.array([_sigma(robot, q, axes)[-1] for q in tried])
    good = tried[quality >= 0.6 * quality.max()]
    return np.asarray(good[np.linalg.norm(good - robot.start, axis=1).argmin()])


def init(model: str, out: Path | None, keys: dict[str, Any]) -> None:
    document = Document.from_data({"model": model, **keys})
    out = out or Path(
        f"{Path(model).name.partition('.')[0] or 'scenario'}{'_scenario' * model.lower().endswith(('.yaml', '.yml'))}.yaml"
    )
    notes = {}
    with document.blamed():
        spec = document.read(RobotSpec)
        builder = builder_of(spec)
        if isinstance(builder, ArmBuilder) and "tip" not in builder.settings:
            keys["tip"], *others = candidates(builder.tree)
            builder.settings["tip"] = keys["tip"]
            if others:
                notes["tip"] = f"   # or {', '.join(map(_quoted, others[:8]))}"
                log.warning(
                    "The robot has several ends. The scenario takes %s as its tip, and lists the others.",
                    keys["tip"],
                )
        robot = builder.build()

    axes = _task(robot)
    start = _start(robot, axes)
    # A move that some joint motion of about 0.2 rad gives, along the tracked axis that is the easiest.
    J = robot.kinematics([None]).at(robot.configuration(start)).jacobian[0, axes]
    rates = np.abs(np.linalg.pinv(J)[: len(start)]) / np.minimum(robot.upper - robot.lower, 2)[:, None].clip(
        1e-6
    )
    easiest = int(rates[:, : max(1, sum(axis < 3 for axis in axes))].max(axis=0).argmin())
    distance = float(f"{min(0.1 / max(rates[:, easiest].max(), 1e-9), 0.1 * robot.reach):.1g}") * (
        axes[easiest] < 3
    )
    slowest = (np.abs(np.linalg.pinv(J)[: len(start), easiest]) * distance / robot.max_speed).max()

    def from_scenario(path: str) -> str:
        return path if path in CATALOGUE else Path(os.path.relpath(path, out.absolute().parent)).as_posix()

    written = {
        "model": from_scenario(spec.model or str(spec.links)),
        **keys,
        "packages": [*map(from_scenario, (spec.packages or {}).values())],
    }
    text = _TEMPLATE.format(
        file=out.name,
        robot="\n".join(
            f"  {key}: {_quoted(value) if isinstance(value, str) else json.dumps(value)}{notes.get(key, '')}"
            for key, value in written.items()
            if value
        ),
        start_note="A bent posture, away from limits and singularities.",
        start="\n".join(
            f"  {_quoted(joint.name)}: {f'{value:.6g} m' if joint.slides else f'{math.degrees(value):z.6g} deg'}"
            for joint, value in zip(robot.joints, start, strict=True)
        ),
        task={6: "pose"}.get(len(axes))
        or ("position" if axes == [0, 1, 2] else f"[{', '.join(AXES[axis] for axis in axes)}]"),
        by=", ".join(f"{distance * (axis == axes[easiest]):g}" for axis in range(3)),
        duration=max(1, math.ceil(4 * slowest)),
    )
    write_new(out, text.encode(), force=False)
    Scenario.open(out).plan()
    print(f"Wrote {out}. Run it with: cliklab run {out}")
