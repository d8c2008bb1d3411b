"""A scene as a part of a page."""

import base64
from typing import Any

import numpy as np

from cliklab.analysis.colours import colour, rgb
from cliklab.analysis.report import page
from cliklab.analysis.report.scene import Part, ReplayScene, floor_lines
from cliklab.analysis.trace import SOURCE_NAMES

_CONTROLS = """<div id="view"><canvas></canvas><canvas></canvas></div>
<div id="controls"><button id="play">Play</button><input id="scrub" type="range" min="0" aria-label="time">
<span id="clock"></span><select id="speed" aria-label="speed"><option value="0.1">0.1x</option>
<option value="0.3">0.3x</option><option value="1" selected>1x</option><option value="5">5x</option></select></div>
<div id="cast"></div><p class="note" id="replay-note">The dashed line and the ring are the desired path and point.
Drag to orbit, scroll or pinch to zoom, shift-drag to pan, double-click to reset.</p>"""


def _packed(values: Any, kind: str = "<f4") -> str:
    return base64.b64encode(np.asarray(values, dtype=kind).tobytes()).decode()


def replay(scene: ReplayScene) -> str:
    surfaces: dict[tuple[str, str], int] = {}

    def listed(parts: list[Part]) -> list[dict[str, Any]]:
        packed = [(_packed(part.triangles.vertices), _packed(part.triangles.faces, "<u4")) for part in parts]
        return [
            {"body": part.body, "rgba": part.rgba, "surface": surfaces.setdefault(key, len(surfaces))}
            for part, key in zip(parts, packed, strict=True)
        ]

    actors = [
        {
            "label": f"{actor.label} ({SOURCE_NAMES[actor.source]})",
            "colour": colour(i),
            "rgb": rgb(i),
            "bodies": actor.poses.shape[1],
            "parts": listed(actor.parts),
            "props": listed(actor.props),
            "poses": _packed(actor.poses[:, :, :3]),
            **{name: [*map(_packed, getattr(actor, name))] for name in ("tool", "target", "path", "desired")},
        }
        for i, actor in enumerate(scene.actors)
    ]
    floor = floor_lines(scene).reshape(-1, 3)
    content = {
        **{name: getattr(scene, name).tolist() for name in ("t", "low", "high")},
        "azimuth": scene.azimuth,
        "actors": actors,
        "surfaces": [{"vertices": vertices, "faces": faces} for vertices, faces in surfaces],
        "floor": {"vertices": _packed(floor), "faces": _packed(range(len(floor)), "<u4")},
    }
    return _CONTROLS + page.data("scene-data", content) + page.script(page.asset("replay.js"))
