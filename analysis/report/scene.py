"""Runs as moving triangles: what the report's replay and `cliklab render` both draw."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cliklab.analysis.trace import PREFIX, Trace, sources, tip_paths
from cliklab.core.arrays import Array, Indices, Matrix, Vector
from cliklab.core.errors import InputError, log
from cliklab.core.geometry.rotations import matrix_with_z
from cliklab.core.geometry.shapes import Shape, Triangles
from cliklab.core.geometry.solids import Solid
from cliklab.core.geometry.transforms import transform
from cliklab.core.geometry.triangles import triangles_of
from cliklab.robots.kinds.robot import Robot
from cliklab.robots.model.link_shapes import bar, held_object

_MOST_FACES = 60_000  # of all robots together
_PATH_POINTS = 1500
_GREY, _OBSTACLE, _PLANE = (0.72, 0.74, 0.78, 1.0), (0.9, 0.1, 0.15, 0.6), (0.6, 0.55, 0.5, 0.18)

_PART = (0.0, 0.62, 0.45, 1.0)


class Workcell(NamedTuple):
    """What a run took place with. Runs that share a robot share the object."""

    robot: Robot | None  # None where its files are gone
    solids: Sequence[Solid] = ()


class Part(NamedTuple):
    body: int
    triangles: Triangles
    rgba: tuple[float, ...]


class Actor(NamedTuple):
    label: str
    source: str  # the simulation, where there was one
    parts: list[Part]
    props: list[Part]  # obstacles, whose bodies follow the robot's
    poses: Array  # frame x body x 4 x 4
    tool: Array  # tip x frame x 3
    target: Array
    path: Array  # tip x point x 3
    desired: Array
    whole: (
        Array  # point x 3: all of the first tip's desired path if the run stopped early, and else no points
    )


class ReplayScene(NamedTuple):
    t: Vector
    actors: list[Actor]
    low: Vector  # the corners of a box around all that matters
    high: Vector
    azimuth: float  # of a view that shows the motion


def scene_of(
    runs: Mapping[str, tuple[Trace, Workcell]], frames: int, peaks: bool = True, also: Sequence[float] = ()
) -> ReplayScene:
    """At evenly spaced times. With `peaks` also where each run is farthest from its path, and at the times `also`."""
    longest = max((trace["t"] for trace, _ in runs.values()), key=lambda t: t[-1])
    times = [longest[np.linspace(0, len(longest) - 1, frames).round().astype(int)]]
    times += [trace["t"][[_worst(trace)]] for trace, _ in runs.values() if peaks]
    t = np.unique(np.concatenate([*times, also])) if peaks else times[0]
    robots = {workcell.robot for _, workcell in runs.values() if workcell.robot}
    parts = {robot: list(parts_of(robot, _MOST_FACES // len(robots))) for robot in robots}
    actors = [
        _actor(label, trace, workcell, parts[workcell.robot] if workcell.robot else [], t)
        for label, (trace, workcell) in runs.items()
    ]
    points = np.vstack([each for actor in actors for each in _extent(actor)])
    low, high = points.min(axis=0), np.maximum(points.max(axis=0), points.min(axis=0) + 0.01)
    return ReplayScene(
        t, actors, low, high, _best_azimuth(points, np.vstack([*actors[0].desired, actors[0].whole]))
    )


def _best_azimuth(*clouds: Matrix) -> float:
    """From where the narrower of these clouds of points looks widest, as a share of its full width."""
    choices = np.radians([-60, -30, -120, -150, -80, -10])
    widths = (
        np.array([np.ptp(cloud[:, :2] @ [-np.sin(choices), np.cos(choices)], axis=0) for cloud in clouds])
        + 1e-3
    )
    return float(choices[(widths / widths.max(axis=1, keepdims=True)).min(axis=0).argmax()])


def _worst(trace: Trace) -> int:
    off = np.subtract(*tip_paths(trace, PREFIX[sources(trace)[-1]]))
    return int(np.nan_to_num(np.linalg.norm(off, axis=2)).max(axis=0).argmax())


def _actor(label: str, trace: Trace, workcell: Workcell, parts: list[Part], t: Vector) -> Actor:
    source = sources(trace)[-1]
    at = np.minimum(np.searchsorted(trace["t"], t - 1e-12), len(trace["t"]) - 1)
    along = np.union1d(np.linspace(0, len(trace["t"]) - 1, _PATH_POINTS).astype(int), [_worst(trace)])
    poses = body_poses(workcell.robot, trace, PREFIX[source], at) if workcell.robot else []
    props = []
    size = workcell.robot.reach if workcell.robot else 1.0
    for shape, motion in [
        *_obstacles(trace, workcell.solids, PREFIX[source], at, size),
        *_wall(trace, at, size),
        *_held(trace, at),
    ]:
        props.append(Part(len(poses), triangles_of(shape, _MOST_FACES // 10), shape.rgba or _PLANE))
        poses.append(motion)
    tool, desired = tip_paths(trace, PREFIX[source])
    stacked = np.stack(poses, axis=1) if poses else np.zeros((len(t), 0, 4, 4))
    arrays = (
        stacked,
        tool[:, at],
        desired[:, at],
        tool[:, along],
        desired[:, along],
        _whole(trace, PREFIX[source]),
    )
    return Actor(label, source, parts, props, *(np.nan_to_num(each).clip(-1e6, 1e6) for each in arrays))


def _whole(trace: Trace, prefix: str) -> Matrix:
    """A path that is written in a moving link is drawn where that link was last."""
    if "whole_path" not in trace:
        return np.zeros((0, 3))
    points = trace["whole_path"]
    frame = trace.get(prefix + "frame_pose", np.eye(4)[None])[-1]
    kept = np.unique(np.linspace(0, len(points) - 1, _PATH_POINTS).astype(int))
    return np.asarray(points[kept] @ frame[:3, :3].T + frame[:3, 3])


def body_poses(robot: Robot, trace: Trace, prefix: str, at: Indices) -> list[Array]:
    """The root's, and then that of each joint's child."""
    bodies, q = robot.bodies, np.nan_to_num(trace[prefix + "q"][at])
    root = trace[prefix + "base_pose"][at] if robot.floats else np.tile(robot.base, (len(at), 1, 1))
    poses = {bodies.root: root}
    for i, joint in enumerate(bodies.joints):
        if "mechanism" in trace:
            values = trace[prefix + "mechanism"][at, i]
        else:
            values = (
                joint.drive.ratio * q[:, robot.joint_names.index(joint.drive.leader)] + joint.drive.offset
            )
        poses[joint.child] = poses[joint.parent] @ joint.poses(values)
    return list(poses.values())


def parts_of(robot: Robot, most_faces: int) -> Iterator[Part]:
    """A link with no shape that can be read is drawn as rods to what it carries."""
    bodies = robot.bodies
    links = [bodies.links[name] for name in bodies.link_order]
    meshes = sum(shape.kind == "mesh" for link in links for shape in link.visuals or link.collisions)
    is_drawn = any(link.visuals for link in links) and not bodies.caveats
    for body, link in enumerate(links):
        found = []
        for shape in link.visuals or link.collisions:
            try:
                rgba = (*(shape.rgba or _GREY)[:3], 1.0)
                found.append(Part(body, triangles_of(shape, max(most_faces // max(meshes, 1), 50)), rgba))
            except InputError as error:
                log.warning("%s is drawn without a shape: %s", link.name, error)
        if not found and (link.visuals or not is_drawn):
            ends = [joint.origin for joint in bodies.joints if joint.parent == link.name]
            for T in ends + [tool.pose for tool in robot.tools if tool.link == link.name]:
                rods = bar((0.0, 0.0, 0.0), tuple(T[:3, 3]), 0.025 * robot.reach, _GREY)
                found += [Part(body, triangles_of(rod, 0), _GREY) for rod in rods]
        yield from found


def solid_shape(solid: Solid, size: float) -> Shape:
    return replace(solid.shape(slab=(size, size, 0.01 * size)), rgba=_OBSTACLE if solid.body else _PLANE)


def _obstacles(
    trace: Trace, solids: Sequence[Solid], prefix: str, at: Indices, size: float
) -> Iterator[tuple[Shape, Array]]:
    """A part that is held moves with the tool as it is shown."""
    for i, solid in enumerate(solids):
        shape, T = solid_shape(solid, size), trace["obstacle_pose"][at, i]
        if "scene_held" in trace and trace["scene_held"][:, i].any():
            scene = np.searchsorted(trace["scene_t"], trace["t"][at] + 1e-9) - 1
            carried = trace[prefix + "pose"][at] @ trace["scene_poses"][scene, i]
            shape, T = (
                replace(shape, rgba=_PART),
                np.where(trace["scene_held"][scene, i, None, None], carried, T),
            )
        yield shape, T


def _wall(trace: Trace, at: Indices, size: float) -> Iterator[tuple[Shape, Array]]:
    """The surface that a flexible arm presses on, around the place of contact."""
    if "surface" in trace:
        (point, normal), end = trace["surface"][0], trace["desired"][-1, :3, 3]
        middle = end - ((end - point) @ normal + 0.005 * size) * normal
        slab = Shape("box", (0.5 * size, 0.5 * size, 0.01 * size), transform(middle, matrix_with_z(normal)))
        yield slab, np.tile(np.eye(4), (len(at), 1, 1))


def _held(trace: Trace, at: Indices) -> Iterator[tuple[Shape, Array]]:
    """The object between two grippers, where physics had it."""
    if "sim_object_pose" in trace:
        for shape in held_object(*trace["sim_object_grips"][0]):
            yield shape, trace["sim_object_pose"][at]


def _extent(actor: Actor) -> Iterator[Matrix]:
    """Points that should be in view. A body that flew off in a diverged run is not among them."""
    yield from actor.desired
    yield actor.whole
    farthest = 10 + 3 * np.abs(actor.desired).max()
    for part in actor.parts:
        vertices = part.triangles.vertices
        if len(vertices):
            some = vertices[[*vertices.argmin(axis=0), *vertices.argmax(axis=0)]]
            T = actor.poses[::5, part.body]
            points = (some @ T[:, :3, :3].mT + T[:, None, :3, 3]).reshape(-1, 3)
            yield points[np.abs(points).max(axis=1) < farthest]


def floor_lines(scene: ReplayScene) -> Array:
    """A grid under the scene, as pairs of points."""
    middle, half = (scene.low + scene.high) / 2, 0.6 * float((scene.high - scene.low).max())
    lines = np.array([[(side, step, 0) for side in (-1, 1)] for step in np.linspace(-1, 1, 11)])
    return np.asarray(half * np.vstack([lines, lines[..., [1, 0, 2]]]) + (*middle[:2], scene.low[2]))
