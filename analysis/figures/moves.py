"""A program's moves on a time line, above the tool's speed."""

import itertools
from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from cliklab.analysis.colours import COLOURS
from cliklab.analysis.figures.style import WIDTH, line_styles, panels, plain
from cliklab.analysis.trace import PREFIX, SOURCE_NAMES, Trace, signals, sources, thinned
from cliklab.core.arrays import true_runs

_COLOURS = dict(zip(("line", "arc", "file", "free", "joint"), COLOURS, strict=False))
_COLOURS |= {"wait": "0.75", "pick": "0.15", "place": "0.4"}
_LETTERS = 14 * WIDTH  # about as many as fit across the panel
_MOST_EDGES = 200


def _bars(panel: Axes, row: int, spans: list[tuple[float, float]], colours: list[str] | str) -> None:
    edge = 0.6 * (len(spans) < _MOST_EDGES)
    panel.broken_barh(spans, (row - 0.38, 0.76), facecolors=colours, edgecolor="white", linewidth=edge)


def _label(panel: Axes, row: int, span: tuple[float, float], texts: Iterable[str], colour: str) -> None:
    """Writes on a bar the first of the texts that fits."""
    begin, length = span
    if text := next(
        (each for each in texts if 0 < len(each) < _LETTERS * length / panel.get_xlim()[1] - 0.5), ""
    ):
        panel.text(begin + length / 2, row, plain(text), ha="center", va="center", color=colour, fontsize=8)


def _time_line(panel: Axes, trace: Trace) -> list[Patch]:
    """A row for the moves, one for each part while it is held, and one for each signal while it is not zero."""
    t, kinds = trace["t"], trace["move_kinds"].tolist()
    panel.set_xlim(0, t[-1])
    spans = [(begin, end - begin) for begin, end in trace["move_times"].tolist()]
    _bars(panel, 0, spans, [_COLOURS.get(kind, "0.75") for kind in kinds])
    for index, (name, (begin, length)) in enumerate(zip(trace["move_names"].tolist(), spans, strict=True)):
        _label(panel, 0, (begin, length), (name, str(index)), "black" if kinds[index] == "wait" else "white")
    rows = {
        each.title: values["ik"] for each, values in signals(trace).items() if each.key.startswith("signal_")
    }
    if "scene_held" in trace:
        held = trace["scene_held"][np.searchsorted(trace["scene_t"], t, side="right") - 1]
        rows["a part is held"] = np.asarray(held.any(axis=1))
    for row, values in enumerate(rows.values(), 1):
        edges = [0, *(np.flatnonzero(np.diff(values)) + 1), len(t) - 1]
        levels = {(t[a], t[b] - t[a]): values[a] for a, b in itertools.pairwise(edges) if values[a]}
        _bars(panel, row, [*levels], "0.45")
        for span, value in levels.items() if set(levels.values()) != {1} else ():
            _label(panel, row, span, [f"{value:g}"], "white")
    panel.set_yticks(range(1 + len(rows)), ["moves", *map(plain, rows)])
    panel.set(title="a) the program", ylim=(len(rows) + 0.5, -0.5))
    panel.grid(False)
    return [Patch(color=colour, label=kind) for kind, colour in _COLOURS.items() if kind in kinds]


def moves(trace: Trace) -> Figure:
    t, wanted, is_steady = trace["t"], trace["wanted_speed"], trace["is_steady"]
    rows = 1 + sum(each.key.startswith("signal_") for each in signals(trace)) + ("scene_held" in trace)
    heights = [0.3 + 0.28 * rows, 1.7, *[1.7] * bool(is_steady.any())]
    figure, axes = panels(len(heights), 1, sum(heights) / len(heights) + 0.15, height_ratios=heights)
    patches = _time_line(axes[0], trace)
    for source, style in zip(sources(trace), line_styles(), strict=False):
        speed = trace[f"{PREFIX[source]}tool_speed"]
        axes[1].plot(*thinned(t, 1e3 * speed), label=SOURCE_NAMES[source], **style)
        for first, end in true_runs(is_steady).tolist()[:_MOST_EDGES]:
            axes[2].plot(*thinned(t[first:end], 100 * (speed[first:end] / wanted[first:end] - 1)), **style)
    axes[1].set(title="b) the tool's speed", ylabel="mm/s")
    axes[1].set_ylim(bottom=0)
    if is_steady.any():
        low, high = axes[2].get_ylim()
        axes[2].set(title="c) where it is to be steady, against the speed that is asked for", ylabel="%")
        axes[2].set_ylim(min(low, -1.0), max(high, 1.0))
    figure.legend(handles=[*patches, *axes[1].get_lines()], loc="outside lower center", ncols=8)
    return figure
