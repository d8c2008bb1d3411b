"""The `others` section: what the tips beyond the first do. Their tasks rank with the first's."""

from collections.abc import Collection, Mapping
from typing import Annotated

import numpy as np

from cliklab.core.arrays import Indices
from cliklab.core.errors import InputError, choose, log, within
from cliklab.core.geometry.pose_error import pose_misses
from cliklab.core.settings.axes import Axes, axes_or, axis_indices
from cliklab.core.settings.section import Section
from cliklab.core.signals import Samples
from cliklab.ik.paths.kinds import STILL, AnyTrajectory
from cliklab.ik.paths.shaped import Shaped
from cliklab.ik.primary.tool import FrameTarget, error_signal
from cliklab.ik.request import Request
from cliklab.ik.tasks.task import TaskSpec
from cliklab.robots.kinds.linkage import Linkage
from cliklab.robots.kinds.mobility import task_rank

_FREE = "free"


class OtherTip(Section):
    task: Annotated[Axes, axes_or(_FREE)] | None = None
    """Its tracked axes, or free for none. By default pose, and free for a tip that a secondary task names."""
    trajectory: AnyTrajectory | None = None
    """From its start pose, by default in the first tip's duration. Without one it holds that pose."""

    @classmethod
    def expand(cls, written: object) -> object:
        return {"task": written} if isinstance(written, str | list) else written or {}


def settled(
    request: Request, written: Mapping[str, OtherTip], secondary_links: Collection[str]
) -> dict[str, OtherTip]:
    """An entry for every other tip, with its defaults filled in."""
    robot, tips = request.robot, request.robot.other_tips
    if written and not tips and robot.hands > 1:
        raise InputError("has no tip left to move: the two hands follow trajectory and relative.")
    if written and not tips:
        raise InputError("needs a robot with more tips, as in robot.tip: [left_hand, right_hand].")
    if not (tips and isinstance(robot, Linkage)):
        return {}
    given = {choose("other tip", name, tips, name): entry for name, entry in written.items()}
    body_of, result = robot.body_of(), {}
    for tip, frame in tips.items():
        entry = given.get(tip, OtherTip())
        trajectory = entry.trajectory
        if trajectory and entry.task == _FREE:
            raise InputError("a free tip follows no trajectory.", tip, "trajectory")
        if isinstance(trajectory, Shaped) and "duration" not in trajectory.model_fields_set:
            trajectory = trajectory.model_copy(update={"duration": request.trajectory.span})
        is_free = not trajectory and body_of[tip] in map(body_of.get, secondary_links)
        task = entry.task or (_FREE if is_free else "pose" if trajectory else _held(request, tip))
        with within(tip, "trajectory"):
            T_start = robot.pose(request.configuration, frame)
            if trajectory and trajectory.first_pose(T_start) is not None:
                raise InputError(
                    "only the first tip's start can be solved for. Use lead_in or relative.", "approach"
                )
            trajectory = trajectory and trajectory.with_defaults(T_start)
        result[tip] = entry.model_copy(update={"task": task, "trajectory": trajectory})
    return result


def _held(request: Request, tip: str) -> str:
    """Its pose, unless that would take freedom from the first tip which holding its position leaves."""
    robot, frame = request.robot, request.robot.other_tips[tip]

    def hinders(axes: Indices) -> bool:
        first, own = {robot.task_frame: request.axes}, {frame: axes}
        alone = task_rank(robot, request.configuration, first) + task_rank(
            robot, request.configuration, dict(own.items())
        )
        return task_rank(robot, request.configuration, first | own) < alone

    if robot.path_frame or not hinders(np.arange(6)) or hinders(np.arange(3)):
        return "pose"
    log.warning("%s has too few joints of its own to hold its pose, so it holds its position.", tip)
    return "position"


def other_targets(request: Request, others: Mapping[str, OtherTip]) -> list[FrameTarget]:
    targets = []
    for tip, entry in others.items():
        if entry.task != _FREE:
            frame = request.robot.other_tips[tip]
            with within(tip, "trajectory"):
                motion = request.motion(frame, entry.trajectory or STILL)
            targets.append(FrameTarget(frame, axis_indices(entry.task or "pose"), motion, tip))
    return targets


def tip_errors(tasks: Mapping[str, TaskSpec], ik: Samples, samples: Samples) -> dict[str, Samples]:
    """By tip, in the IK's samples or in the simulation's."""
    errors: dict[str, Samples] = {}
    for i, (tip, task) in enumerate(tasks.items()):
        misses = pose_misses(ik["other_desired"][:, i], samples["other_pose"][:, i], task.axes)
        errors[tip] = {
            error_signal(tip, name, f"{name} error of {tip}"): miss for name, miss in misses.items()
        }
    return errors
