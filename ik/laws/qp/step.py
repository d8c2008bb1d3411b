"""Gauss-Newton steps within hard limits: each step is a quadratic program."""

import numpy as np

from cliklab.core.arrays import Matrix, Vector
from cliklab.core.geometry.linalg import inner, length
from cliklab.core.kernels import borrowed, kernel, not_inlined, plug, unpacked
from cliklab.ik.laws.inversion import least_motion, least_motion_in
from cliklab.ik.laws.qp.catching_up import Pursuit, aim, is_on_path, pursuit_of
from cliklab.ik.laws.qp.constraints import (
    UNBOUNDED,
    Constraints,
    Options,
    allows,
    clamp,
    constraints_of,
    disc_share,
    least_squares,
    narrow_to_disc,
    relax,
)
from cliklab.ik.laws.qp.easing import eased_into, liked_rates
from cliklab.ik.tasks.rows import LawState, Rows, violation

# Entries of `memory`. Three vectors follow: the last step's rates and accelerations, and its feed-forward's rates.
_PASS, _EASED, _CAUTION, _ERROR, _VECTORS = range(5)
_MOST_CAUTION = 1e4
_RATTLE = 1e-3  # rad/s
_STEADY = 0.05  # an error that stays within this share of itself is not getting anywhere


def first_memory(joints: int) -> list[float]:
    return [0.0] * (_VECTORS + 3 * joints)


@kernel
def remembered(memory: Vector, which: int) -> Vector:
    joints = (len(memory) - _VECTORS) // 3
    return memory[_VECTORS + which * joints : _VECTORS + (which + 1) * joints]


@plug
def qp(task: Rows, state: LawState) -> Vector:
    """Minimise |W (J q' - e/dt)|^2 + lambda^2 |q' - preferred|^2 within the limits. NaN if they conflict."""
    task, state = borrowed((task, state))
    options = unpacked(Options, state.options)
    _begin_pass(task, state, options)
    pursuit = pursuit_of(task, state, options, state.memory[_CAUTION])
    wanted, damping, dq = _unlimited(pursuit, task, state, options)
    within = constraints_of(task, state, options, remembered(state.memory, 1))
    _limit(pursuit.jacobian, wanted, pursuit.preferred, damping, task, state, options, within, dq)
    return dq


@plug
def eased_qp(task: Rows, state: LawState) -> Vector:
    """The same while the arm is on its path and no limit binds. Otherwise it catches up by `easing`, in one pass."""
    task, state = borrowed((task, state))
    options, memory = unpacked(Options, state.options), state.memory
    is_first = _begin_pass(task, state, options)
    if memory[_EASED] and not is_first:
        return np.zeros(len(task.dq))
    pursuit = pursuit_of(task, state, options, memory[_CAUTION])
    wanted, damping, dq = _unlimited(pursuit, task, state, options)
    within = constraints_of(task, state, options, remembered(memory, 1))
    J, preferred = pursuit.jacobian, pursuit.preferred
    is_exact = (
        is_on_path(pursuit, state.dt) and allows(within, dq) and disc_share(task, state, options, dq) == 1
    )
    if is_first and not is_exact:
        preferred = _eased(pursuit, task, state, options, within)
        J, wanted, damping, dq = np.zeros((0, len(dq))), np.zeros(0), 1.0, preferred.copy()
        narrow_to_disc(task, state, options, dq, within)
        clamp(within, dq)
    else:
        memory[_EASED] = 0.0
    _limit(J, wanted, preferred, damping, task, state, options, within, dq)
    return dq


@kernel
def _begin_pass(task: Rows, state: LawState, options: Options) -> bool:
    """Whether it is a step's first."""
    is_first = bool(state.memory[_PASS] == 0)
    state.memory[_PASS] = state.memory[_PASS] + 1 if state.memory[_PASS] + 1 < options.passes else 0
    if is_first:
        _look_back(task, state, options)
    return is_first


@kernel
def _unlimited(
    pursuit: Pursuit, task: Rows, state: LawState, options: Options
) -> tuple[Vector, float, Vector]:
    """The task velocity to ask for, the squared damping, and the rates that they give."""
    J, dt = pursuit.jacobian, state.dt
    wanted, damping = (
        (pursuit.error / dt, 0.0) if is_on_path(pursuit, dt) else aim(pursuit, task, state, options)
    )
    damping += options.damping**2
    while True:
        dq = least_motion_in(state.factors, J, wanted, pursuit.preferred, damping, state)
        too_long = options.reach * (length(dq) * dt) ** 2 > length(task.error[: len(J)])  # to be linear
        if not (too_long and damping < pursuit.curvature):
            return wanted, damping, dq
        damping = pursuit.curvature


@kernel
def _limit(
    J: Matrix,
    wanted: Vector,
    preferred: Vector,
    damping: float,
    task: Rows,
    state: LawState,
    options: Options,
    within: Constraints,
    dq: Vector,
) -> None:
    """Replace rates that break a constraint by the best that do not."""
    for attempt in range(3):
        narrow_to_disc(task, state, options, dq, within)
        if attempt == 2 or allows(within, dq):
            return
        if attempt == 0 and 0 < len(J) < len(dq) and options.disc < 0:
            _hold_one(J, wanted, preferred, damping, state, within, dq)
            if allows(within, dq):
                return
        if not least_squares(J, wanted, preferred, damping, state, within, dq):
            _brake(task, state, options, within, dq)
            return


@kernel
def _hold_one(
    J: Matrix,
    wanted: Vector,
    preferred: Vector,
    damping: float,
    state: LawState,
    within: Constraints,
    dq: Vector,
) -> None:
    """Hold the joint that is farthest past its bound on it, and let the spare ones make up for that. If the result breaks no
    other constraint it is the optimum, for a fifth of the solver's time."""
    held, bound, most = -1, 0.0, 0.0
    for j in range(len(dq)):
        nearest = min(max(dq[j], within.lower[j]), within.upper[j])
        if abs(dq[j] - nearest) > most:
            held, bound, most = j, nearest, abs(dq[j] - nearest)
    if held < 0:
        return
    rest, left = J.copy(), wanted.copy()
    for i in range(len(J)):
        rest[i, held], left[i] = 0.0, wanted[i] - J[i, held] * bound
    found = least_motion(rest, left, preferred, damping, state)
    for j in range(len(dq)):
        dq[j] = bound if j == held else found[j]


@kernel
def _look_back(task: Rows, state: LawState, options: Options) -> None:
    """Note the last step's accelerations. An arm that turns back while its error stays as it is has met more curvature
    than it allowed for, as between two clearances. So it doubles its caution, until the error changes."""
    memory, size = state.memory, length(task.error[: options.task_rows])
    rates, accelerations = remembered(memory, 0), remembered(memory, 1)
    if abs(size - memory[_ERROR]) >= _STEADY * size:
        memory[_CAUTION], memory[_ERROR] = memory[_CAUTION] / 8, size
    elif inner(task.dq, rates) < 0 or (
        options.task_rows < len(task.error) and _rattles(task.dq, rates, accelerations, state.dt)
    ):
        memory[_CAUTION] = min(2 * memory[_CAUTION] + 0.25, _MOST_CAUTION)
    for j in range(len(rates)):
        accelerations[j], rates[j] = (task.dq[j] - rates[j]) / state.dt, task.dq[j]


@kernel
def _rattles(dq: Vector, last: Vector, accelerations: Vector, dt: float) -> bool:
    """Whether some joint has turned back twice in a row, as when links slide along each other."""
    found = False
    for j in range(len(dq)):
        found |= max(dq[j] * last[j], last[j] * (last[j] - dt * accelerations[j])) < -(_RATTLE**2)
    return found


@not_inlined
def _eased(pursuit: Pursuit, task: Rows, state: LawState, options: Options, within: Constraints) -> Vector:
    """The liked rates drift as the feed-forward's do, or else, just after an exact step, as the arm's own."""
    memory, drift = state.memory, np.zeros(len(task.dq))
    accelerations, before = remembered(memory, 1), remembered(memory, 2)
    liked, ahead = liked_rates(pursuit, task, state, options, within), drift.copy()
    if length(pursuit.velocity) > 0:
        ahead = least_motion(
            pursuit.jacobian, pursuit.velocity, drift, pursuit.curvature + options.damping**2, state
        )
        drift = (ahead - before) / state.dt if memory[_EASED] else accelerations.copy()
    for j in range(len(drift)):
        is_free = abs(liked[j]) < 0.99 * options.speed[j] and liked[j] != 0
        most = 0.8 * options.acceleration[j] if is_free and options.jerk[j] < np.inf else 0.0
        drift[j], before[j] = min(max(drift[j], -most), most), ahead[j]
    memory[_EASED] = 1.0
    return eased_into(liked, drift, task, accelerations, options, state.dt)


@not_inlined
def _brake(task: Rows, state: LawState, options: Options, within: Constraints, dq: Vector) -> None:
    """It closes on something faster than planned. So brake as hard as it can, while the constraint itself holds."""
    (A, lower, upper), joints = within, len(dq)
    J, wanted, count = np.empty(A.shape), np.empty(len(A)), 0
    for i in range(len(A)):
        row, rate = options.task_rows + i, inner(A[i], task.dq)
        beyond = violation(task.error[row], state.bounds[row])
        is_low = rate < lower[joints + i] or beyond > 0
        if is_low or rate > upper[joints + i] or beyond < 0:
            wanted[count] = lower[joints + i] if is_low else upper[joints + i]
            for j in range(joints):
                J[count, j] = A[i, j]
            count += 1
    relax(task, state, options, within)
    for attempt in range(2):
        if least_squares(J[:count], wanted[:count], np.zeros(joints), 1e-4, state, within, dq):
            narrow_to_disc(task, state, options, dq, within)
            clamp(within, dq)
            return
        if attempt == 0 and options.never_refuses:
            lower[joints:], upper[joints:] = -UNBOUNDED, UNBOUNDED
    dq[0] = np.nan
