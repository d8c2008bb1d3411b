"""Several tasks at once: stacked as equals, or in strict order (Robot Kinematics chapter, section 19.7.3)."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, NamedTuple, Self

import numpy as np

from cliklab.core.arrays import Indices, Matrix, Vector
from cliklab.core.causes import Cause, Causes, Kind
from cliklab.core.errors import InputError
from cliklab.core.geometry.linalg import (
    LEAST_PIVOT,
    RANK_TOLERANCE,
    factor_gram,
    inner,
    length,
    nearest_by_factors,
    orthogonalise,
    room_for_factors,
    scaled_columns,
    singular_value,
)
from cliklab.core.kernels import kernel, not_inlined, plug, unpacked
from cliklab.core.settings.section import NOT_NEGATIVE, POSITIVE, Number, named
from cliklab.core.signals import Event, Samples, Signal
from cliklab.ik.laws.interfaces import GivesWay
from cliklab.ik.laws.inversion import Inverting, least_motion
from cliklab.ik.laws.scheme import Arrangement, LawSetup
from cliklab.ik.laws.theory import GainTheory, Theory
from cliklab.ik.laws.with_gains import FirstOrder
from cliklab.ik.problem import Problem
from cliklab.ik.request import Request
from cliklab.ik.tasks.rows import ASCENT, EQUAL, LawState, Rows, is_ascent, is_inequality

_FORMS = ("exact", "robust", "transpose")
_EXACT, _ROBUST, _TRANSPOSE = range(3)
_BRISK = 0.06  # over `fade`, the rate up to which a direction does not fade: 3 rad/s by default
_STACKED_SIGMA = Signal("augmented_sigma", "smallest singular value of the augmented Jacobian", "", "least")


class _Stacking(NamedTuple):
    rank: int  # of the stacked Jacobian, away from singularities


class _Ordering(NamedTuple):
    form: int
    fade: float


class _Fading(NamedTuple):
    """The singular value below which a direction dies away, where it would blow up. It is |b| / rate, for the part b of
    the wanted velocity in that direction, and is kept between the two bounds."""

    rate: float
    least: float
    most: float


@plug
def augmented(task: Rows, state: LawState) -> Vector:
    """The inverse law on the stacked Jacobian (19.117)."""
    state.memory[0] = singular_value(task.jacobian, unpacked(_Stacking, state.options).rank)
    return least_motion(
        task.jacobian, task.velocity + state.kp * task.error, np.zeros(len(task.dq)), 0.0, state
    )


@plug
def priority(task: Rows, state: LawState) -> Vector:
    """Each level moves only within the null space of all those above it.

    An inequality takes part only if the answer without it would pass one of its bounds, and is then held at that bound.
    """
    wanted, error = task.velocity + state.kp * task.error, task.error.copy()
    active = np.zeros(len(wanted), np.int64)
    J = scaled_columns(task.jacobian, state.mobility) if len(state.mobility) else task.jacobian
    for i in range(len(wanted)):
        active[i] = not is_inequality(state.bounds[i])
    while True:
        dq = _descend_levels(J, error, state, wanted, active)
        passed, bound = -1, 0.0
        for i in range(len(wanted) - 1, -1, -1):
            for side in range(0 if active[i] else 2):
                limit = state.bounds[i, side]
                if (
                    abs(limit) < np.inf
                    and (2 * side - 1) * (inner(J[i], dq) - wanted[i] - state.kp[i] * limit) > 0
                ):
                    passed, bound = i, limit
        if passed < 0:
            return state.mobility * dq if len(state.mobility) else dq
        active[passed] = 1
        wanted[passed] += state.kp[passed] * bound
        error[passed] += bound


@kernel
def _descend_levels(
    jacobian: Matrix, error: Vector, state: LawState, wanted: Vector, active: Indices
) -> Vector:
    """With N the projector of the levels above, each level adds, by its form:

    exact      (J N)^+ (wanted - J q')      19.118, solved
    robust     N J^+ wanted                 19.122
    transpose  N J^T K e                    19.123, whose print has J^+
    """
    joints, options = jacobian.shape[1], unpacked(_Ordering, state.options)
    dq, taken, used = np.zeros(joints), np.zeros((joints, joints)), 0
    for level in range(state.level[-1] + 1):
        rows = [i for i in range(len(wanted)) if state.level[i] == level and active[i]]
        if len(rows) == 0:
            continue
        form = options.form if used > 0 else _EXACT
        if is_ascent(state.bounds[rows[0]]):  # it has no value to reach, only a direction to go
            form = _TRANSPOSE
        J, b, size, miss = np.empty((len(rows), joints)), np.empty(len(rows)), 0.0, 0.0
        for i in range(len(rows)):
            row = jacobian[rows[i]]
            for j in range(joints):
                J[i, j] = row[j]
            b[i] = wanted[rows[i]] - (inner(row, dq) if form == _EXACT else 0.0)
            size, miss = max(size, length(row)), math.hypot(miss, error[rows[i]])
        fading = _fading(options.fade if used > 0 else 0.0, size, miss, state.dt * length(b))

        free = J.copy()
        for i in range(len(rows)):
            _project(taken, used, free[i])
        move = np.zeros(joints)
        if form == _TRANSPOSE:
            for i in range(len(rows)):
                _add(state.kp[rows[i]] * error[rows[i]], J[i], move)
            orthogonalise(free, b)
        elif form == _ROBUST:
            _write_inverse(J, b, size, fading, move)
            orthogonalise(free, b)
        else:
            _write_inverse(free, b, size, fading, move)
        _project(taken, used, move)
        _add(1.0, move, dq)

        for i in range(len(rows)):
            _project(taken, used, free[i])
            if used < joints and length(free[i]) > RANK_TOLERANCE * size / 1000:
                _add(1 / length(free[i]), free[i], taken[used])
                _project(taken, used, taken[used])
                used += 1
    return dq


@kernel
def _fading(fade: float, size: float, miss: float, step: float) -> _Fading:
    """For a level whose largest row is `size`, and which asks for this `step` in one sample.

    Below the least value a step would overshoot the singularity, and chatter against a task that cannot be had. The
    greatest grows with the level's error, so that the arm settles gently against such a task.
    """
    if fade == 0:
        return _Fading(1.0, 0.0, 0.0)
    most = max(fade * size, math.sqrt(size * max(miss, 10 * step)))
    return _Fading(_BRISK / fade, math.sqrt(2 * size * step), most)


@kernel
def _threshold(fading: _Fading, wanted: float) -> float:
    return min(max(abs(wanted) / fading.rate, fading.least), fading.most)


@kernel
def _add(factor: float, source: Vector, target: Vector) -> None:
    for j in range(len(target)):
        target[j] += factor * source[j]


@kernel
def _project(basis: Matrix, count: int, vector: Vector) -> None:
    """Remove from a vector its part along the first rows of an orthonormal basis."""
    for i in range(count):
        _add(-inner(basis[i], vector), basis[i], vector)


@not_inlined
def _write_inverse(A: Matrix, b: Vector, size: float, fading: _Fading, result: Vector) -> None:
    """Write A^+ b into a vector of zeros. Unless A's rows are clearly independent, they are left orthogonal."""
    L, fade = room_for_factors(A), _threshold(fading, length(b))
    # The first factors exist only if no singular value is small enough to fade; then the SVD is not needed.
    if factor_gram(A, -max(fade**2, LEAST_PIVOT * size**2), L, 0.0) and factor_gram(A, 0.0, L, 0.0):
        _add(1.0, nearest_by_factors(A, b, result, L), result)
        return
    orthogonalise(A, b)
    for i in range(len(A)):
        sigma = length(A[i])
        if sigma > RANK_TOLERANCE * size:
            _add(b[i] / max(sigma, _threshold(fading, b[i])) ** 2, A[i], result)


class Augmented(Inverting, FirstOrder):
    """Augmented task space: all tasks as equals; meets artificial singularities"""

    law = augmented

    def suited_to(self, request: Request) -> Self:
        return self  # it cannot take an objective

    def advice_if_unmet(self) -> str:
        return "It may conflict with the main task; else raise its gain, or shorten ik.dt."

    def arrange(self, problem: Problem) -> Arrangement:
        for i, task in enumerate(problem.secondary):
            if task.bounds != EQUAL:
                raise InputError(
                    "augmented holds every task at a value: give this one a target.", "secondary", i
                )
        spare = problem.jacobian_at_start.shape[1] - problem.rank
        asked = sum(task.rows for task in problem.secondary)
        if asked > spare:
            raise InputError(
                f"these tasks have {asked} rows, but the main task leaves {spare} joints to spare. "
                "Name fewer axes or joints, or use the scheme priority.",
                "secondary",
            )
        return Arrangement([[*problem.main, *problem.secondary]])

    def set_up(self, problem: Problem) -> LawSetup:
        options = _Stacking(problem.rank + sum(task.rows for task in problem.secondary))
        return super().set_up(problem)._replace(options=options, memory=[0.0], signals=(_STACKED_SIGMA,))

    def events(self, problem: Problem, samples: Samples) -> Iterator[Event]:
        yield from super().events(problem, samples)
        sigma = samples[_STACKED_SIGMA]
        k = int(sigma.argmin())
        alone = singular_value(
            problem.jacobians(samples["configuration"][k : k + 1], samples["t"][k : k + 1])[0], problem.rank
        )
        if sigma[k] < 0.05 * min(alone, sigma.max()) or sigma[k] < 1e-9 < alone:
            t = float(samples["t"][k])
            yield Event(
                "artificial_singularity",
                t,
                f"The tasks conflict at {t:.4g} s: the augmented Jacobian's smallest singular value is {sigma[k]:.2g}, "
                f"though the main task's own is {alone:.2g}.",
                "Use the scheme priority, or ask less of the secondary task.",
            )


class Priority(Inverting, FirstOrder, GivesWay):
    """Strict task priority, with any number of levels"""

    law = priority

    form: Annotated[str, named("form", _FORMS)] = "exact"
    """How a lower level is resolved."""
    main_level: Annotated[int, POSITIVE] = 1
    """The main task's place in the order; 2 puts the first other task above it."""
    fade: Annotated[Number, NOT_NEGATIVE] = 0.02
    """How early a direction that needs fast joints fades out: by default from 3 rad/s. 0 for the forms as printed."""

    def arrange(self, problem: Problem) -> Arrangement:
        first, *others = [*problem.main, *problem.secondary]
        if self.main_level > len(others) + 1:
            raise InputError(
                f"there are only {len(others) + 1} levels: the main task and each other one.", "main_level"
            )
        if any(task.bounds == ASCENT for task in others[: self.main_level - 1]):
            raise InputError(
                "an objective above the main task needs at_least or target, or it would never let go.",
                "main_level",
            )
        others.insert(self.main_level - 1, first)
        return Arrangement([[task] for task in others])

    def set_up(self, problem: Problem) -> LawSetup:
        return super().set_up(problem)._replace(options=_Ordering(_FORMS.index(self.form), self.fade))

    def theory(self, problem: Problem) -> Theory:
        theory = super().theory(problem)
        lags = self.form != "exact" and len(problem.main) > 1
        return replace(theory, lags=lags) if isinstance(theory, GainTheory) else theory

    def advice_if_unmet(self) -> str:
        if self.form != "exact":
            return f"The form {self.form} lags behind a lower task: set ik.form: exact, or raise the task's gain."
        if self.fade:
            return (
                "It fades where it needs fast joints: slow the path, shorten ik.dt, or lower ik.fade. If the joints race "
                "with ik.fade: 0, those to spare cannot meet it."
            )
        return "The joints to spare may be too few for it; else raise its gain, or shorten ik.dt."

    def held_back(self, problem: Problem, samples: Samples) -> tuple[Causes, str] | None:
        if self.main_level > 1:
            return ((Cause(Kind.HIGHER_PRIORITY),), "set ik.main_level: 1, or change the path")
        return None
