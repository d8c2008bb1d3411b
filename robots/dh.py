"""Denavit-Hartenberg tables, classical and modified (Robot Kinematics chapter, section 19.3.2)."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated

import numpy as np

from cliklab.robots import looks
from cliklab.robots.arrays import Matrix
from cliklab.robots.errors import InputError, within
from cliklab.robots.inertia import Inertia
from cliklab.robots.joint_spec import JointLimits
from cliklab.robots.rotations import X, Z, matrix_from_axis_angle
from cliklab.robots.section import Angle, Length, Mass, Position, measured, named
from cliklab.robots.transforms import inverse, transform
from cliklab.robots.tree import Joint, Link, Tree


class DHRow(JointLimits):
    """One joint and the link it moves. The joint value is added to `theta`, or to `d` if it slides."""

    type: Annotated[str, named("joint type", ("revolute", "continuous", "prismatic", "fixed"))] = "revolute"
    a: Length = 0.0
    alpha: Angle = 0.0
    d: Length = 0.0
    theta: Angle = 0.0
    mass: Mass | None = None
    com: Position | None = None
    inertia: list[Annotated[float, measured("inertia")]] | None = None

    def check(self) -> None:
        if self.inertia is not None and len(self.inertia) not in (3, 6):
            raise InputError("needs Ixx, Iyy, Izz, perhaps followed by Ixy, Ixz, Iyz.", "inertia")
        if self.type == "continuous" and self.limits is not None:
            raise InputError("a continuous joint has no limits; make it revolute.", "limits")

    def along_z(self) -> Matrix:
        return transform((0, 0, self.d), matrix_from_axis_angle(Z, self.theta))

    def along_x(self) -> Matrix:
        return transform((self.a, 0, 0), matrix_from_axis_angle(X, self.alpha))

    def mass_properties(self, of_shape: Inertia) -> Inertia:
        """What the row gives, completed from the link's drawn shape."""
        mass = of_shape.mass if self.mass is None else self.mass
        tensor = of_shape.tensor * mass / of_shape.mass
        if self.inertia is not None:
            xx, yy, zz, xy, xz, yz = [*self.inertia, 0, 0, 0][:6]
            tensor = np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]])
        return Inertia(mass, of_shape.com if self.com is None else np.array(self.com), tensor)


def tree_from_dh(name: str, convention: str, rows: Sequence[DHRow]) -> Tree:
    """Joints `joint1`..., and links `link1`... whose frames are the DH frames, on the root link `base`.

    A modified row is Rx(alpha) Tx(a) Rz(theta) Tz(d) (19.24), and its joint moves about its own frame's z.
    A classical row is Rz(theta) Tz(d) Tx(a) Rx(alpha); its joint moves about the frame before, so a
    massless `hub` link stands between the joint and the DH frame.
    """
    reach = sum(abs(row.a) + abs(row.d) for row in rows)
    joints, moving, parent = [], [], "base"
    for i, row in enumerate(rows):
        link, kind = f"link{i + 1}", "revolute" if row.type == "continuous" else row.type
        if convention == "modified":
            added = [Joint(f"joint{i + 1}", kind, parent, link, row.along_x() @ row.along_z())]
        else:
            hub = f"hub{i + 1}"
            added = [
                Joint(f"joint{i + 1}", kind, parent, hub, np.eye(4)),
                Joint(f"{hub}_{link}", "fixed", hub, link, row.along_z() @ row.along_x()),
            ]
        with within("links", i):
            added[0] = row.applied_to(added[0])
        reach += looks.stroke(added[0])
        joints += added
        moving.append(added[0])
        parent = link

    reach = reach or 1.0
    links = {joint.child: Link(joint.child) for joint in joints}
    for i, row in enumerate(rows):
        if convention == "modified":
            T_link_joint = transform()
            after = rows[i + 1] if i + 1 < len(rows) else DHRow()
            corners = [after.along_x(), after.along_x() @ after.along_z()]
        else:
            T_link_joint = inverse(row.along_z() @ row.along_x())
            corners = [row.along_z(), row.along_z() @ row.along_x()]
        drawn = looks.limb(moving[i], [T[:3, 3] for T in corners], reach, i, len(rows))
        body = Link(f"link{i + 1}").joined(drawn, T_link_joint)
        links[body.name] = replace(body, inertia=row.mass_properties(body.inertia))
    stand = looks.stand(moving[0].origin[:3, 3], abs(rows[0].d), reach)
    weightless = ", ".join(f"link{i + 1}" for i, row in enumerate(rows) if row.mass is None)
    caveats = (f"masses are assumed from the drawn size of {weightless}.",) if weightless else ()
    return Tree(name, "base", {"base": stand, **links}, tuple(joints), caveats)
