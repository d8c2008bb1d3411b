"""What a MuJoCo model has that cliklab does not take over, so that it can be refused or said."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from cliklab.core.arrays import Indices
from cliklab.robots.formats.mjcf_efforts import Actuators

COUPLING = 2  # MuJoCo's mjtEq
_CONNECT, _WELD, _TENDON = 0, 1, 3
_BY_CRANK, _BY_TENDON, _BY_SITE, _BY_ORIENTATION = 2, 3, 4, 6  # its mjtTrn
_ON_JOINT, _ON_SITE = 1, 3  # its mjtWrap
SITE = 6  # its mjtObj
_SWITCHED_WITH = {
    **dict.fromkeys(("equality", "frictionloss", "limit", "contact"), "constraint"),
    **dict.fromkeys(("spring", "damper"), "passive"),  # as older versions call the two
}


def disabled_flags(mujoco: Any, model: Any) -> set[str]:
    """Those of <option><flag> that are off, by their own value or by one that covers them."""
    off = {
        name.removeprefix("mjDSBL_").lower()
        for name, bit in mujoco.mjtDisableBit.__members__.items()
        if name.startswith("mjDSBL_") and model.opt.disableflags & int(bit)
    }
    return off | {flag for flag, whole in _SWITCHED_WITH.items() if whole in off}


def equalities(model: Any, off: set[str]) -> Indices:
    """Those in force."""
    return np.flatnonzero(model.eq_active0 * ("equality" not in off))


def _having(model: Any, *arrays: str) -> set[int]:
    """The rows that are not zero in any of these arrays, some of which older versions of MuJoCo lack."""
    return {
        int(row) for name in arrays if hasattr(model, name) for row in np.nonzero(getattr(model, name))[0]
    }


def _joints_to(model: Any, body: int) -> set[int]:
    own = set(np.flatnonzero(model.jnt_bodyid == body).tolist())
    return own | _joints_to(model, model.body_parentid[body]) if body > 0 else own


def _joints_of_tendon(model: Any, tendon: int) -> set[int]:
    kinds, objects = (
        each[model.tendon_adr[tendon] :][: model.tendon_num[tendon]]
        for each in (model.wrap_type, model.wrap_objid)
    )
    paths = [_joints_to(model, body) for body in model.site_bodyid[objects[kinds == _ON_SITE]]]
    return set(objects[kinds == _ON_JOINT].tolist()).union(*(a ^ b for a, b in itertools.pairwise(paths)))


def driven_through_sites(model: Any) -> set[int]:
    """The joints that an actuator moves by pushing or turning a site."""
    joints: set[int] = set()
    for kind, ends in zip(model.actuator_trntype, model.actuator_trnid, strict=True):
        if kind in (_BY_CRANK, _BY_SITE) or (
            kind == _BY_ORIENTATION and ends[1] >= 0
        ):  # else of a ball joint
            first, second = (_joints_to(model, model.site_bodyid[end] if end >= 0 else 0) for end in ends)
            joints |= first ^ second
    return joints


def refusals(model: Any, off: set[str]) -> Iterator[tuple[int, str]]:
    """What acts on a joint, besides its drive and its links."""
    if "spring" not in off:
        yield from (
            (j, "has a spring (stiffness)") for j in _having(model, "jnt_stiffness", "jnt_stiffnesspoly")
        )
    acting = set(model.actuator_trnid[model.actuator_trntype == _BY_TENDON, 0].tolist())
    for flag, arrays in (
        ("limit", ["tendon_limited"]),
        ("spring", ["tendon_stiffness", "tendon_stiffnesspoly"]),
        ("damper", ["tendon_damping", "tendon_dampingpoly"]),
        ("frictionloss", ["tendon_frictionloss"]),
    ):
        acting |= set() if flag in off else _having(model, *arrays)
    followers: set[int] = set()
    for e in equalities(model, off):
        kind = model.eq_type[e]
        ends = [int(model.eq_obj1id[e]), int(model.eq_obj2id[e])]
        name = model.equality(e).name
        named = f" '{name}'" * bool(name)
        if kind in (_CONNECT, _WELD):
            first, second = (
                _joints_to(model, model.site_bodyid[end] if model.eq_objtype[e] == SITE else end)
                for end in ends
            )
            words = f"is in a closed chain, by the equality {'weld' if kind == _WELD else 'connect'}{named}"
            yield from ((j, words) for j in first ^ second)
        elif kind == COUPLING and (model.eq_data[e, 2:5].any() or ends[0] in followers):
            yield from (
                (j, f"has a coupling{named} that is not one linear relation (polycoef)") for j in ends
            )
        followers |= {ends[0]} if kind == COUPLING else set()
        acting |= set(ends) - {-1} if kind == _TENDON else set()
    for tendon in acting:
        words = f"is pulled by the tendon '{model.tendon(tendon).name or tendon}'"
        yield from ((j, words) for j in _joints_of_tendon(model, tendon))


def joint_notes(model: Any, off: set[str], actuators: Actuators) -> Iterator[tuple[int, str]]:
    """What a joint is simulated without."""

    def driven_by(chosen: Any) -> set[int]:
        return set(actuators.joint[chosen].tolist())

    def with_actuators(*arrays: str) -> set[int]:
        return driven_by(np.isin(actuators.ids, list(_having(model, *arrays))))

    damped = {int(model.dof_jntid[dof]) for dof in _having(model, "dof_dampingpoly")}
    damped = set() if "damper" in off else damped | with_actuators("actuator_dampingpoly")
    notes = {
        "has polynomial damping, of which only the linear term is taken over.": damped,
        "has actuators whose effort falls with speed. Its effort limit is the one at rest.": driven_by(
            actuators.fades
        ),
        "has actuators whose effort depends on its position. Its effort limit is the widest within its range.": driven_by(
            actuators.varies
        ),
        "has an actuator with a delay or with dynamics of its own, which are not simulated; see sim.delay and "
        "sim.bandwidth.": with_actuators("actuator_delay", "actuator_actnum"),
        "is moved by an actuator on a site, so its effort limit is not known.": driven_through_sites(model),
        "has a margin, which is not taken over: its limits are its range.": _having(model, "jnt_margin")
        & _having(model, "jnt_limited"),
        "keeps its range, though the model disables limits.": _having(model, "jnt_limited")
        if "limit" in off
        else set(),
    }
    yield from ((j, note) for note, joints in notes.items() for j in joints)
    for tendon in _having(model, "tendon_armature"):
        note = f"moves the tendon '{model.tendon(tendon).name or tendon}', whose armature is not simulated."
        yield from ((j, note) for j in _joints_of_tendon(model, tendon))


def caveats(model: Any, off: set[str]) -> Iterator[str]:
    """What the whole model is simulated without."""
    if model.body_gravcomp.any():
        yield "its gravcomp is not simulated: the drives carry the weight."
    if not np.allclose(gravity := model.opt.gravity * ("gravity" not in off) + 0.0, [0, 0, -9.81]):
        yield f"its gravity of {gravity.tolist()} is not taken over; sim.gravity sets that."
    if (model.dof_damping < 0).any():
        yield "a damping below zero is taken as none."
    if model.opt.density or model.opt.viscosity:
        yield "the density and viscosity of its medium are not simulated."
    if (model.body_plugin >= 0).any():
        yield "the forces of its bodies' plugins are not simulated."
    if "contact" in off:
        yield "its links are tested for collision even where the model disables contact."
