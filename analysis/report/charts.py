"""The report's zoomable plots, for plotly.js. Its script comes from the installed plotly package."""

import importlib.util
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cliklab.analysis.colours import colour
from cliklab.analysis.metrics import NOISE, UNITS, error_norms, log_range
from cliklab.analysis.report import page
from cliklab.analysis.trace import PREFIX, SOURCE_NAMES, Trace, signals, thinned
from cliklab.core.arrays import Vector
from cliklab.core.signals import Signal

_MOST_POINTS = 100_000  # on the whole page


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


def charts(traces: Mapping[str, Trace]) -> str:
    found = [chart for chart in (_of_one if len(traces) == 1 else _of_many)(traces) if chart.lines]
    points = min(max(_MOST_POINTS // sum(len(chart.lines) for chart in found), 200), 4000)
    spec = importlib.util.find_spec("plotly")
    assert spec is not None and spec.origin is not None
    library = (Path(spec.origin).parent / "package_data/plotly.min.js").read_text(encoding="utf-8")
    return (
        page.paragraph("Drag to zoom, double-click to reset, click a name to hide its line.", "note")
        + '<div class="charts">'
        + '<div class="chart"></div>' * len(found)
        + "</div>"
        + page.data("chart-data", [_spec(chart, points) for chart in found])
        + page.script(library)
        + page.script(page.asset("charts.js"))
    )


def _error_title(name: str) -> str:
    return f"{name.replace('_', ' ')} error ({UNITS[name]})"


def _names(traces: Iterable[Trace], signal: Signal) -> Sequence[str]:
    key = f"{signal.key}_names"
    return next((trace[key].tolist() for trace in traces if key in trace), ())


def _of_one(traces: Mapping[str, Trace]) -> Iterator[Chart]:
    (trace,) = traces.values()
    norms = error_norms(trace)
    plotted = {_error_title(name): {source: norms[source][name] for source in norms} for name in norms["ik"]}
    plotted |= {signal.label: by_source for signal, by_source in signals(trace).items()}
    names = {signal.label: _names([trace], signal) for signal in signals(trace)}
    for title, by_source in plotted.items():
        lines = [
            Line(SOURCE_NAMES[source], colour(source == "sim"), source == "sim", trace["t"], values)
            for source, values in by_source.items()
        ]
        yield Chart(title, lines, names=names.get(title, ()))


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
    recorded = {label: signals(trace) for label, trace in traces.items()}
    for signal in dict.fromkeys(signal for each in recorded.values() for signal in each):
        last = {label: [None, *each.get(signal, {}).values()][-1] for label, each in recorded.items()}
        yield Chart(signal.label, lines(last), names=_names(traces.values(), signal))


def _spec(chart: Chart, points: int) -> dict[str, Any]:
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
    vertical: dict[str, Any] = {"exponentformat": "e", "hoverformat": ".3e"}
    if chart.logarithmic:
        limits = log_range([max(line["y"]) for line in data])
        vertical |= {"type": "log", "range": [math.log10(limit) for limit in limits]}
    if chart.names:
        ticks = [escape(name, quote=False) for name in chart.names]
        vertical |= {"tickvals": list(range(len(ticks))), "ticktext": ticks, "automargin": True}
    layout = {
        "title": {"text": escape(chart.title, quote=False), "x": 0, "font": {"size": 14}},
        "margin": {"l": 55, "r": 10, "t": 45, "b": 10},
        "xaxis": {"ticksuffix": " s", "automargin": True},
        "yaxis": vertical,
        "showlegend": True,
        "legend": {"orientation": "h", "y": -0.14},
    }
    return {"data": data, "layout": layout}
