"""Picking and placing: what the tool holds, and what may touch meanwhile.

In the move to a pick, and in the one from a place, the tool may touch the part, and enter it if the two overlap at the
grasp, as a gripper's hull does. In the move from a pick, and in the one to a place, the part may touch what it lies on
or beside.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cliklab.core.arrays import Matrix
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
_GRASPED = 0.05  # m: a tool farther than this from a part has missed it
_LEAST_STEPS = 3  # that picking takes, so that no difference of samples sees two loads


def scene_of_leg(setting: Setting, leg: Leg, scene: Scene, T_begin: Matrix, T_end: Matrix) -> Scene:
    """The tool's poses are those at the leg's two ends."""
    touching: dict[tuple[int, int], float] = {}
    for index, T_tool in (*((each, T_begin) for each in leg.before), *((each, T_end) for each in leg.after)):
        action = setting.job.steps[index]
        assert isinstance(action, Action)
        if (part := setting.job.part_of(action, scene)) not in scene.held:
            pairs, distances = _distances(setting, scene, T_tool, TOOL)
            overlaps = ((pairs.values[:, OWNER] == part) & (distances < 0)).any()
            touching[TOOL, part] = max(np.inf if overlaps else PRESSED, touching.get((TOOL, part), 0.0))
            continue
        pairs, distances = _distances(setting, scene, T_tool, part)
        for other, distance in zip(
            pairs.values[:, OWNER].astype(int).tolist(), distances + pairs.padding, strict=True
        ):
            is_sunk = distance < -PRESSED and action.pick  # the scene has it so
            touching[part, other] = max(np.inf if is_sunk else PRESSED, touching.get((part, other), 0.0))
    return replace(scene, touching=touching) if touching else scene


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
    items.append(Rest(index, time, scene_of_leg(setting, leg, scene, T_tool, T_tool)))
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
