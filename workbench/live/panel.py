"""A scheme's live values, as HTML."""

import math
from html import escape

from cliklab.ik.conditioning import NEAR_SINGULAR
from cliklab.live.follower import Follower
from cliklab.robots.model.tree import Joint

_GOOD, _NEAR, _BAD = "#2f9e44", "#e8890c", "#d6336c"
_ROOMY = 0.25  # a smallest singular value that fills its bar


def _bar(left: float, width: float, colour: str) -> str:
    inner = (
        f"position:absolute;left:{100 * left:.1f}%;width:{100 * width:.1f}%;height:100%;background:{colour}"
    )
    return f'<div style="position:relative;height:7px;flex:1;background:#dee2e6"><div style="{inner}"></div></div>'


def _row(name: str, content: str) -> str:
    return f'<div style="display:flex;align-items:center;gap:8px"><span style="width:9.5em">{name}</span>{content}</div>'


def _joint(joint: Joint, value: float) -> str:
    share = 0.5
    if math.isfinite(joint.upper - joint.lower):
        share = (value - joint.lower) / max(joint.upper - joint.lower, 1e-12)
    colour = _BAD if not -1e-6 <= share <= 1 + 1e-6 else _NEAR if abs(share - 0.5) > 0.45 else _GOOD
    inner = f"position:absolute;bottom:{85 * min(max(share, 0), 1):.0f}%;width:100%;height:15%;background:{colour}"
    outer = "position:relative;height:26px;flex:1;background:#dee2e6"
    return f'<div title="{escape(joint.name)}" style="{outer}"><div style="{inner}"></div></div>'


def panel_of(follower: Follower) -> str:
    errors, singular, status = follower.reading()
    units = {"position": (1e3, "mm"), "orientation": (180 / math.pi, "°")}
    sizes = ", ".join(f"{value * units[name][0]:.2f} {units[name][1]}" for name, value in errors.items())
    colour = _BAD if singular < NEAR_SINGULAR else _NEAR if singular < 3 * NEAR_SINGULAR else _GOOD
    joints = "".join(map(_joint, follower.robot.joints, follower.tracker.q.tolist()))
    rows = [
        _row("error", f"<b>{sizes}</b>"),
        _row("from a singularity", f"{_bar(0, min(singular / _ROOMY, 1), colour)}{singular:.3f}"),
        _row("joints in their limits", f'<div style="display:flex;gap:3px;flex:1">{joints}</div>'),
        f'<div style="color:{_GOOD if status == "ok" else _BAD};min-height:1.4em">{escape(status)}</div>',
    ]
    if follower.resets:
        rows.append(f"<div>Resets: {follower.resets}. The last: {escape(follower.last_fault)}.</div>")
    return f'<div style="font-size:12px;padding:0 10px 6px;display:grid;gap:3px">{"".join(rows)}</div>'
