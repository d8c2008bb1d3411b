"""One metric over a sweep: curves, maps and spread."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from cliklab.analysis.colours import COLOURS
from cliklab.analysis.figures.style import WIDTH, line_styles, plain
from cliklab.analysis.metrics import NOISE, UNITS
from cliklab.core.arrays import Array, Vector

Value = float | int | str
_MOST_PANELS, _MOST_LINES, _MOST_TICKS = 6, 7, 9
_DIVERGED: dict[str, Any] = {"facecolor": "#f6d5c0", "edgecolor": COLOURS[1], "hatch": "xxx", "linewidth": 0}


def _text(value: Value) -> str:
    return plain(value[:30]) if isinstance(value, str) else f"{float(f'{value:.3g}'):g}"


def _spans_decades(values: Array) -> bool:
    return bool(values.size and values.min() > 0 and values.max() >= 20 * values.min())


def _panels(count: int) -> tuple[Figure, list[Axes]]:
    columns = min(count, 2)
    rows = -(-count // columns)
    figure = Figure(figsize=(WIDTH, 4.2 if count == 1 else 3.0 * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, i + 1) for i in range(count)]


def _ticks(axis: Any, values: Sequence[Value]) -> None:
    places = range(0, len(values), -(-len(values) // _MOST_TICKS))
    slanted = axis.axis_name == "x" and max(len(_text(values[i])) for i in places) > 4
    axis.set_ticks(
        places, [_text(values[i]) for i in places], **({"rotation": 30, "ha": "right"} if slanted else {})
    )


def _crosses(panel: Axes, x: Vector, colour: str) -> None:
    """For runs that stopped: above the panel, in a row for each line."""
    if len(x):
        height = 1.02 + 0.025 * sum(line.get_marker() == "X" for line in panel.get_lines())
        place = panel.get_xaxis_transform()
        panel.plot(
            x, np.full(len(x), height), "X", color=colour, markersize=4, clip_on=False, transform=place
        )


class Sweep:
    """`values` has one for each run, the draws changing fastest: infinity where it stopped, NaN where it failed.

    `stopped` says how those runs ended.
    """

    def __init__(
        self,
        listed: Mapping[str, Sequence[Value]],
        drawn: Mapping[str, Vector],
        values: Vector,
        metric: str,
        stopped: str,
    ) -> None:
        self.stopped = stopped
        self.listed = {key: each for key, each in listed.items() if len(each) > 1}
        self.drawn, unit = drawn, UNITS.get(metric.split(".")[1])
        self.label = f"{metric} ({unit})" if unit else plain(metric)
        self.values = (np.maximum(values, NOISE) if unit else values).reshape(
            *map(len, self.listed.values()), -1
        )
        self.scale = "log" if _spans_decades(self.values[np.isfinite(self.values)]) else "linear"

    def figures(self) -> dict[str, Callable[[], Figure]]:
        wanted = {"maps": len(self.listed) > 1, "curves": bool(self.listed), "spread": bool(self.drawn)}
        return {name: getattr(self, name) for name in wanted if wanted[name]}

    def curves(self) -> Figure:
        figure, axes = _panels(min(len(self.listed), _MOST_PANELS))
        for i, ((key, values), panel) in enumerate(zip(self.listed.items(), axes, strict=False)):
            named = any(isinstance(value, str) for value in values)
            x = np.array(range(len(values)) if named else values, dtype=float)
            order = np.argsort(x)
            for (label, runs), style in zip(self._lines(i), line_styles(), strict=False):
                ended = np.ma.masked_invalid(runs[order])
                middle = [np.median(each.compressed()) if each.count() else np.nan for each in ended]
                style |= {"linestyle": ""} if named else {}
                panel.plot(x[order], middle, marker="o", markersize=3, label=label, **style)
                if runs.shape[1] > 1:
                    panel.vlines(
                        x[order],
                        ended.min(axis=1),
                        ended.max(axis=1),
                        color=style["color"],
                        alpha=0.35,
                        linewidth=3,
                    )
                lost = x[np.isinf(runs).any(axis=1)]
                _crosses(panel, lost, style["color"])
            xscale = "log" if _spans_decades(x) else "linear"
            panel.set(xlabel=plain(key), ylabel=self.label, yscale=self.scale, xscale=xscale)
            panel.margins(x=0.05)
            if named:
                _ticks(panel.xaxis, values)
            if panel.get_legend_handles_labels()[1]:
                panel.legend(fontsize=7)
        notes = [f"a cross at the top: {self.stopped}"] if np.isinf(self.values).any() else []
        if len(self.listed) > 2 or self.drawn:
            notes.append("median and range over the other keys")
        figure.suptitle("; ".join(notes), fontsize=8, color="0.35")
        return figure

    def _lines(self, axis: int) -> Iterator[tuple[str, Array]]:
        """For a few values of the next key: all the runs at each value of this one."""
        keys, count = list(self.listed), self.values.shape[axis]
        if len(keys) == 1:
            yield "", self.values
            return
        other = (axis + 1) % len(keys)
        values = self.listed[keys[other]]
        for j in np.unique(np.linspace(0, len(values) - 1, _MOST_LINES).round().astype(int)):
            runs = np.moveaxis(self.values, (other, axis), (0, 1))[j]
            yield f"{plain(keys[other])} = {_text(values[j])}", runs.reshape(count, -1)

    def maps(self) -> Figure:
        keys = list(self.listed)
        pairs = list(itertools.combinations(range(len(keys)), 2))[:_MOST_PANELS]
        figure, axes = _panels(len(pairs))
        ended = self.values[np.isfinite(self.values)]
        limits = (ended.min(), ended.max()) if ended.size else (0, 1)
        norm = (LogNorm if self.scale == "log" else Normalize)(*limits)
        for (i, j), panel in zip(pairs, axes, strict=True):
            runs = np.moveaxis(self.values, (j, i), (0, 1))
            worst = np.fmax.reduce(runs.reshape(*runs.shape[:2], -1), axis=2)
            x, y = (np.arange(count + 1) - 0.5 for count in worst.shape[::-1])
            mesh = panel.pcolormesh(x, y, np.ma.masked_invalid(worst), norm=norm, cmap="viridis_r")
            rows, columns = np.nonzero(np.isinf(worst))
            panel.bar(columns, 1, width=1, bottom=rows - 0.5, **_DIVERGED)
            panel.set(xlabel=plain(keys[i]), ylabel=plain(keys[j]), xlim=x[[0, -1]], ylim=y[[0, -1]])
            panel.grid(False)
            _ticks(panel.xaxis, self.listed[keys[i]])
            _ticks(panel.yaxis, self.listed[keys[j]])
        label = f"{self.label}, worst of the other keys" if runs[0, 0].size > 1 else self.label
        figure.colorbar(mesh, ax=axes, label=label)
        marks = [Patch(label=self.stopped, **_DIVERGED)] if np.isinf(self.values).any() else []
        if np.isnan(self.values).any():
            marks.append(Patch(label="failed", facecolor="white", edgecolor="0.5"))
        if marks:
            figure.legend(handles=marks, loc="outside lower center", ncols=2)
        return figure

    def spread(self) -> Figure:
        """The share of the draws that stay under each error, and the error against each drawn key."""
        figure, (first, *others) = _panels(min(1 + len(self.drawn), _MOST_PANELS))
        groups = self.values.reshape(-1, self.values.shape[-1])
        names = [", ".join(map(_text, each)) for each in itertools.product(*self.listed.values())]
        shown = np.unique(np.linspace(0, len(groups) - 1, _MOST_LINES).round().astype(int))
        for i, style in zip(shown, line_styles(), strict=False):
            kept = np.isfinite(groups[i])
            ordered = np.sort(groups[i][kept])
            first.step(
                ordered,
                100 * np.arange(1, len(ordered) + 1) / len(kept),
                where="post",
                label=names[i],
                **style,
            )
            for draws, panel in zip(self.drawn.values(), others, strict=False):
                panel.plot(draws[kept], groups[i][kept], ".", color=style["color"])
                lost = draws[np.isinf(groups[i])]
                _crosses(panel, lost, style["color"])
        first.set(xlabel=self.label, ylabel="% of the draws below", xscale=self.scale, ylim=(0, 102))
        if self.listed:
            first.legend(title=plain(", ".join(self.listed)), fontsize=7, title_fontsize=7)
        for (key, draws), panel in zip(self.drawn.items(), others, strict=False):
            xscale = "log" if draws.min() > 0 and np.median(draws) < draws.max() / 10 else "linear"
            panel.set(xlabel=plain(key), ylabel=self.label, yscale=self.scale, xscale=xscale)
            panel.margins(x=0.05)
        return figure
