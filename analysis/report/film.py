"""A scene as pictures, drawn in software so that no display is needed."""

import math
from collections.abc import Iterator

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from cliklab.analysis.colours import FAULT, colour, rgb
from cliklab.analysis.report.raster import fill
from cliklab.analysis.report.scene import Actor, Part, ReplayScene, floor_lines
from cliklab.core.arrays import Array, Vector
from cliklab.core.kernels import compiled

_FINER = 2  # drawn this much larger, then shrunk to smooth the edges
_LIGHT = np.array([-0.4, -0.6, 1.0]) / math.hypot(0.4, 0.6, 1.0)


class _Camera:
    """A parallel projection that holds the whole scene. It gives column, row and nearness, all in pixels."""

    def __init__(self, scene: ReplayScene, size: tuple[int, int], azimuth: float, elevation: float) -> None:
        ca, sa, ce, se = math.cos(azimuth), math.sin(azimuth), math.cos(elevation), math.sin(elevation)
        axes = np.array([[-sa, ca, 0], [ca * se, sa * se, -ce], [ca * ce, sa * ce, se]])
        spans = np.abs(axes[:2]) @ (scene.high - scene.low)
        self.matrix = (axes * 0.96 * (size / spans).min()).T
        self.offset = np.array([*size, 0]) / 2 - (scene.low + scene.high) / 2 @ self.matrix

    def __call__(self, points: Array) -> Array:
        return np.asarray(points @ self.matrix + self.offset)

    def flat(self, points: Array) -> list[float]:
        return list(self(points)[..., :2].clip(-1e4, 1e4).ravel())


def _painted(scene: ReplayScene) -> Iterator[tuple[Actor, Part, Vector]]:
    """Solid parts come before those that can be seen through."""
    for i, actor in enumerate(scene.actors):
        for part in actor.parts:
            tinted = 0.7 * np.array([*rgb(i), 1]) + 0.3 * np.array(part.rgba)
            yield actor, part, tinted if len(scene.actors) > 1 else np.array(part.rgba)
    first = scene.actors[0]
    for actor in scene.actors:  # shared obstacles are drawn once, or they would turn opaque
        if actor is first or _prop_poses(actor) != _prop_poses(first):
            yield from ((actor, part, np.array(part.rgba)) for part in actor.props)


def _prop_poses(actor: Actor) -> bytes:
    return actor.poses[:, [part.body for part in actor.props]].tobytes()


def pictures(
    scene: ReplayScene, width: int, azimuth: float | None, elevation: float
) -> Iterator[Image.Image]:
    size = (width // 2 * 2 * _FINER, width * 3 // 8 * 2 * _FINER)  # a video's sides must be even
    camera = _Camera(scene, size, scene.azimuth if azimuth is None else azimuth, elevation)
    unit = max(size[0] // 480, 1)
    font = ImageFont.load_default(14 * unit)
    ground = Image.new("RGB", size, "white")
    for line in floor_lines(scene):
        ImageDraw.Draw(ground).line(camera.flat(line), "#dde0e5", unit)
    for frame, t in enumerate(scene.t):
        pixels, nearest = np.array(ground, dtype=float), np.full(size[::-1], -np.inf)
        for actor, part, rgba in _painted(scene):
            T = actor.poses[frame, part.body]
            corners = camera(part.triangles.vertices @ T[:3, :3].T + T[:3, 3])[part.triangles.faces]
            compiled(fill)(corners, rgba, _LIGHT, nearest, pixels)
        picture = Image.fromarray(pixels.astype(np.uint8))
        pen = ImageDraw.Draw(picture)
        for i, actor in reversed(list(enumerate(scene.actors))):
            for path, tool in zip(actor.path, actor.tool, strict=True):
                pen.line(camera.flat(path), colour(i), 2 * unit)
                pen.circle(camera.flat(tool[frame]), 3 * unit, colour(i))
            if len(scene.actors) > 1:
                pen.text((8 * unit, (8 + 17 * i) * unit), actor.label, colour(i), font)
        for actor in scene.actors:
            if len(actor.whole):
                pen.line(camera.flat(actor.whole), FAULT, unit)
                x, y = camera.flat(actor.desired[0, -1])
                for lean in (-5 * unit, 5 * unit):
                    pen.line([x - 5 * unit, y - lean, x + 5 * unit, y + lean], FAULT, 2 * unit)
            for path, target in zip(actor.desired, actor.target, strict=True):
                pen.line(camera.flat(path), "black", max(unit // 2, 1))
                pen.circle(camera.flat(target[frame]), 6 * unit, outline="black", width=unit)
        pen.text((size[0] - 8 * unit, 8 * unit), f"{t:.2f} s", "black", font, anchor="ra")
        yield picture.reduce(_FINER)
