"""One scheme that follows the dragged targets."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from cliklab.control.tracker import Tracker, loop_of
from cliklab.core.arrays import Indices, Matrices, Vector
from cliklab.core.errors import InputError, quietly
from cliklab.core.geometry.pose_error import pose_misses
from cliklab.core.settings.section import as_written
from cliklab.core.signals import CLEARANCE
from cliklab.ik.conditioning import singular_below
from cliklab.ik.integrators import growth
from cliklab.ik.laws.with_gains import Feedback
from cliklab.live.glide import Glide
from cliklab.loaded_robot import LoadedRobot
from cliklab.robots.kinds.mobility import jacobian_scaling
from cliklab.robots.model.kinematics import stacked_jacobian
from cliklab.robots.scene.pairs import pair_gap
from cliklab.scenario.cell import written_start

TOOL = "tool"
FEEDFORWARD = "feedforward"
_PAUSE = 0.3  # s between a stop and the next try
_NOWHERE = np.zeros((0, 4, 4))
_CLEAR = 2.0  # times the singular value that counts as near a singularity

Errors = dict[str, float]  # of position and orientation, where they are tracked


class Tip(NamedTuple):
    frame: str | None
    axes: Indices


class Reading(NamedTuple):
    errors: dict[str, Errors]  # of each tip, to its handle
    lag: Errors  # of the tool, to the smoothed target that the scheme is given
    singular: float  # the smallest singular value, with lengths in units of the arm's size
    clearance: float | None  # to the nearest obstacle
    status: str


class Follower:
    def __init__(self, label: str, robot: LoadedRobot, written: Mapping[str, Any]) -> None:
        """`written` has the sections of a scenario, without their trajectories."""
        self.label, self.loaded_robot, self.written = label, robot, written
        self._keys = dict(written)
        self.reset()
        scheme, problem = self.controller.scheme, self.controller.problem
        self.has_switch = isinstance(scheme, Feedback) and scheme.feeds_forward and not scheme.transposed
        # A user's law has no such key, unless it is an argument of its own.
        self.stores_switch = FEEDFORWARD in type(scheme).model_fields
        self.feeds_forward = not self.has_switch or (
            self.stores_switch and bool(written["ik"].get(FEEDFORWARD))
        )
        if self.stores_switch and FEEDFORWARD in written["ik"]:  # from here on the switch decides
            self._keys["ik"] = {key: value for key, value in written["ik"].items() if key != FEEDFORWARD}
            self.reset()
        self.singular_below = singular_below(problem)

    def _build(self, **changes: Any) -> None:
        """If the changed sections are refused, all stays as it was."""
        keys = self._keys | changes
        arguments = {key: value for key, value in keys.items() if key not in ("robot", "sim", "ik")}
        with quietly():
            self.tracker = Tracker(self.loaded_robot, scheme=keys["ik"], **arguments)
        self._keys, (self.controller, self._loop) = keys, loop_of(self.tracker)
        problem = self.controller.problem
        self.robot = problem.robot
        self.tips = {TOOL: Tip(None, problem.axes)}
        self.tips |= {tip: Tip(task.link, task.axes) for tip, task in problem.other_tips.items()}
        self._obstacles = problem.request.scene.poses

    def _rest_at(self, configuration: Vector) -> None:
        self._loop.rows.q[:], self._loop.rows.dq[:] = configuration, 0.0
        self._safe = configuration.copy(), self.poses
        self.glides = [*map(Glide, self.poses)]
        self.fault, self._owed, self._is_measured = "", 0.0, False
        self._failed_at = _NOWHERE

    def reset(self) -> None:
        """Go back to the scenario's start, with the present settings."""
        self._build(start=self.written["start"])
        self._rest_at(self.configuration)

    def start_here(self, glides: Sequence[Glide]) -> None:
        """Take the present posture as the start, as a run of its `keys` will. Refuses one that no run can start from."""
        if self.fault:
            raise InputError(f"'{self.label}' had stopped")
        if self.robot.floats and not np.allclose(self.configuration, self.controller.problem.configuration):
            raise InputError("a scenario cannot start a vehicle elsewhere")
        q = self.tracker.q
        if np.abs(q - (inside := q.clip(self.robot.lower, self.robot.upper))).max() > 1e-6:
            raise InputError(f"'{self.label}' was beyond a joint's limit")
        self._build(start=as_written(written_start(self.robot, inside)))
        self._rest_at(self.configuration)
        self.glides = copy.deepcopy(list(glides))

    @property
    def keys(self) -> dict[str, Any]:
        """The sections of a scenario that runs as this does now."""
        keys = copy.deepcopy(self._keys)
        keys["ik"] |= {FEEDFORWARD: False} if self.stores_switch and not self.feeds_forward else {}
        return keys

    @property
    def configuration(self) -> Vector:
        return self._loop.rows.q

    @property
    def poses(self) -> Matrices:
        """Of the tips."""
        frames = [tip.frame for tip in self.tips.values()]
        return self.robot.frames_at(self.configuration, frames).pose[: len(frames)].copy()

    def change(self, key: str, value: object) -> None:
        """Go on from where it is, with another setting."""
        rows, obstacles = self._loop.rows, self._obstacles
        if key == FEEDFORWARD:
            self.feeds_forward = bool(value)
        else:
            self._build(ik=self._keys["ik"] | {key: value})
            self._keys["ik"][key] = as_written(self.controller.scheme.value_of(key))
            self._loop.rows.q[:], self._loop.rows.dq[:], self._obstacles = rows.q, rows.dq, obstacles
        self._failed_at, self._is_measured = _NOWHERE, False

    def advance(self, goals: Matrices, obstacles: Sequence[Glide], seconds: float) -> None:
        """`goals` are the poses of all handles, the tips' first. A scheme that has no answer stops, and stays stopped
        until a handle or a setting has changed."""
        self._owed += seconds
        self._obstacles = np.array([each.pose for each in obstacles])
        if self.fault:
            self._owed = min(self._owed, 0.0)
            if self._owed < 0 or np.array_equal(goals, self._failed_at):
                return
            self._rest_at(self.configuration)
        try:
            with quietly():
                self._follow(goals, obstacles, seconds)
        except (ValueError, ArithmeticError) as error:
            self._stop(error, goals)
        else:
            self._keep_if_safe(goals[: len(self.tips)])

    def _keep_if_safe(self, goals: Matrices) -> None:
        """A scheme flails for some steps before it is stopped, which takes it farther from its handles."""
        now, before = (np.linalg.norm(poses - goals) for poses in (self.poses, self._safe[1]))
        if now <= before and self.singular_value() > _CLEAR * self.singular_below:
            self._safe = self.configuration.copy(), self.poses

    def _follow(self, goals: Matrices, obstacles: Sequence[Glide], seconds: float) -> None:
        scene, dt = self.controller.problem.request.scene, self.tracker.dt
        references = [
            task.reference
            for spec, task in zip(self._loop.specs, self._loop.tasks, strict=True)
            if obstacles and spec.reference == scene.motion
        ]
        twists, poses = np.array([each.twist for each in obstacles]), self._obstacles.copy()
        while self._owed >= dt - 1e-9:
            for pose, velocity, _ in references:
                poses[:, :3, 3] = self._obstacles[:, :3, 3] + (seconds - self._owed) * twists[:, :3]
                pose.reshape(len(obstacles), -1, 4, 4)[:] = poses[:, None]
                velocity.reshape(len(obstacles), -1, 6)[:] = twists[:, None]
            target, twist, rate = (
                {tip: getattr(glide, key) for tip, glide in zip(self.tips, self.glides, strict=True)}
                for key in ("pose", "twist", "rate")
            )
            if self.feeds_forward:
                self.tracker.step(target, twist, rate)
            else:
                self.tracker.step(target)
            for glide, goal in zip(self.glides, goals, strict=False):
                glide.step(goal, dt)
            self._owed, self._is_measured = self._owed - dt, True

    def _stop(self, error: Exception, goals: Matrices) -> None:
        """At the last posture that was clear of singularities, from which it can go on."""
        self._build()
        self._rest_at(self._safe[0])
        fact = error.fact if isinstance(error, InputError) else f"{error}."
        self.fault, self._failed_at, self._owed = (
            f"{fact} {self._cause(error)}".strip(),
            goals.copy(),
            -_PAUSE,
        )

    def _cause(self, error: Exception) -> str:
        """The linear theory tells a gain that is too high from a target that cannot be had."""
        controller = self.controller
        gains = controller.theory.loop_gains(controller.problem.jacobian_at_start[None])
        if not all(growth(self._loop.table, kp, kd) <= 1 + 1e-9 for kp, kd in gains):
            return f"Its gains are unstable with a step of {1e3 * self.tracker.dt:g} ms."
        is_users = isinstance(controller.scheme, Feedback) and not gains
        if is_users or not isinstance(error, InputError) or error.causes:
            return ""
        return "The target is out of reach, or a singularity is in the way. Move the target back, or reset."

    def singular_value(self) -> float:
        problem = self.controller.problem
        frames = self.robot.frames_at(self.configuration, [task.link for task in problem.main])
        axes = [task.axes for task in problem.main]
        scaling = jacobian_scaling(self.robot, np.concatenate(axes), frames.jacobian.shape[2])
        sigma = np.linalg.svd(stacked_jacobian(frames, axes) * scaling, compute_uv=False)
        return float(sigma[min(max(problem.rank, 1), len(sigma)) - 1])

    def _clearance(self) -> float | None:
        if not len(self._obstacles):
            return None
        if self._is_measured:
            return float(self._loop.values()[CLEARANCE][0])
        pairs, least = self.controller.problem.request.obstacle_pairs, np.inf
        bodies = self.robot.frames_at(self.configuration, [None]).bodies
        for pair in pairs.values:
            least = min(least, pair_gap(pair, pairs.hulls, bodies, self._obstacles, 0, least)[0])
        return float(least)

    def reading(self, goals: Matrices) -> Reading:
        def errors(goal: Matrices, pose: Matrices, tip: Tip) -> Errors:
            return {
                name: float(norm[0]) for name, norm in pose_misses(goal[None], pose[None], tip.axes).items()
            }

        poses = self.poses
        return Reading(
            {name: errors(goals[i], poses[i], tip) for i, (name, tip) in enumerate(self.tips.items())},
            errors(self.glides[0].pose, poses[0], self.tips[TOOL]),
            self.singular_value(),
            self._clearance(),
            f"Stopped: {self.fault}" if self.fault else self.tracker.status,
        )
