"""Following a path with an arm's closed form, or with its derivative."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cliklab.core.arrays import Matrix, Vector
from cliklab.core.errors import InputError, within
from cliklab.core.geometry.rotations import wrapped
from cliklab.core.kernels import kernel, plug, unpacked
from cliklab.core.signals import Event, Remedies, Samples, Signal
from cliklab.ik.laws.gainless import Aiming
from cliklab.ik.laws.interfaces import Reports
from cliklab.ik.laws.scheme import LawSetup, require_whole_pose
from cliklab.ik.laws.with_gains import FirstOrder
from cliklab.ik.poses.closed_forms.anthropomorphic import branches as anthropomorphic_branches
from cliklab.ik.poses.closed_forms.form import BRANCHES, Branches, ClosedForm
from cliklab.ik.poses.closed_forms.recognition import closed_form
from cliklab.ik.poses.closed_forms.stanford import branches as stanford_branches
from cliklab.ik.poses.closed_forms.stanford import differential
from cliklab.ik.poses.closed_forms.three_parallel import branches as three_parallel_branches
from cliklab.ik.problem import Problem
from cliklab.ik.tasks.frame import aimed_pose
from cliklab.ik.tasks.rows import LawFunction, LawState, Rows
from cliklab.robots.kinds.fixed_base import Arm
from cliklab.robots.kinds.robot import require

_BRANCH = Signal("branch", "closed-form branch")
# A branch is left when keeping it takes a step over this long, in rad, and four times another branch's.
_JUMP = 0.3


class _Options(NamedTuple):
    geometry: Vector


@kernel
def _follow_branch(solutions: Matrix, slider: int, task: Rows, state: LawState) -> Vector:
    """The rates that reach the branch held in `memory`, by the short way round. With no solution, rest."""
    own, nearest, distances = int(state.memory[0]), 0, np.empty(BRANCHES)
    for branch in range(BRANCHES):
        square = 0.0
        for j in range(6):
            step = solutions[branch, j] - task.q[j]
            solutions[branch, j] = step if j == slider or math.isnan(step) else wrapped(step)
            square += solutions[branch, j] ** 2
        distances[branch] = np.inf if math.isnan(square) else math.sqrt(square)
        nearest = branch if distances[branch] < distances[nearest] else nearest
    if distances[nearest] == np.inf:
        return np.zeros(6)
    if distances[own] > max(_JUMP, 4 * distances[nearest]):
        state.memory[0] = own = nearest
    step_to_branch: Vector = solutions[own]
    return step_to_branch / state.dt


@plug
def follow_anthropomorphic(task: Rows, state: LawState) -> Vector:
    solutions = np.empty((BRANCHES, 6))
    anthropomorphic_branches(unpacked(_Options, state.options).geometry, aimed_pose(task), task.q, solutions)
    return _follow_branch(solutions, -1, task, state)


@plug
def follow_three_parallel(task: Rows, state: LawState) -> Vector:
    solutions = np.empty((BRANCHES, 6))
    three_parallel_branches(unpacked(_Options, state.options).geometry, aimed_pose(task), task.q, solutions)
    return _follow_branch(solutions, -1, task, state)


@plug
def follow_stanford(task: Rows, state: LawState) -> Vector:
    solutions = np.empty((BRANCHES, 6))
    stanford_branches(unpacked(_Options, state.options).geometry, aimed_pose(task), task.q, solutions)
    return _follow_branch(solutions, 2, task, state)


@plug
def closed_form_differential(task: Rows, state: LawState) -> Vector:
    """q' = J^-1 (xd' + K e), by the differentiated solution (Stanford-arm paper, section 6)."""
    return differential(
        unpacked(_Options, state.options).geometry, task.q, task.pose, task.velocity + state.kp * task.error
    )


_FOLLOWERS: dict[Branches, LawFunction] = {
    anthropomorphic_branches: follow_anthropomorphic,
    three_parallel_branches: follow_three_parallel,
    stanford_branches: follow_stanford,
}


def _form(problem: Problem) -> ClosedForm:
    with within("scheme"):
        form = closed_form(require(Arm, problem.robot, "a closed form"))
    require_whole_pose(problem, "a closed form")
    return form


class FollowBranch(Aiming, Reports):
    """The exact solution at every sample, on the branch that the arm starts in"""

    def remedies(self) -> Remedies:
        usual = super().remedies()
        return usual._replace(
            closer="use the scheme newton, which needs no ideal axes", steadier="use the scheme damped"
        )

    def set_up(self, problem: Problem) -> LawSetup:
        form, solutions = _form(problem), np.empty((BRANCHES, 6))
        form.branches(form.geometry, problem.robot.pose(problem.start), problem.start, solutions)
        first = float(np.nanargmin(np.abs(np.sin((solutions - problem.start) / 2)).sum(axis=1)))
        names = [", ".join(part for part in label if part != "none") for label in form.labels]
        return LawSetup(_Options(form.geometry), [first], (_BRANCH,), {_BRANCH.key: names})

    def bound_law(self, problem: Problem) -> LawFunction:
        return _FOLLOWERS[_form(problem).branches]

    def events(self, problem: Problem, samples: Samples) -> Iterator[Event]:
        labels, branch = _form(problem).labels, samples[_BRANCH].astype(int)
        for k in np.flatnonzero(np.diff(branch))[:10] + 1:
            parts = zip(("shoulder", "elbow", "wrist"), labels[branch[k - 1]], labels[branch[k]], strict=True)
            change = " and ".join(f"the {part} from {old} to {new}" for part, old, new in parts if old != new)
            t, jump = float(samples["t"][k]), np.abs(samples["dq"][k]).max() * self.dt
            why = "the path crosses a singularity, where keeping the branch would take a jump"
            if jump > _JUMP:
                why = f"the old branch ends there, and the joints jump by {jump:.2g} rad"
            fact = f"At {t:.4g} s the closed form changes {change}: {why}."
            advice = "To keep one branch, move the path or the start."
            yield Event("branch_change", t, fact, advice)


class Differential(FirstOrder):
    """The Stanford arm's closed-form inverse Jacobian: the inverse law with no matrix to invert"""

    law = closed_form_differential

    def set_up(self, problem: Problem) -> LawSetup:
        form = _form(problem)
        if form.branches is not stanford_branches:
            raise InputError(
                "this closed form is the Stanford arm's. The scheme inverse gives the same rates.", "scheme"
            )
        if self.jacobian == "analytical":
            raise InputError("this closed form inverts the geometric Jacobian.", "jacobian")
        return LawSetup(_Options(form.geometry))
