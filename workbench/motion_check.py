"""The one check of a final motion: its limits and its collisions, whichever scheme, planner or export produced it."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cliklab.analysis.findings import breach_events, clearance_event, obstacle_event, own_collision_event
from cliklab.core.arrays import Array, Matrices, Matrix, Vector, true_runs
from cliklab.core.geometry.transforms import inverse
from cliklab.core.signals import Event, Remedies
from cliklab.ik.controller import Controller
from cliklab.ik.laws.limit_keys import WithinLimits
from cliklab.robots.checks.collisions import Contact, obstacle_contacts, own_contact
from cliklab.robots.checks.efforts import Dynamics, effort_breaches
from cliklab.robots.checks.limits import EXACT, MEASURED, Breach, limit_breaches, merged
from cliklab.robots.kinds.linkage import Linkage
from cliklab.robots.kinds.robot import Robot, require
from cliklab.robots.model.kinematics import Chain, build_chain
from cliklab.robots.model.tree import Tree
from cliklab.robots.scene.gaps import gaps
from cliklab.robots.scene.scene import Scene
from cliklab.robots.scene.swept import Motion

_A_PATH = "Give it a path in place of a point"
# A simulated tool's error moves a part that it holds, whereas a real one would be gripped where it lies, and rest on its
# support. So it may seem to press into that by this much more.
_GIVE = 0.005  # m
_CURVED_STEP = 2e-3  # s: over so short a time an obstacle's path counts as straight


class JointMotion(NamedTuple):
    """Joint values at even steps from time zero."""

    q: Matrix
    dt: float
    roots: Matrices | None = None  # of a vehicle, at times that are evenly spread over the same span
    bodies: Tree | None = None  # where they are not the model's
    is_simulated: bool = False


class Collisions(NamedTuple):
    events: list[Event]
    clearance: float = np.inf  # the least distance from the obstacles
    dips: tuple[Vector, Vector] = (
        np.zeros(0),
        np.zeros(0),
    )  # its time and those of collisions, with the distances


class MotionCheck(NamedTuple):
    robot: Robot  # with the limits that are in force
    scene: Scene
    dynamics: Dynamics
    remedies: Remedies = Remedies()
    slower: str = "Lengthen the duration"
    jump: str = (
        "Begin at rest on the path, with a smooth profile"  # for a motion that starts with a jump in speed
    )
    later_scenes: Sequence[tuple[float, Scene]] = ()  # each with the time from which it is in force
    starts: Sequence[int] = (0,)  # the samples at which the scheme's law takes over

    @staticmethod
    def of(controller: Controller, dynamics: Dynamics) -> "MotionCheck":
        """A scheme's own limits count where they are tighter than the robot's. Nothing else of it does, but its advice."""
        problem, scheme, request = controller.problem, controller.scheme, controller.problem.request
        robot = problem.robot
        if isinstance(scheme, WithinLimits) and scheme.limits_acceleration:
            robot = scheme.as_limited(robot)
        later = [(first * scheme.dt, scene) for first, scene in request.later_scenes]
        check = MotionCheck(robot, request.scene, dynamics, controller.remedies, later_scenes=later)
        if request.played is not None:
            check = check._replace(starts=[0, *true_runs(request.played == 0)[:, 0].tolist()])
        if request.trajectory.path == "point":
            return check._replace(slower=_A_PATH, jump=_A_PATH)
        if any(not task.ease_in for task in problem.secondary):
            check = check._replace(jump="Give each secondary task an ease_in")
        elif request.trajectory.path == "file" and not request.timing:
            advice = "A file that begins or ends in motion needs trajectory.duration: fastest, or at its start a lead_in"
            check = check._replace(jump=advice)
        elif request.feedback:
            check = check._replace(jump="Feedback corrects the first error at once: lower its gain")
        return check._replace(slower=f"Lower {request.trajectory.speed_key}") if request.timing else check

    def _windows(self, count: int, dt: float, by_load: bool = False) -> Iterator[tuple[Scene, slice]]:
        """The samples of each scene, or of each load, with the first of the next."""
        scenes = [(0, self.scene)]
        for t, scene in self.later_scenes:
            if round(t / dt) < count - 1 and not (by_load and scene.load.mass == scenes[-1][1].load.mass):
                scenes.append((round(t / dt), scene))
        for (first, scene), (last, _) in itertools.pairwise([*scenes, (count - 1, self.scene)]):
            yield scene, slice(first, last + 1)

    def limits(self, q: Matrix, dt: float, dq: Matrix | None = None, measured: bool = False) -> list[Event]:
        """Of commands; or of what was `measured`, whose efforts the drives have limited already."""
        breaches = self.breaches(q, dt, dq, measured)
        return [*breach_events(breaches, dt, self.remedies, self.slower, self.jump, measured, self.starts)]

    def breaches(
        self, q: Matrix, dt: float, dq: Matrix | None = None, measured: bool = False
    ) -> list[Breach]:
        found = list(limit_breaches(self.robot.joints, q, dt, MEASURED if measured else EXACT, dq))
        if self.robot.torque_control and not measured:
            found += merged(
                each
                for scene, some in self._windows(len(q), dt, by_load=True)
                for each in effort_breaches(self.robot, scene, self.dynamics, q[: some.stop], dt, some.start)
            )
        return found

    def untested(self) -> list[Event]:
        """Among obstacles, no run can pass with a link whose collision shape could not be had."""
        bodies = self.robot.bodies
        if not (
            self.scene.obstacles
            and (names := [joint.child for joint in bodies.joints if bodies.links[joint.child].lost_shapes])
        ):
            return []
        fact = (
            f"A collision shape of {', '.join(names)} could not be had, so no obstacle was tested against it."
        )
        return [Event("missing_shape", 0.0, fact, "Make its mesh available, as with robot.packages.")]

    def _chain(self, robot: Linkage, motion: JointMotion) -> Chain:
        if motion.bodies:
            return build_chain(motion.bodies, robot.base, robot.joint_names, robot.tools)
        return robot.kinematics([None]).chain

    def collisions(self, motion: JointMotion) -> Collisions:
        robot, remedies = self.robot, self.remedies
        if not isinstance(robot, Linkage):  # no other kind has collision shapes
            return Collisions([])
        chain, own, outer, near = (
            self._chain(robot, motion),
            list[Contact](),
            list[Contact](),
            list[Contact](),
        )
        q, dt, span = motion.q, motion.dt, motion.dt * (len(motion.q) - 1)
        for scene, some in self._windows(len(q), dt):
            if not own and (met := own_contact(robot, chain, scene, Motion(q[some], robot.base[None]))):
                own.append(met.later(some.start))
        events = [own_collision_event(each, dt, robot.bodies, remedies) for each in own]
        if self.scene.moves and (parts := int(np.ceil(dt / _CURVED_STEP))) > 1:
            q, dt = _resampled(q, parts * (len(q) - 1) + 1), dt / parts
        roots = robot.base[None] if motion.roots is None else _resampled(motion.roots, len(q))
        for scene, some in self._windows(len(q), dt) if self.scene.obstacles else ():
            obstacles = scene.motion(np.linspace(0, span, len(q) if scene.moves else 1)).pose
            contacts = obstacle_contacts(
                robot, chain, scene, Motion(q[some], roots, obstacles), _GIVE * motion.is_simulated
            )
            for kept, contact in zip((outer, near), contacts, strict=True):
                kept += [contact.later(some.start)] if contact else []
        if not outer:
            return Collisions(events)
        steps, distances = (np.concatenate([each[i] for each in outer]) for i in (0, 1))
        if hit := next((each for each in outer if len(each.steps)), None):
            events.append(
                obstacle_event(hit._replace(steps=steps, distances=distances), dt, robot.bodies, remedies)
            )
        elif near:
            events.append(clearance_event(near[0], dt, remedies))
        at, least = np.array([(each.at, each.least) for each in outer]).T
        return Collisions(
            events, float(least.min()), (dt * np.append(steps, at), np.append(distances, least))
        )

    def clearances(self, motion: JointMotion) -> Vector:
        """At each sample the least distance from the obstacles, of the pairs that may not touch."""
        robot = require(Linkage, self.robot, "an obstacle")
        chain, least = self._chain(robot, motion), np.empty(len(motion.q))
        for scene, some in self._windows(len(least), motion.dt):
            pairs, poses = (
                scene.pairs(robot, True, 0.0),
                scene.motion(motion.dt * np.arange(some.start, some.stop, dtype=np.float64)).pose,
            )
            if motion.roots is not None:  # the obstacles as the root sees them
                each = poses.reshape(len(scene.obstacles), -1, 4, 4)
                poses = (robot.base @ inverse(motion.roots) @ each).reshape(-1, 4, 4)
            least[some] = gaps(chain, pairs.only(pairs.clearances >= 0), motion.q[some], poses).least
        return least


def _resampled(values: Array, count: int) -> Array:
    """At so many even steps over the same span, along straight lines."""
    if count == len(values):
        return values
    places = np.linspace(0, len(values) - 1, count)
    k = np.minimum(places.astype(int), len(values) - 2)
    return np.asarray((values[k].T + (places - k) * (values[k + 1] - values[k]).T).T)
