"""`cliklab init`: a commented scenario for a user's robot, which runs as it is."""

import json
import math
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from cliklab.cli.output import say
from cliklab.core.errors import log
from cliklab.core.geometry.pose_error import TOOL
from cliklab.core.settings.axes import AXES, axis_indices
from cliklab.core.settings.document import Document
from cliklab.results.folder import write_new
from cliklab.robots.building.arm_builder import ArmBuilder
from cliklab.robots.building.tips import candidates
from cliklab.robots.catalogue import CATALOGUE
from cliklab.robots.loading import builder_of
from cliklab.robots.model.tree import Joint
from cliklab.robots.spec import RobotSpec
from cliklab.scenario.first_motion import first_motion
from cliklab.scenario.source import Scenario

_TEMPLATE = """\
# Run it with: cliklab run {file}
# Numbers are SI and radians, or carry a unit: 30 deg, 2 ms, 150 mm.
robot:
{robot}
  # tool: {{position: [0, 0, 0.1]}}   # the tracked frame, in the tip link

# A bent posture, away from limits and singularities.
start:
{start}

task: {task}   # pose, position, axis (free spin about z), or a list from x y z rx ry rz

trajectory:   # from the start pose, in the world frame
  path: line   # or circle, point, waypoints, file
  by: [{by}]
  duration: {duration:g} s
  hold: 0.5 s

ik:
  scheme: inverse   # `cliklab list schemes` shows the others
  gain: 30
  dt: 2 ms

sim:
  control: position
  # A typical servo. `cliklab fit` finds your own from a log; without these two lines it is ideal.
  bandwidth: 10 Hz
  delay: 4 ms
  # feedback: joints   # the scheme corrects what it measures; `cliklab tune` then finds a safe gain
  # payload: 1 kg

variants:   # what `cliklab compare {file}` runs
  inverse: {{}}
  second order: {{ik.scheme: second_order}}
  newton: {{ik.scheme: newton}}
"""


def init(model: str, out: Path | None, keys: dict[str, Any]) -> None:
    document, out = Document.from_data({"model": model, **keys}), out or _default_file(model)
    other_tips: list[str] = []
    with document.blamed():
        spec = document.read(RobotSpec)
        builder = builder_of(spec)
        if isinstance(builder, ArmBuilder) and "tip" not in builder.settings:
            keys["tip"], *other_tips = candidates(builder.tree)
            builder.settings["tip"] = [keys["tip"]]
        robot = builder.build()
    if other_tips:
        log.warning(
            "The robot has several ends. The scenario takes %s as its tip, and lists the others.", keys["tip"]
        )
    motion = first_motion(robot)
    text = _TEMPLATE.format(
        file=out.name,
        robot="\n".join(_robot_lines(spec, keys, other_tips, out.absolute().parent)),
        start="\n".join(map(_start_line, robot.joints, motion.start)),
        task=_task_text(motion.axes),
        by=", ".join(f"{part:g}" for part in motion.by),
        duration=motion.duration,
    )
    write_new(out, text.encode(), force=False)
    Scenario.open(out).cell()
    say(f"Wrote {out}. Run it with: cliklab run {out}")


def _default_file(model: str) -> Path:
    name = Path(model).name.partition(".")[0] or "scenario"
    return Path(f"{name}_scenario.yaml" if model.lower().endswith((".yaml", ".yml")) else f"{name}.yaml")


def _quoted(value: object) -> str:
    is_plain = isinstance(value, str) and re.sub("[_./]", "", value).isalnum() and value.lower() != "null"
    return str(value) if is_plain else json.dumps(value, ensure_ascii=False)


def _robot_lines(spec: RobotSpec, keys: dict[str, Any], other_tips: list[str], folder: Path) -> Iterator[str]:
    def from_folder(path: str) -> str:
        return path if path in CATALOGUE else Path(os.path.relpath(path, folder)).as_posix()

    packages = [from_folder(path) for path in (spec.packages or {}).values()]
    for key, value in {
        "model": from_folder(spec.model or str(spec.links)),
        **keys,
        "packages": packages,
    }.items():
        note = f"   # or {', '.join(map(_quoted, other_tips[:8]))}" if key == "tip" and other_tips else ""
        if value:
            yield f"  {key}: {_quoted(value)}{note}"


def _start_line(joint: Joint, value: float) -> str:
    return f"  {_quoted(joint.name)}: " + (
        f"{value:.6g} m" if joint.slides else f"{math.degrees(value):z.6g} deg"
    )


def _task_text(axes: list[int]) -> str:
    names = ", ".join(AXES[axis % TOOL] for axis in axes)
    return next(
        (word for word in ("pose", "position", "axis") if axis_indices(word).tolist() == axes), f"[{names}]"
    )
