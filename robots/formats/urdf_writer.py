"""`Tree` to URDF text."""

import math
from collections.abc import Iterable
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from cliklab.core.arrays import Matrix
from cliklab.core.geometry.rotations import rpy_from_matrix
from cliklab.core.geometry.shapes import Shape
from cliklab.core.geometry.transforms import transform
from cliklab.robots.tree import Joint, Link, Tree

_NO_LIMIT = 1e9  # URDF has no way to leave out one limit of a joint


def urdf_text(tree: Tree) -> str:
    """One element a line, since PyBullet misreads lines longer than 8191 characters."""
    robot = Element("robot", name=tree.name)
    for link in tree.links.values():
        _link(robot, link)
    for joint in tree.joints:
        _joint(robot, joint)
    indent(robot)
    return tostring(robot, encoding="unicode") + "\n"


def _numbers(values: Iterable[float]) -> str:
    return " ".join(repr(min(max(float(value), -_NO_LIMIT), _NO_LIMIT)) for value in values)


def _origin(parent: Element, T: Matrix) -> None:
    SubElement(parent, "origin", xyz=_numbers(T[:3, 3]), rpy=_numbers(rpy_from_matrix(T)))


def _link(robot: Element, link: Link) -> None:
    element = SubElement(robot, "link", name=link.name)
    inertial = SubElement(element, "inertial")  # even with no mass: PyBullet would assume 1 kg
    moments, R = link.inertia.principal()
    _origin(inertial, transform(link.inertia.com, R))
    SubElement(inertial, "mass", value=_numbers([link.inertia.mass]))
    diagonal = {name: _numbers([moment]) for name, moment in zip(("ixx", "iyy", "izz"), moments, strict=True)}
    SubElement(inertial, "inertia", diagonal, ixy="0", ixz="0", iyz="0")
    for tag, shapes in (("visual", link.visuals), ("collision", link.collisions)):
        for shape in shapes:
            _shape(SubElement(element, tag), shape)


def _shape(element: Element, shape: Shape) -> None:
    _origin(element, shape.pose)
    if shape.kind == "mesh":
        attributes = {"filename": str(shape.file), "scale": _numbers(shape.size)}
    elif shape.kind == "box":
        attributes = {"size": _numbers(shape.size)}
    else:
        attributes = {
            name: _numbers([size]) for name, size in zip(("radius", "length"), shape.size, strict=False)
        }
    SubElement(SubElement(element, "geometry"), shape.kind, attributes)
    if shape.rgba and element.tag == "visual":
        rgba = _numbers(shape.rgba)
        SubElement(SubElement(element, "material", name=rgba), "color", rgba=rgba)


def _joint(robot: Element, joint: Joint) -> None:
    endless = joint.kind == "revolute" and math.isinf(joint.lower) and math.isinf(joint.upper)
    element = SubElement(robot, "joint", name=joint.name, type="continuous" if endless else joint.kind)
    SubElement(element, "parent", link=joint.parent)
    SubElement(element, "child", link=joint.child)
    _origin(element, joint.origin)
    if not joint.moves:
        return
    SubElement(element, "axis", xyz=_numbers(joint.axis))
    limits = {"effort": joint.effort, "velocity": joint.speed}
    if not endless:
        limits |= {"lower": joint.lower, "upper": joint.upper}
    SubElement(element, "limit", {name: _numbers([value]) for name, value in limits.items()})
    if joint.mimic:
        leader, ratio, offset = joint.mimic
        SubElement(element, "mimic", joint=leader, multiplier=_numbers([ratio]), offset=_numbers([offset]))
