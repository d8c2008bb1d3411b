"""MJCF to `Tree`. MuJoCo compiles the model, and so resolves its defaults, includes and units."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from cliklab.core.arrays import Matrix
from cliklab.core.errors import InputError
from cliklab.core.extras import from_extra
from cliklab.core.files.locating import locate
from cliklab.core.files.remote import is_remote
from cliklab.core.files.text import read_text
from cliklab.core.geometry.inertia import Inertia
from cliklab.core.geometry.transforms import transform
from cliklab.robots.formats import mjcf_omissions as omissions
from cliklab.robots.formats.mjcf_efforts import actuators_of
from cliklab.robots.formats.mjcf_files import note_files, use_copies
from cliklab.robots.formats.mjcf_shapes import pose_of, shapes_of
from cliklab.robots.model.tree import Gearing, Joint, Link, Mimic, Tree, gearing_caveats

_TOKEN_MASS = 1e-15  # kg, of a frame between two joints of one body, which with none would be taken for a rod
_KINDS = ("floating", "a ball joint", "prismatic", "revolute")  # MuJoCo's mjtJoint
_FIRST_TAG = re.compile(r"<!--.*?-->|<([A-Za-z]\w*)", re.DOTALL)


def is_mjcf(path: Path) -> bool:
    return next((tag for match in _FIRST_TAG.finditer(read_text(path)) if (tag := match[1])), "") == "mujoco"


def read_mjcf(path: Path) -> Tree:
    mujoco = from_extra("mujoco", "mjcf", f"{path.name} is MJCF, and reading that")
    note_files(path)
    try:
        spec = mujoco.MjSpec.from_file(str(path.absolute()))
        if is_remote():
            use_copies(spec)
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
    return _Reader(mujoco, model, files).tree(
        spec.modelname if spec.modelname != "MuJoCo Model" else path.stem
    )


class _Reader:
    def __init__(self, mujoco: Any, model: Any, files: Mapping[int, Path]) -> None:
        self.model, self.files = model, files
        self.bodies = [model.body(i).name or f"body{i}" for i in range(model.nbody)]
        self.names = [model.joint(j).name or f"joint{j}" for j in range(model.njnt)]
        self.zero = model.qpos0[model.jnt_qposadr]
        home = next(
            (model.key(k).qpos for k in range(model.nkey) if model.key(k).name.casefold() == "home"),
            model.qpos0,
        )
        self.home = home[model.jnt_qposadr]
        self.off, self.actuators = omissions.disabled_flags(mujoco, model), actuators_of(mujoco, model)
        self.refusals, self.couplings = dict(omissions.refusals(model, self.off)), dict(self._couplings())
        self.notes = list(omissions.joint_notes(model, self.off, self.actuators))
        self.pushed = omissions.driven_through_sites(model)
        self.links: dict[str, Link] = {}
        self.joints: list[Joint] = []

    def tree(self, name: str) -> Tree:
        model, landmarks = self.model, set()
        sensed = set(model.sensor_objid[model.sensor_objtype == omissions.SITE].tolist())
        for body in np.flatnonzero(model.body_mocapid[model.body_rootid] < 0).tolist():
            self._add_body(body)
            for site in np.flatnonzero(model.site_bodyid == body).tolist():
                if own := model.site(site).name:
                    link = Link(f"{own}_site" if own in self.bodies else own)
                    self._fix(link, self.bodies[body], pose_of(model.site_pos[site], model.site_quat[site]))
                    carries = (model.body_parentid == body).any()
                    landmarks |= {link.name} if site in sensed and carries else set()
        caveats = [*gearing_caveats(self.joints), *omissions.caveats(model, self.off)]
        excluded = frozenset(
            frozenset(self.bodies[body] for body in divmod(pair, 1 << 16))
            for pair in model.exclude_signature.tolist()
        )
        return Tree(
            name,
            self.bodies[0],
            self.links,
            tuple(self.joints),
            tuple(caveats),
            frozenset(landmarks),
            excluded,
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
        rotor, viscous = (self._with_actuators(j, key) for key in ("armature", "damping"))
        coulomb = float(model.dof_frictionloss[dof])
        joint = replace(
            joint,
            origin=joint.pose(-float(self.zero[j])),
            lower=lower,
            upper=upper,
            gearing=Gearing(
                rotor, viscous * ("damper" not in self.off), coulomb * ("frictionloss" not in self.off)
            ),
            home=float(self.home[j]),
            refusal=self.refusals.get(j, ""),
            notes=tuple(note for noted, note in self.notes if noted == j),
        )
        leader, ratio, offset = self._leader(j)
        if leader < 0:
            return Joint(joint.name, "fixed", parent, child, joint.pose(offset))
        if leader == j:
            return joint.with_efforts(*self._efforts(j))
        return replace(joint, mimic=Mimic(self.names[leader], ratio, offset), coupled=True)

    def _with_actuators(self, j: int, key: str) -> float:
        """A joint's armature or damping, with its actuators' through their gears."""
        model, own = self.model, self.actuators.joint == j
        value = getattr(model, f"dof_{key}")[model.jnt_dofadr[j]]
        if hasattr(model, f"actuator_{key}"):
            value += (
                self.actuators.gear[own] ** 2 @ getattr(model, f"actuator_{key}")[self.actuators.ids[own]]
            )
        return max(float(value), 0.0)

    def _efforts(self, leader: int) -> tuple[float, float]:
        """The least and the greatest that a joint's actuators give, with those of the joints coupled to it.

        Where these have no actuator, an actuatorfrcrange stands for one. A model with no actuators sets no limits.
        """
        model, actuators = self.model, self.actuators
        ratios = {
            j: ratio
            for j in range(model.njnt)
            for own, ratio, _ in [self._leader(j)]
            if own == leader and ratio
        }
        driven = ratios.keys() & (self.pushed | set(actuators.joint.tolist()))
        unbounded = (
            ratios.keys() & self.pushed if driven else {j for j in ratios if model.jnt_actfrclimited[j]}
        )
        if not (unbounded or len(model.actuator_trntype)):
            return -math.inf, math.inf
        total = np.zeros(2)
        for j, ratio in ratios.items():
            own = (
                np.array([-np.inf, np.inf])
                if j in unbounded
                else actuators.efforts[actuators.joint == j].sum(axis=0)
            )
            total += np.sort(
                ratio * (own.clip(*model.jnt_actfrcrange[j]) if model.jnt_actfrclimited[j] else own)
            )
        return float(total[0]), float(total[1])

    def _couplings(self) -> Iterator[tuple[int, tuple[int, float, float]]]:
        """Each joint that follows another, with that one, the ratio and the offset. It follows -1 if it is held."""
        model = self.model
        active = omissions.equalities(model, self.off)
        for e in active[model.eq_type[active] == omissions.COUPLING]:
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
