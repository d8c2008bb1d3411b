"""Picking and placing: what the tool holds, and what may touch meanwhile.

In the move to a pick, and in the one from a place, the tool and what it holds may touch the part. In the move from a
pick, and in the one to a place, the part may touch what it lies on or beside.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cliklab.core.arrays import Matrix
from cliklab.core.errors import log
from cliklab.core.geometry.transforms import inverse
from cliklab.core.geometry.triangles import bounds_of
from cliklab.core.signals import Event
from cliklab.planning.programs.steps import Action
from cliklab.planning.programs.values import Item, Leg, Outcome, Remark, Rest, Setting, State
from cliklab.robots.model.kinematics import no_chain
from cliklab.robots.scene.gaps import gaps
from cliklab.robots.scene.pairs import OWNER, ROLE, TOOL, Pairs
from cliklab.robots.scene.scene import Scene

PRESSED = 5e-4  # m: how deep a part may lie in its support, as rounded figures have it
_ENCLOSED = 0.005  # m: an overlap deeper than this comes from a hull that fills a gripper's jaws or a nest
_GRASPED = 0.05  # m: a tool farther than this from a part has missed it
_LEAST_STEPS = 3  # that picking takes, so that no difference of samples sees two loads


def scene_of_leg(setting: Setting, leg: Leg, scene: Scene, T_begin: Matrix, T_end: Matrix) -> Scene:
    """The tool's poses are those at the leg's two ends."""
    touching: dict[tuple[int, int], float] = {}
    for index, T_tool in (*((each, T_begin) for each in leg.before), *((each, T_end) for each in leg.after)):
        action = setting.job.steps[index]
        assert isinstance(action, Action)
        if (part := setting.job.part_of(action, scene)) in scene.held:
            found = _overlaps(setting, scene, T_tool, part)
            found = found if action.pick else dict.fromkeys(found, 0.0)  # only the scene may have it sunk in
        else:
            near = (_overlaps(setting, scene, T_tool, role).items() for role in (TOOL, *scene.held))
            found = {(TOOL, part): 0.0} | {
                pair: depth for each in near for pair, depth in each if pair[1] == part
            }
        for pair, depth in found.items():
            allowed = np.inf if depth > _ENCLOSED else PRESSED + 2 * depth
            touching[pair] = max(allowed, touching.get(pair, 0.0))
    return replace(scene, touching=touching) if touching else scene


def _overlaps(setting: Setting, scene: Scene, T_tool: Matrix, role: int) -> dict[tuple[int, int], float]:
    """The obstacles that lie within their clearance of the tool or a held part, each with the depth of any overlap."""
    pairs, distances = _distances(setting, scene, T_tool, role)
    owners, depths = pairs.values[:, OWNER].astype(int), -(distances + pairs.padding)
    return {(role, other): float(depths[owners == other].max(initial=0.0)) for other in owners.tolist()}


def _say_untested(scene: Scene) -> None:
    names = dict(enumerate(solid.name for solid in scene.solids)) | {TOOL: "the tool"}
    for first, second in (pair for pair, depth in scene.touching.items() if depth == np.inf):
        log.info(
            "At the grasp %s and %s overlap by more than %g mm, so the two are not tested for collision in the move "
            "next to it.",
            names[first],
            names[second],
            1e3 * _ENCLOSED,
        )


def _distances(
    setting: Setting, scene: Scene, T_tool: Matrix, role: int, within: float = 0.0
) -> tuple[Pairs, Matrix]:
    """The pairs of the tool or a held part that lie within their clearance and this much more, with their distances."""
    pairs, chain = setting.space(scene).pairs, setting.space(scene).chain
    pairs, bodies = pairs.only((pairs.values[:, ROLE] == role) & ~pairs.is_own), chain.origin.copy()
    bodies[chain.frame_body[0]] = T_tool @ inverse(chain.frame_offset[0])
    needed = pairs.clearances + within + PRESSED
    found = gaps(
        no_chain(1), pairs, np.zeros((1, 0)), scene.poses, float(needed.max(initial=0.0)), bodies
    ).nearest
    return pairs.only(found < needed), found[found < needed]


def acted(setting: Setting, leg: Leg, state: State) -> Outcome:
    index, scene, T_tool = leg.steps[0], state.scene, setting.pose_at(state.q)
    action, items = setting.job.steps[index], list[Item]()
    assert isinstance(action, Action)
    before = scene_of_leg(setting, leg, scene, T_tool, T_tool)
    if not (action.pick or action.place):
        return Outcome(state, before, [Rest(index, action.wait or 0.0)])
    part, held, obstacles = setting.job.part_of(action, scene), dict(scene.held), [*scene.obstacles]
    if action.pick:
        held[part] = inverse(T_tool) @ obstacles[part].pose
        items += _missed(setting, index, scene, T_tool, part)
    else:
        obstacles[part] = obstacles[part]._replace(pose=T_tool @ held.pop(part))
    scene = replace(scene, obstacles=tuple(obstacles), held=held)
    time = max(action.wait or 0.0, _LEAST_STEPS * setting.dt)
    items.append(Rest(index, time, after := scene_of_leg(setting, leg, scene, T_tool, T_tool)))
    for each in (before, after) if action.pick else ():
        _say_untested(each)
    return Outcome(state._replace(scene=scene), before, items)


def _missed(setting: Setting, index: int, scene: Scene, T_tool: Matrix, part: int) -> Iterator[Remark]:
    """The tool's shapes count, and its tracked point."""
    (name, body, _), T = scene.obstacles[part][:2]
    pairs, _ = _distances(setting, scene, T_tool, TOOL, _GRASPED)
    assert body is not None
    low, high = bounds_of(body)
    point = (inverse(T) @ T_tool)[:3, 3]
    if (
        part not in pairs.values[:, OWNER]
        and (away := np.linalg.norm(point - point.clip(low, high))) > _GRASPED
    ):
        fact = f"At {setting.title(index)} the tool is about {1e3 * away:.0f} mm from {name}, which it is to pick."
        yield Remark(lambda t: [Event("missed_part", t, fact, "Move the tool to the part first.")])
