"""MJCF to `Tree`. MuJoCo compiles the model, and so resolves its defaults, includes and units."""

import itertools
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from cliklab.core.arrays import Indices, Matrix
from cliklab.core.errors import InputError
from cliklab.core.extras import from_extra
from cliklab.core.files.locating import locate
from cliklab.core.files.text import read_text
from cliklab.core.geometry.inertia import Inertia
from cliklab.core.geometry.transforms import transform
from cliklab.robots.formats.mjcf_shapes import pose_of, shapes_of
from cliklab.robots.model.tree import Gearing, Joint, Link, Mimic, Tree, gearing_caveats

_TOKEN_MASS = 1e-15  # kg, of a frame between two joints of one body, which with none would be taken for a rod
_KINDS = ("floating", "a ball joint", "prismatic", "revolute")  # MuJoCo's mjtJoint
_CONNECT, _WELD, _COUPLING, _TENDON = range(4)  # its mjtEq
_BY_JOINT, _BY_TENDON = (0, 1), 3  # its mjtTrn
_ON_JOINT, _ON_SITE = 1, 3  # its mjtWrap
_SITE = 6  # its mjtObj
_FIRST_TAG = re.compile(r"<!--.*?-->|<([A-Za-z]\w*)", re.DOTALL)


def is_mjcf(path: Path) -> bool:
    return next((tag for match in _FIRST_TAG.finditer(read_text(path)) if (tag := match[1])), "") == "mujoco"


def read_mjcf(path: Path) -> Tree:
    mujoco = from_extra("mujoco", "mjcf", f"{path.name} is MJCF, and reading that")
    _note_includes(path, path.parent, set())
    try:
        spec = mujoco.MjSpec.from_file(str(path.absolute()))
        model = spec.compile()
    except (ValueError, mujoco.FatalError) as error:
        raise InputError(f"MuJoCo cannot read {path}: {' '.join(str(error).split()).rstrip('.')}.") from None
    if model.nflex:
        raise InputError(
            f"{path} has the flex '{spec.flexes[0].name}', a deformable body, which cliklab cannot simulate."
        )
    folders = (path.parent / spec.meshdir, path.parent)
    files = {
        model.mesh(mesh.name).id: file.absolute()
        for mesh in spec.meshes
        for folder in folders[::-1]
        if mesh.file and mesh.name and (file := locate(mesh.file, folder))
    }
    return _Reader(model, files).tree(spec.modelname if spec.modelname != "MuJoCo Model" else path.stem)


def _note_includes(file: Path, top: Path, seen: set[Path]) -> None:
    """A sweep must know every file that its numbers hang on."""
    for name in re.findall(r"<(?:include|model)\s[^>]*?file\s*=\s*[\"']([^\"']+)", read_text(file)):
        if (found := locate(name, top) or locate(name, file.parent)) and found.resolve() not in seen:
            seen.add(found.resolve())
            _note_includes(found, top, seen)


class _Reader:
    def __init__(self, model: Any, files: Mapping[int, Path]) -> None:
        self.model, self.files = model, files
        self.bodies = [model.body(i).name or f"body{i}" for i in range(model.nbody)]
        self.names = [model.joint(j).name or f"joint{j}" for j in range(model.njnt)]
        self.zero = model.qpos0[model.jnt_qposadr]
        home = next(
            (model.key(k).qpos for k in range(model.nkey) if model.key(k).name.casefold() == "home"),
            model.qpos0,
        )
        self.home = home[model.jnt_qposadr]
        self.refusals, self.couplings = dict(self._refusals()), dict(self._couplings())
        self.links: dict[str, Link] = {}
        self.joints: list[Joint] = []

    def tree(self, name: str) -> Tree:
        model, landmarks = self.model, set()
        sensed = set(model.sensor_objid[model.sensor_objtype == _SITE].tolist())
        for body in np.flatnonzero(model.body_mocapid[model.body_rootid] < 0).tolist():
            self._add_body(body)
            for site in np.flatnonzero(model.site_bodyid == body).tolist():
                if own := model.site(site).name:
                    link = Link(f"{own}_site" if own in self.bodies else own)
                    self._fix(link, self.bodies[body], pose_of(model.site_pos[site], model.site_quat[site]))
                    carries = (model.body_parentid == body).any()
                    landmarks |= {link.name} if site in sensed and carries else set()
        caveats = [*gearing_caveats(self.joints)]
        if model.body_gravcomp.any():
            caveats.append("its gravcomp is not simulated: the drives carry the weight.")
        if not np.allclose(model.opt.gravity, [0, 0, -9.81]):
            caveats.append(
                f"its gravity of {model.opt.gravity.tolist()} is not taken over; sim.gravity sets that."
            )
        if (model.dof_damping < 0).any():
            caveats.append("a damping below zero is taken as none.")
        return Tree(
            name, self.bodies[0], self.links, tuple(self.joints), tuple(caveats), frozenset(landmarks)
        )

    def _fix(self, link: Link, parent: str, T: Matrix) -> None:
        self.links[link.name] = link
        self.joints.append(Joint(f"{link.name}:fixed", "fixed", parent, link.name, T))

    def _add_body(self, body: int) -> None:
        """A joint that is not at its body's origin, or not its last, gets a link of its own."""
        model, name = self.model, self.bodies[body]
        inertia = Inertia(float(model.body_mass[body]), np.zeros(3), np.diag(model.body_inertia[body]))
        link = Link(
            name,
            inertia.moved(pose_of(model.body_ipos[body], model.body_iquat[body])),
            *shapes_of(model, body, self.files),
        )
        parent = self.bodies[model.body_parentid[body]]
        T = pose_of(model.body_pos[body], model.body_quat[body])
        own = np.flatnonzero(model.jnt_bodyid == body).tolist()
        for j in own:
            child = name if j == own[-1] and not model.jnt_pos[j].any() else f"{self.names[j]}_frame"
            self.links[child] = (
                link if child == name else Link(child, Inertia(_TOKEN_MASS, tensor=_TOKEN_MASS * np.eye(3)))
            )
            self.joints.append(self._joint(j, parent, child, T @ transform(model.jnt_pos[j])))
            parent, T = child, transform(-model.jnt_pos[j])
        if not body:
            self.links[name] = link
        elif parent != name:
            self._fix(link, parent, T)

    def _joint(self, j: int, parent: str, child: str, origin: Matrix) -> Joint:
        model, dof = self.model, self.model.jnt_dofadr[j]
        joint = Joint(
            self.names[j], _KINDS[model.jnt_type[j]], parent, child, origin, np.array(model.jnt_axis[j])
        )
        if not joint.moves:
            return joint
        lower, upper = model.jnt_range[j].tolist() if model.jnt_limited[j] else (-math.inf, math.inf)
        driving = np.flatnonzero(
            np.isin(model.actuator_trntype, _BY_JOINT) & (model.actuator_trnid[:, 0] == j)
        )
        squares = model.actuator_gear[driving, 0] ** 2
        rotor, viscous = (
            max(
                float(
                    getattr(model, f"dof_{key}")[dof]
                    + squares @ getattr(model, f"actuator_{key}", np.zeros(model.nu))[driving]
                ),
                0.0,
            )
            for key in ("armature", "damping")
        )
        joint = replace(
            joint,
            origin=joint.pose(-float(self.zero[j])),
            lower=lower,
            upper=upper,
            effort=self._effort(j, driving),
            gearing=Gearing(rotor, viscous, float(model.dof_frictionloss[dof])),
            home=float(self.home[j]),
            refusal=self.refusals.get(j, ""),
        )
        leader, ratio, offset = self._leader(j)
        if leader < 0:
            return Joint(joint.name, "fixed", parent, child, joint.pose(offset))
        return joint if leader == j else replace(joint, mimic=Mimic(self.names[leader], ratio, offset))

    def _effort(self, j: int, driving: Indices) -> float:
        """What its actuators can give in the weaker direction, within the joint's own limit."""
        model, total = self.model, 0.0 if len(driving) else math.inf
        for a in driving:
            most = (
                float(np.abs(model.actuator_forcerange[a]).min())
                if model.actuator_forcelimited[a]
                else math.inf
            )
            if model.actuator_ctrllimited[a] and not (
                model.actuator_biastype[a] or model.actuator_gaintype[a]
            ):  # a motor
                most = min(
                    most, float(np.abs(model.actuator_ctrlrange[a] * model.actuator_gainprm[a, 0]).min())
                )
            total += abs(float(model.actuator_gear[a, 0])) * most
        own = float(np.abs(model.jnt_actfrcrange[j]).min()) if model.jnt_actfrclimited[j] else math.inf
        return min(total, own) or math.inf

    def _couplings(self) -> Iterator[tuple[int, tuple[int, float, float]]]:
        """Each joint that follows another, with that one, the ratio and the offset. It follows -1 if it is held."""
        model = self.model
        for e in np.flatnonzero((model.eq_type == _COUPLING) & (model.eq_active0 > 0)):
            j = int(model.eq_obj1id[e])
            leader = int(model.eq_obj2id[e])
            offset, ratio = model.eq_data[e, :2].tolist()
            shift = float(self.zero[j] + offset - (ratio * self.zero[leader] if leader >= 0 else 0.0))
            yield j, (leader, ratio, shift)

    def _leader(self, j: int) -> tuple[int, float, float]:
        ratio, offset, followed = 1.0, 0.0, [j]
        while j in self.couplings:
            j, own_ratio, own_offset = self.couplings[j]
            if j in followed:
                raise InputError(
                    f"joints are coupled in a circle: {', '.join(self.names[each] for each in followed)}."
                )
            ratio, offset, followed = ratio * own_ratio, offset + ratio * own_offset, [*followed, j]
        return j, ratio, offset

    def _joints_to(self, body: int) -> set[int]:
        own = set(np.flatnonzero(self.model.jnt_bodyid == body).tolist())
        return own | self._joints_to(self.model.body_parentid[body]) if body > 0 else own

    def _joints_of_tendon(self, tendon: int) -> set[int]:
        model = self.model
        kinds, objects = (
            each[model.tendon_adr[tendon] :][: model.tendon_num[tendon]]
            for each in (model.wrap_type, model.wrap_objid)
        )
        paths = [self._joints_to(body) for body in model.site_bodyid[objects[kinds == _ON_SITE]]]
        return set(objects[kinds == _ON_JOINT].tolist()).union(*(a ^ b for a, b in itertools.pairwise(paths)))

    def _refusals(self) -> Iterator[tuple[int, str]]:
        """What acts on a joint, besides its drive and its links."""
        model = self.model
        yield from ((j, "has a spring (stiffness)") for j in np.flatnonzero(model.jnt_stiffness).tolist())
        acting = set(model.actuator_trnid[model.actuator_trntype == _BY_TENDON, 0].tolist())
        for key in ("limited", "stiffness", "damping", "frictionloss"):
            acting |= set(np.flatnonzero(getattr(model, f"tendon_{key}")).tolist())
        followers: set[int] = set()
        for e in np.flatnonzero(model.eq_active0):
            kind = model.eq_type[e]
            ends = [int(model.eq_obj1id[e]), int(model.eq_obj2id[e])]
            name = model.equality(e).name
            named = f" '{name}'" * bool(name)
            if kind in (_CONNECT, _WELD):
                first, second = (
                    self._joints_to(model.site_bodyid[end] if model.eq_objtype[e] == _SITE else end)
                    for end in ends
                )
                words = (
                    f"is in a closed chain, by the equality {'weld' if kind == _WELD else 'connect'}{named}"
                )
                yield from ((j, words) for j in first ^ second)
            elif kind == _COUPLING and (model.eq_data[e, 2:5].any() or ends[0] in followers):
                yield from (
                    (j, f"has a coupling{named} that is not one linear relation (polycoef)") for j in ends
                )
            followers |= {ends[0]} if kind == _COUPLING else set()
            acting |= set(ends) - {-1} if kind == _TENDON else set()
        for tendon in acting:
            yield from (
                (j, f"is pulled by the tendon '{model.tendon(tendon).name or tendon}'")
                for j in self._joints_of_tendon(tendon)
            )
