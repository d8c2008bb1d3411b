"""The report's zoomable plots, for plotly.js. Its script comes from the installed plotly package."""

import importlib.util
import math
from collections.abc import Iterator, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cliklab.analysis.colours import FAULT, colour
from cliklab.analysis.levels import as_levels, level_names
from cliklab.analysis.marks import Mark, labels
from cliklab.analysis.metrics import NOISE, UNITS, error_norms, log_range
from cliklab.analysis.report import page
from cliklab.analysis.trace import PREFIX, SOURCE_NAMES, Trace, effort_range, effort_shares, signals, thinned
from cliklab.core.arrays import Matrix, Vector
from cliklab.core.units import effort_unit

_MOST_POINTS = 100_000  # on the whole page
_NAMED_MOVES = 14
_SPEED = "the tool's speed (mm/s)"
_HANDS = (
    "Drag to zoom in time (sideways on a touch screen), double-click to reset, click a name to hide its line."
)


class Line(NamedTuple):
    label: str
    colour: str
    dashed: bool
    t: Vector
    values: Vector


class Chart(NamedTuple):
    title: str
    lines: list[Line]
    logarithmic: bool = False
    names: Sequence[str] = ()  # of the values 0, 1, ..., where they count something
    limit: float | None = None  # drawn as a level line


def charts(traces: Mapping[str, Trace], marks: Sequence[Mark]) -> str:
    found = [chart for chart in (_of_one if len(traces) == 1 else _of_many)(traces) if chart.lines]
    points = min(max(_MOST_POINTS // sum(len(chart.lines) for chart in found), 200), 4000)
    spec = importlib.util.find_spec("plotly")
    assert spec is not None and spec.origin is not None
    library = (Path(spec.origin).parent / "package_data/plotly.min.js").read_text(encoding="utf-8")
    findings = _findings(marks, max(trace["t"][-1] for trace in traces.values()), len(traces) == 1)
    return (
        page.paragraph("A dotted line marks where a finding begins." * bool(marks), "note")
        + page.paragraph(_HANDS, "note hands")
        + '<div class="charts">'
        + '<div class="chart"></div>' * len(found)
        + "</div>"
        + page.data("chart-data", [_spec(chart, points, findings) for chart in found])
        + page.script(library)
        + page.script(page.asset("charts.js"))
    )


def _error_title(name: str) -> str:
    return f"{name.replace('_', ' ')} error ({UNITS[name]})"


def _of_one(traces: Mapping[str, Trace]) -> Iterator[Chart]:
    (trace,) = traces.values()
    norms = error_norms(trace)
    plotted = {_error_title(name): {source: norms[source][name] for source in norms} for name in norms["ik"]}
    names = {}
    for signal, by_source in signals(trace).items():
        names[signal.label] = levels = level_names([trace], signal.key)
        plotted[signal.label] = {
            source: as_levels(values, trace, signal.key, levels) for source, values in by_source.items()
        }
    if "move_names" in trace:
        plotted = {_SPEED: {source: 1e3 * trace[f"{PREFIX[source]}tool_speed"] for source in norms}} | plotted
        yield _of_moves(trace)
    for title, by_source in plotted.items():
        lines = [
            Line(SOURCE_NAMES[source], colour(source == "sim"), source == "sim", trace["t"], values)
            for source, values in by_source.items()
        ]
        yield Chart(title, lines, names=names.get(title, ()))
    yield from _of_joints(trace)


def _of_moves(trace: Trace) -> Chart:
    """A level for each entry, with its name if there are few."""
    rows = enumerate(zip(trace["move_names"].tolist(), trace["move_kinds"].tolist(), strict=True))
    names = [f"{index} {name or kind}" for index, (name, kind) in rows]
    line = Line("entry", colour(0), False, trace["t"], trace["move"].astype(float))
    return Chart("the program's entry", [line], names=names * (len(names) <= _NAMED_MOVES))


def _of_joints(trace: Trace) -> Iterator[Chart]:
    """How much of each joint's limits the run uses. Where no effort has a limit, the efforts themselves."""

    def lines(values: Matrix, limits: Vector) -> list[Line]:
        return [
            Line(str(trace["joint_names"][j]), colour(j), j % 2 == 1, trace["t"], values[:, j])
            for j in np.flatnonzero(np.isfinite(limits)).tolist()
        ]

    speeds = np.abs(trace["dq"]) / trace["max_speed"]
    yield Chart("joint speed, IK (% of limit)", lines(100 * speeds, trace["max_speed"]), limit=100)
    if "sim_torque" not in trace:
        return
    tighter = np.abs(effort_range(trace)).min(axis=0)
    if shares := lines(100 * np.abs(effort_shares(trace)), tighter):
        yield Chart("joint effort, simulated (% of limit)", shares, limit=100)
    else:
        units = " or ".join(dict.fromkeys(map(effort_unit, trace["joint_units"])))
        yield Chart(f"joint effort, simulated ({units})", lines(trace["sim_torque"], np.zeros(len(tighter))))


def _of_many(traces: Mapping[str, Trace]) -> Iterator[Chart]:
    def lines(values: Mapping[str, Vector | None]) -> list[Line]:
        return [
            Line(label, colour(i), i % 2 == 1, traces[label]["t"], each)
            for i, (label, each) in enumerate(values.items())
            if each is not None
        ]

    norms = {label: error_norms(trace) for label, trace in traces.items()}
    for name in UNITS:
        for source in PREFIX:
            values = {label: each.get(source, {}).get(name) for label, each in norms.items()}
            yield Chart(f"{_error_title(name)}, {SOURCE_NAMES[source]}", lines(values), logarithmic=True)
    speeds = {
        label: 1e3 * each.get("sim_tool_speed", each["tool_speed"]) if "move_names" in each else None
        for label, each in traces.items()
    }
    yield Chart(_SPEED, lines(speeds))
    recorded = {label: signals(trace) for label, trace in traces.items()}
    for signal in dict.fromkeys(signal for each in recorded.values() for signal in each):
        names = level_names(traces.values(), signal.key)
        last = {
            label: as_levels([*each[signal].values()][-1], traces[label], signal.key, names)
            if signal in each
            else None
            for label, each in recorded.items()
        }
        yield Chart(signal.label, lines(last), names=names)


def _findings(marks: Sequence[Mark], span: float, is_one_run: bool) -> dict[str, list[dict[str, Any]]]:
    """Plotly's shapes and annotations for the marks."""
    across = {"type": "line", "yref": "paper", "y0": 0, "y1": 1}
    shapes = [
        across
        | {
            "x0": t,
            "x1": t,
            "line": {"color": FAULT if is_one_run else colour(run), "width": 1.5, "dash": "dot"},
        }
        for t, _, run in marks
    ]
    upright = {
        "yref": "paper",
        "y": 1,
        "yanchor": "top",
        "textangle": -90,
        "showarrow": False,
        "borderpad": 0,
    }
    look = {"font": {"color": FAULT, "size": 11}, "bgcolor": "rgba(255,255,255,0.7)"}
    annotations = [
        upright | look | {"x": t, "text": text, "xanchor": "right" if t > 0.94 * span else "left"}
        for t, text in labels(marks, span)
    ]
    return {"shapes": shapes, "annotations": annotations}


def _spec(chart: Chart, points: int, findings: Mapping[str, list[dict[str, Any]]]) -> dict[str, Any]:
    """Plotly reads some tags in a text, so each is escaped once more."""
    data = []
    for line in chart.lines:
        t, values = thinned(line.t, np.nan_to_num(line.values), points)
        values = np.maximum(values, NOISE / 10) if chart.logarithmic else values
        data.append(
            {
                "x": t.round(9).tolist(),
                "y": [float(f"{value:.5g}") for value in values.clip(-1e30, 1e30).tolist()],
                "name": escape(line.label, quote=False),
                "mode": "lines",
                "line": {"color": line.colour, "width": 1.7, "dash": "5px,2px" if line.dashed else "solid"},
            }
        )
    vertical: dict[str, Any] = {"exponentformat": "e", "hoverformat": ".3e", "automargin": True}
    if chart.logarithmic:
        limits = log_range([max(line["y"]) for line in data])
        vertical |= {
            "type": "log",
            "tickformat": ".0e",
            "minorloglabels": "none",
            "range": [math.log10(limit) for limit in limits],
        }
    if chart.names:
        ticks = [escape(name, quote=False) for name in chart.names]
        vertical |= {
            "tickvals": list(range(len(ticks))),
            "ticktext": ticks,
            "tickfont": {"size": 11},
            "zeroline": False,
        }
    shapes = findings["shapes"]
    if chart.limit:
        level = {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": chart.limit, "y1": chart.limit}
        shapes = [*shapes, level | {"line": {"color": "#5b6470", "width": 1}, "layer": "below"}]
    layout = {
        "title": {"text": escape(chart.title, quote=False), "x": 0, "font": {"size": 13}},
        "margin": {"l": 55, "r": 10, "t": 40, "b": 10},
        "xaxis": {"ticksuffix": " s", "automargin": True, "tickangle": 0},
        "yaxis": vertical,
        "showlegend": True,
        "legend": {
            "orientation": "h",
            "x": 0,
            "xref": "container",
            "y": 0,
            "yref": "container",
            "yanchor": "bottom",
            "maxheight": 10_000,
        },
        "shapes": shapes,
        "annotations": findings["annotations"],
    }
    return {"data": data, "layout": layout}
