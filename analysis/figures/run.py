"""The figures of one run."""

from collections.abc import Callable, Sequence
from functools import partial
from string import ascii_lowercase

import numpy as np
from matplotlib.figure import Figure

from cliklab.analysis.colours import COLOURS, FAULT
from cliklab.analysis.figures.moves import moves
from cliklab.analysis.figures.plan import plan
from cliklab.analysis.figures.style import WIDTH, grid, legend, line_styles, marked, panels, plain
from cliklab.analysis.levels import as_levels, level_names
from cliklab.analysis.marks import Mark, stop_name
from cliklab.analysis.metrics import UNITS, error_norms
from cliklab.analysis.trace import (
    PREFIX,
    SOURCE_NAMES,
    Trace,
    effort_range,
    effort_shares,
    signals,
    sources,
    thinned,
)
from cliklab.core.units import effort_unit


def run_figures(trace: Trace, title: str, marks: Sequence[Mark] = ()) -> dict[str, Callable[[], Figure]]:
    figures: dict[str, Callable[[], Figure]] = {
        "errors": lambda: errors(trace, title),
        "joints": lambda: joints(trace),
    }
    if "move_names" in trace:
        figures["moves"] = lambda: moves(trace)
    if "sim_torque" in trace:
        figures["torques"] = lambda: torques(trace)
    if signals(trace) or trace["sigma_min"].min() < 0.3 * trace["sigma_min"].max():
        figures["diagnostics"] = lambda: diagnostics(trace)
    figures = {name: partial(marked, draw, marks) for name, draw in figures.items()}
    figures["path"] = lambda: path(trace, stop_name(marks))
    if "plan_q" in trace:
        figures["plan"] = lambda: plan(trace)
    if "shape" in trace:
        figures["shape"] = lambda: shape(trace)
    return figures


def errors(trace: Trace, title: str) -> Figure:
    """Position and velocity error norms as panels a and b, then orientation where it is tracked."""
    norms = error_norms(trace)
    names = list(norms["ik"])
    figure, axes = panels(2, len(names) // 2)
    by_column = axes[0::2] + axes[1::2] if len(names) == 4 else axes
    for letter, name, panel in zip(ascii_lowercase, names, by_column, strict=False):
        for source, style in zip(norms, line_styles(), strict=False):
            panel.plot(*thinned(trace["t"], norms[source][name]), label=SOURCE_NAMES[source], **style)
        panel.set(title=f"{letter}) {name.replace('_', ' ')}", ylabel=f"error norm ({UNITS[name]})")
        panel.set_ylim(bottom=0)
    figure.suptitle(plain(title), wrap=True)
    legend(figure, axes)
    return figure


def joints(trace: Trace) -> Figure:
    units = list(dict.fromkeys(trace["joint_units"]))
    figure, axes = panels(3, 1, row_height=1.6)
    rows = (("q", "position", ""), ("dq", "velocity", "/s"), ("ddq", "acceleration", "/s²"))
    for letter, (key, name, per), panel in zip("abc", rows, axes, strict=True):
        for joint, values, style in zip(trace["joint_names"], trace[key].T, line_styles(), strict=False):
            panel.plot(*thinned(trace["t"], values), label=plain(joint), **style)
        panel.set(
            title=f"{letter}) joint {name} from the IK", ylabel=" or ".join(unit + per for unit in units)
        )
    legend(figure, axes)
    return figure


def torques(trace: Trace) -> Figure:
    """Each drive's effort as a share of its limit, above the efforts themselves."""
    (least, greatest), shares = effort_range(trace), effort_shares(trace)
    is_limited = np.isfinite(least) | np.isfinite(greatest)
    limited = bool(is_limited.any())
    figure, axes = panels(1 + limited, 1)
    for j, (joint, style) in enumerate(zip(trace["joint_names"], line_styles(), strict=False)):
        limit = "none"
        if is_limited[j]:
            lower = f"{least[j]:.4g} to " if least[j] != -greatest[j] else ""
            limit = f"{lower}{greatest[j]:.4g} {effort_unit(trace['joint_units'][j])}"
            axes[1].plot(*thinned(trace["t"], 100 * shares[:, j]), **style)
        axes[0].plot(
            *thinned(trace["t"], trace["sim_torque"][:, j]), label=f"{plain(joint)} (limit {limit})", **style
        )
    units = dict.fromkeys(map(effort_unit, trace["joint_units"]))
    axes[0].set(title="a) joint effort in the simulation", ylabel=" or ".join(units))
    if limited:
        for side in (-100, 100):
            axes[1].axhline(side, color="0.35", linewidth=0.8, zorder=1)
        axes[1].set(title="b) against the limits", ylabel="% of limit", ylim=(-112, 112))
    legend(figure, axes)
    return figure


def diagnostics(trace: Trace) -> Figure:
    """The smallest singular value, and the signals of the scheme, the secondary tasks and the robot."""
    recorded = signals(trace)
    names = {signal: level_names([trace], signal.key) for signal in recorded}
    figure, axes = grid(1 + len(names), [*names.values()])
    axes[0].plot(trace["sigma_t"], trace["sigma_min"], label=SOURCE_NAMES["ik"], color=COLOURS[0])
    axes[0].set(title="a) smallest singular value")
    axes[0].set_ylim(bottom=0)
    styles = dict(zip(PREFIX, line_styles(), strict=False))
    for letter, (signal, by_source), panel in zip(
        ascii_lowercase[1:], recorded.items(), axes[1:], strict=False
    ):
        for source, values in by_source.items():
            shown = as_levels(values, trace, signal.key, names[signal])
            panel.plot(*thinned(trace["t"], shown), label=SOURCE_NAMES[source], **styles[source])
        panel.set(title=f"{letter}) {plain(signal.title)}", ylabel=signal.unit)
    legend(figure, axes)
    return figure


def shape(trace: Trace) -> Figure:
    """A flexible arm's bent shape at the end of the run, whole and near the tip."""
    figure = Figure(figsize=(WIDTH, 3.2), layout="constrained")
    axes = list(figure.subplots(1, 2, width_ratios=(3, 2)))
    goal, rigid = trace["desired"][-1, [0, 2], 3], trace["rigid_shape"][-1][:, [0, 2]]
    tips = [rigid[-1]]
    for panel in axes:
        panel.plot(*rigid.T, "o-", color="0.7", markersize=4, label="if the links were rigid")
        for source, style in zip(sources(trace), line_styles(), strict=False):
            points = trace[f"{PREFIX[source]}shape"][-1][:, [0, 2]]
            panel.plot(*points.T, label=SOURCE_NAMES[source], **style)
            tips.append(points[-1])
        if "surface" in trace:
            normal = trace["surface"][-1, 1, [0, 2]]
            foot = goal + (trace["surface"][-1, 0, [0, 2]] - goal) @ normal * normal
            panel.plot(
                *(foot + np.outer([-0.15, 0.15], [normal[1], -normal[0]])).T,
                color=COLOURS[2],
                label="surface",
            )
        panel.plot(*goal, "X", color="black", markersize=7, label="goal")
        panel.set(xlabel="x (m)", ylabel="z (m)")
    half = 1.5 * max(float(np.abs(np.array(tips) - goal).max()), 1e-3)
    axes[0].set(title="a) the arm at the end", xmargin=0.05)
    axes[0].set_aspect("equal", adjustable="datalim")
    axes[1].set(
        title="b) its tip", xlim=goal[0] + [-half, half], ylim=goal[1] + [-half, half], aspect="equal"
    )
    legend(figure, axes)
    return figure


def path(trace: Trace, stop: str = "stopped") -> Figure:
    """The tool's path seen along each axis, to one scale. `stop` names the place where a run ended early."""
    figure = Figure(figsize=(WIDTH, 2.9), layout="constrained")
    axes = list(figure.subplots(1, 3))
    stride = max(1, len(trace["t"]) // 4000)
    reached = trace["desired"][:, :3, 3]
    whole = trace.get("whole_path", reached)
    desired = np.vstack([whole[:: max(1, len(whole) // 4000)], whole[-1]])
    actual = {source: trace[f"{PREFIX[source]}pose"][::stride, :3, 3] for source in sources(trace)}
    everything = np.vstack([desired, *actual.values()])
    middle = (everything.min(axis=0) + everything.max(axis=0)) / 2
    half = 0.56 * max(float(np.ptp(everything, axis=0).max()), 1e-3)
    for panel, view, (i, j) in zip(axes, ("top", "side", "front"), ((0, 1), (0, 2), (1, 2)), strict=True):
        panel.plot(desired[:, i], desired[:, j], color="0.78", linewidth=4, label="desired")
        panel.plot(*desired[-1, [i, j]], "X", color="0.45", markersize=7, label="goal")
        for (source, points), style in zip(actual.items(), line_styles(), strict=False):
            panel.plot(points[:, i], points[:, j], label=SOURCE_NAMES[source], **style)
        panel.plot(*actual["ik"][0, [i, j]], "o", color=COLOURS[-1], markersize=4, label="start")
        if "whole_path" in trace:
            panel.plot(*reached[-1, [i, j]], "x", color=FAULT, markersize=9, markeredgewidth=2, label=stop)
        panel.set(title=f"{view} view", xlabel=f"{'xyz'[i]} (m)", ylabel=f"{'xyz'[j]} (m)", aspect="equal")
        panel.set(xlim=middle[i] + [-half, half], ylim=middle[j] + [-half, half])
        panel.locator_params(nbins=4)
    legend(figure, axes)
    return figure
