"""Entries that have a target to meet: a frame, a direction, the centre of mass, a posture."""

from typing import Annotated

import numpy as np

from cliklab.core.errors import InputError, within
from cliklab.core.geometry.pose_error import is_linear
from cliklab.core.geometry.rotations import matrix_with_z
from cliklab.core.geometry.transforms import transform
from cliklab.core.settings.axes import AnyAxes, axis_indices
from cliklab.core.settings.section import Direction, JointValues, Position, by_form, unit_vector
from cliklab.core.signals import Signal
from cliklab.ik.paths.kinds import STILL, AnyTrajectory
from cliklab.ik.request import Request
from cliklab.ik.secondary.entry import OnAxes, OnLink, Secondary
from cliklab.ik.tasks import frame, objectives
from cliklab.ik.tasks.gains import per_row
from cliklab.ik.tasks.partial_frame import for_axes
from cliklab.ik.tasks.task import TaskSpec
from cliklab.ik.tasks.whole_body import centre_of_mass, look_at
from cliklab.robots.formats.joint_keys import joint_values
from cliklab.robots.kinds.linkage import Linkage
from cliklab.robots.kinds.robot import require
from cliklab.robots.model.kinematics import body_inertias
from cliklab.robots.model.masses import with_usable_masses


class FrameTask(OnAxes, Secondary):
    """A link's frame holds its start pose, or follows a trajectory from there."""

    trajectory: AnyTrajectory | None = None
    """From the link's start pose; by default it is held."""

    def spec(self, request: Request) -> TaskSpec:
        axes, link = axis_indices(self.axes or self.task), self.link_name(request)
        unit = "m" if is_linear(axes).all() else "rad" if (~is_linear(axes)).all() else "m and rad"
        with within("trajectory"):
            reference = request.motion(link, self.trajectory or STILL)
        return TaskSpec(
            for_axes(frame.whole_angle, axes),
            per_row(self.gain, len(axes), "gain"),
            link,
            axes=axes,
            reference=reference,
            expected=True,
            hindrance=self.hindrance(request),
            name=link or "",
            signal=Signal(
                f"{link or 'tool'}_error", f"{self.task} error of {link or 'the tool'}", unit, "peak"
            ),
        )


class LookAt(OnLink, Secondary):
    """An axis of a link points at a point, which stands, follows a trajectory, or is the origin of another link."""

    target: Annotated[list[float] | str, by_form(list=Position, single=str)]
    """A position in the world, or a link's name."""
    axis: Direction = [0.0, 0.0, 1.0]  # noqa: RUF012 (pydantic copies it)
    """In the link's frame."""
    trajectory: AnyTrajectory | None = None
    """Of a target that is a position."""

    def spec(self, request: Request) -> TaskSpec:
        link, robot = self.world_frame(request, "look_at"), require(Linkage, request.robot, "look_at")
        carrier, point = -1, np.zeros(3)
        if isinstance(self.target, str):
            if self.trajectory:
                raise InputError("moves a target that is a position, not a link.", "trajectory")
            with within("target"):
                is_tool = self.target == "tool" and "tool" not in robot.links
                place = robot.placement(None if is_tool else self.target)
                if place.link == robot.placement(link).link:
                    raise InputError("moves with the link that should look at it.")
                chain = robot.chain([place])
            carrier, point = chain.frame_body[0], chain.frame_offset[0, :3, 3]
        with within("trajectory"):
            T_target = transform(point if carrier >= 0 else self.target)
            reference = (self.trajectory or STILL).in_world().motion(T_target)
        return TaskSpec(
            look_at,
            per_row(self.gain, 2, "gain"),
            link,
            reference=reference,
            values=np.vstack([matrix_with_z(unit_vector(self.axis)).T, [carrier, 0, 0]]),
            expected=True,
            hindrance=self.hindrance(request),
            name=self.task if carrier < 0 else "",
            signal=Signal("look_at_error", f"pointing error of {self.link or 'the tool'}", "rad", "peak"),
        )


class CentreOfMass(Secondary):
    """The centre of mass of all links holds its place, or follows a trajectory from there."""

    axes: AnyAxes = "position"
    """Of the world; x and y keep a balance."""
    target: Position | None = None
    """Where it should be at first; by default where it is."""
    trajectory: AnyTrajectory | None = None
    """By default it is held."""

    def spec(self, request: Request) -> TaskSpec:
        robot, axes = require(Linkage, request.robot, "a centre of mass"), axis_indices(self.axes)
        if (axes >= 3).any():
            raise InputError("a centre of mass has only the world's x, y and z.", "axes")
        inertias = body_inertias(with_usable_masses(robot.bodies, robot.floats))
        masses = np.array([[each.mass, *each.com, 1.0] for each in inertias])
        masses[:, 0] /= masses[:, 0].sum()
        bodies = robot.frames_at(request.configuration, [None]).bodies
        start = self.target or np.einsum("b,bij,bj->i", masses[:, 0], bodies[:, :3], masses[:, 1:])
        with within("trajectory"):
            reference = (self.trajectory or STILL).in_world().motion(transform(start))
        signal = Signal("center_of_mass_error", "error of the centre of mass", "m", "peak")
        gain = per_row(self.gain, len(axes), "gain")
        return TaskSpec(
            centre_of_mass,
            gain,
            axes=axes,
            reference=reference,
            values=masses,
            expected=True,
            name=self.task,
            signal=signal,
        )


class Posture(Secondary):
    """Some or all joints hold a value; by default all hold their start."""

    target: JointValues | None = None
    """A value for every joint, or for some by name; by default the start."""

    def spec(self, request: Request) -> TaskSpec:
        names = request.robot.joint_names
        with within("target"):
            wanted = joint_values(self.target, request.robot.joints) if self.target else None
        wanted = wanted or dict(zip(names, request.start.tolist(), strict=True))
        return TaskSpec(
            objectives.posture,
            per_row(self.gain, len(wanted), "gain"),
            axes=np.array([names.index(name) for name in wanted], dtype=np.int64),
            values=np.array([list(wanted.values())]),
            signal=Signal("posture_error", "posture error", "rad", "peak"),
        )
