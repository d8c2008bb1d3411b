"""How a flexible arm bends at rest, as kernels (survey, eqs 95 to 116).

Points of its plane are complex numbers x + i z here, so that the paper's rotation R is exp(i theta), its S is i, and
its E is 1 + i w'.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cliklab.core.arrays import Matrix, Vector
from cliklab.core.geometry.linalg import eliminate, inner
from cliklab.core.geometry.rotations import Y
from cliklab.core.geometry.transforms import write_pose
from cliklab.core.geometry.vectors import triple
from cliklab.core.kernels import compiled_entry, kernel, part_entry, unpacked
from cliklab.robots.model.kinematics import (
    Chain,
    Frames,
    advance,
    measure_with_differenced_bias,
    write_column,
)


class Bending(NamedTuple):
    gravity_x: float
    gravity_z: float
    bends: bool  # if not, the links are taken to be rigid
    lengths: Vector  # of each link
    link: Vector  # of each deflection variable, as are the next three
    end: Vector  # w at its link's end, per unit
    slope: Vector  # and w'
    stiffness: Vector  # eq. 111
    by_gravity: Vector  # a row each: the force on it, per unit of gravity across each link
    surface: Vector  # none; or its point, its normal and its stiffness
    ds: Vector  # quadrature points along the arm: their lengths,
    beyond: Vector  # the mass beyond each,
    carrier: Vector  # their links,
    by_delta: Vector  # and a row each: its direction per unit of the deflection variables


class Statics(NamedTuple):
    deflection: Vector
    deflection_rates: Matrix  # per unit of each joint
    tip: Vector  # x, z, and the force on it
    tip_rates: Matrix  # the corrected Jacobian (eq. 116): rows x and z


@kernel
def _turn(angle: float) -> complex:
    return complex(math.cos(angle), math.sin(angle))


@kernel
def _hang(arm: Bending, theta: Vector, found: Statics) -> None:
    """The deflection under gravity (eq. 113), and how the tip moves with the joints (eqs 109 to 116)."""
    (delta, delta_rates, tip, rates), links, modes = found, len(theta), len(arm.link)
    room = np.empty((3, links), np.complex128)
    W, spans, E = room[0], room[1], room[2]
    angle = 0.0
    for i in range(links):
        angle += theta[i]
        W[i], spans[i], E[i] = _turn(angle), arm.lengths[i], 1.0
    for m in range(modes):
        compliance, own, along = arm.bends / arm.stiffness[m], int(arm.link[m]), 0.0
        for i in range(links - 1, -1, -1):
            gravity = complex(arm.gravity_x, arm.gravity_z)
            load = compliance * arm.by_gravity[m * links + i] * gravity * W[i].conjugate()
            along += load.real
            delta[m], delta_rates[m, i] = delta[m] + load.imag, -along
        spans[own] += 1j * arm.end[m] * delta[m]
        E[own] += 1j * arm.slope[m] * delta[m]  # eq. 96
    bent = complex(1.0, 0.0)
    for i in range(links):
        W[i] *= bent  # eq. 99
        spans[i] *= W[i]  # eq. 98
        bent *= E[i]
    for i in range(links - 2, -1, -1):
        spans[i] += spans[i + 1]  # now to the tip
    for j in range(links):
        rate = spans[j]
        for m in range(modes):
            i = int(arm.link[m])
            beyond = spans[i + 1] / E[i] if i + 1 < links else 0j
            rate += (W[i] * arm.end[m] + beyond * arm.slope[m]) * delta_rates[m, j]
        rates[0, j], rates[1, j] = -rate.imag, rate.real
    tip[0], tip[1] = spans[0].real, spans[0].imag


@kernel
def _lay(arm: Bending, theta: Vector, delta: Vector, pieces: NDArray[np.complex128]) -> complex:
    """Write the piece of the arm at each quadrature point, and return the tip."""
    tip = 0j
    for s in range(len(pieces)):
        angle = inner(delta, arm.by_delta[s * len(delta) :])
        for j in range(int(arm.carrier[s]) + 1):
            angle += theta[j]
        pieces[s] = arm.ds[s] * _turn(angle)
        tip += pieces[s]
    return tip


@kernel
def _press(arm: Bending, theta: Vector, found: Statics) -> None:
    """The same modes with exact geometry, by Newton's method on the potential energy.

    Against a stiff surface the force hangs on tenths of a millimetre, such as a bent link's shortening, which
    the small-deflection model leaves out.
    """
    (delta, delta_rates, tip, rates), links, modes = found, len(theta), len(arm.link)
    point, normal = complex(arm.surface[0], arm.surface[1]), complex(arm.surface[2], arm.surface[3])
    pieces, moves = np.empty(len(arm.ds), np.complex128), np.empty(modes + links, np.complex128)
    K, sides = (
        np.empty((modes, modes)),
        np.empty((modes, links + 1)),
    )  # the last of these is the unbalanced moment
    for _ in range(50):
        end = _lay(arm, theta, delta, pieces)
        force = arm.surface[4] * max(((point - end) * normal.conjugate()).real, 0.0)
        K[:], sides[:], moves[:] = 0.0, 0.0, 0.0  # `moves` is the tip's, per unit of each mode and each joint
        for s in range(len(pieces)):
            load = (complex(arm.gravity_x, arm.gravity_z) * arm.beyond[s] + force * normal) * pieces[
                s
            ].conjugate()
            turns, joints = arm.by_delta[s * modes :], int(arm.carrier[s]) + 1
            for j in range(joints):
                moves[modes + j] += 1j * pieces[s]
            for m in range(modes):
                moves[m] += 1j * pieces[s] * turns[m]
                sides[m, links] += turns[m] * load.imag
                for k in range(modes):
                    K[m, k] += turns[m] * load.real * turns[k]
                for j in range(joints):
                    sides[m, j] -= turns[m] * load.real
        for m in range(modes):
            spring = (force > 0) * arm.surface[4] * (moves[m] * normal.conjugate()).real
            K[m, m] += arm.stiffness[m]
            sides[m, links] -= arm.stiffness[m] * delta[m]
            for k in range(modes):
                K[m, k] += spring * (moves[k] * normal.conjugate()).real
            for j in range(links):
                sides[m, j] -= spring * (moves[modes + j] * normal.conjugate()).real
        eliminate(K, sides)
        tip[0], tip[1], tip[2], largest = end.real, end.imag, force, 0.0
        for m in range(modes):
            largest = max(largest, arm.bends * abs(sides[m, links]))
        if largest < 1e-14:
            break
        for m in range(modes):
            delta[m] += sides[m, links]
    for j in range(links):
        rate = moves[modes + j]
        for m in range(modes):
            delta_rates[m, j] = arm.bends * sides[m, j]
            rate += moves[m] * delta_rates[m, j]
        rates[0, j], rates[1, j] = rate.real, rate.imag


@kernel
def _statics(arm: Bending, theta: Vector) -> Statics:
    modes, links = len(arm.link), len(theta)
    found = Statics(np.zeros(modes), np.empty((modes, links)), np.zeros(3), np.empty((2, links)))
    if len(arm.surface):
        _press(arm, theta, found)
    else:
        _hang(arm, theta, found)
    return found


@part_entry()
def measure(chain: Chain, q: Vector, dq: Vector, frames: Frames) -> None:
    arm = unpacked(Bending, chain.values)
    found = _statics(arm, q)
    turn = _turn(q.sum() + inner(arm.slope, found.deflection))
    for frame in range(len(frames.pose)):
        x, z = (turn.real, 0.0, turn.imag), (-turn.imag, 0.0, turn.real)
        write_pose((x, Y, z, (found.tip[0], 0.0, found.tip[1])), frames.pose[frame])
        for j in range(len(q)):
            linear = found.tip_rates[0, j], 0.0, found.tip_rates[1, j]
            write_column(
                frames.jacobian[frame],
                j,
                linear,
                (0.0, -1 - inner(arm.slope, found.deflection_rates[:, j]), 0.0),
            )


@part_entry()
def measure_with_bias(chain: Chain, q: Vector, dq: Vector, frames: Frames) -> None:
    measure_with_differenced_bias(measure, advance, chain, q, dq, frames)


@compiled_entry
def all_statics(values: Vector, thetas: Matrix, deflections: Matrix, tips: Matrix) -> None:
    for k in range(len(thetas)):
        found = _statics(unpacked(Bending, values), thetas[k])
        for m in range(len(found.deflection)):
            deflections[k, m] = found.deflection[m]
        tips[k] = triple(found.tip, 0)
