"""Every scheme that a scenario can name: those of `ik`, the one that plans, and the one that needs PyBullet."""

from typing import Annotated

from cliklab.core.arrays import Vector
from cliklab.core.errors import InputError
from cliklab.core.settings.section import POSITIVE, Length
from cliklab.core.signals import Remedies
from cliklab.ik.laws.gainless import Aiming
from cliklab.ik.laws.scheme import LawSetup, Scheme
from cliklab.ik.laws.table import SCHEMES as IK_SCHEMES
from cliklab.ik.problem import Problem
from cliklab.ik.tasks.frame import aimed_pose
from cliklab.ik.tasks.rows import LawFunction, LawState, Rows
from cliklab.planning.scheme import Planned
from cliklab.robots.kinds.fixed_base import Arm
from cliklab.robots.kinds.robot import require


class Bullet(Aiming):
    """PyBullet's calculateInverseKinematics with its own defaults, as a baseline"""

    noise = 1e-6  # a start that differs by 1e-15 rad moves its errors by 1e-7

    iterations: Annotated[int, POSITIVE] = 20
    """At most."""
    tolerance: Annotated[Length, POSITIVE] = 1e-4
    """At which it stops."""

    def set_up(self, problem: Problem) -> LawSetup:
        require(Arm, problem.robot, "PyBullet's IK", "scheme")
        if problem.axes.tolist() not in ([0, 1, 2], [0, 1, 2, 3, 4, 5]):
            raise InputError("PyBullet's IK takes task: pose or task: position.", "scheme")
        if any(joint.mimic for joint in problem.robot.bodies.joints):
            raise InputError("PyBullet's IK ignores mimic joints.", "scheme")
        return LawSetup()

    def remedies(self) -> Remedies:
        usual = super().remedies()
        return usual._replace(
            closer="raise {ik}iterations and lower {ik}tolerance, or use the scheme newton",
            steadier="use the scheme damped",
        )

    def bound_law(self, problem: Problem) -> LawFunction:
        from cliklab.sim.bullet_ik import BulletIK  # loads PyBullet

        arm = require(Arm, problem.robot, "PyBullet's IK")
        solver = BulletIK(arm, len(problem.axes) == 6, self.iterations, self.tolerance)

        def law(task: Rows, state: LawState) -> Vector:
            return (solver.solve(task.q, aimed_pose(task)) - task.q) / state.dt

        return law


SCHEMES: dict[str, type[Scheme]] = {**IK_SCHEMES, "planned": Planned, "bullet": Bullet}
