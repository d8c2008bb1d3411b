"""A run's scenes in its trace, and built again from that and its scenario."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cliklab.analysis.trace import Trace
from cliklab.robots.scene.scene import Scene


def scene_arrays(scenes: Sequence[tuple[int, Scene]], dt: float) -> dict[str, NDArray[Any]]:
    """Nothing for a run with one scene, which its scenario gives."""
    if len(scenes) == 1:
        return {}
    count = len(scenes[0][1].obstacles)
    touching = [
        (k, *pair, depth) for k, (_, scene) in enumerate(scenes) for pair, depth in scene.touching.items()
    ]
    return {
        "scene_t": dt * np.array([first for first, _ in scenes]),
        "scene_held": np.array([[i in scene.held for i in range(count)] for _, scene in scenes]),
        "scene_poses": np.array(
            [[scene.held.get(i, T) for i, T in enumerate(scene.poses)] for _, scene in scenes]
        ),
        "scene_touching": np.array(touching, dtype=float).reshape(-1, 4),
    }


def stored_scenes(written: Scene, trace: Trace) -> list[tuple[float, Scene]]:
    """Each with the time from which it is in force."""
    if "scene_t" not in trace:
        return [(0.0, written)]
    touching: list[dict[tuple[int, int], float]] = [{} for _ in trace["scene_t"]]
    for k, role, owner, depth in trace["scene_touching"].tolist():
        touching[int(k)][int(role), int(owner)] = depth
    return [
        (
            t,
            replace(
                written,
                obstacles=tuple(
                    each._replace(pose=T) for each, T in zip(written.obstacles, poses, strict=True)
                ),
                held={i: poses[i] for i in np.flatnonzero(held).tolist()},
                touching=pairs,
            ),
        )
        for t, held, poses, pairs in zip(
            trace["scene_t"].tolist(), trace["scene_held"], trace["scene_poses"], touching, strict=True
        )
    ]
