"""Several runs on shared axes."""

from collections.abc import Callable, Collection, Iterator, Mapping
from string import ascii_lowercase
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from cliklab.analysis.figures import SOURCE_NAMES
from cliklab.analysis.metrics import UNITS, error_norms
from cliklab.analysis.style import legend, line_styles, panels, plain, thinned
from cliklab.analysis.trace import PREFIX, Trace

# Schemes differ by orders of magnitude, so the axes are logarithmic. They reach down this far below the
# smallest peak, and so leave out the rounding noise of a run that has settled.
_DEPTH = 1e-3
_NOISE = 1e-13


def comparison_figures(
    traces: Mapping[str, Trace], diverged: Collection[str], title: str
) -> dict[str, Callable[[], Figure]]:
    return {
        "errors": lambda: errors(traces, diverged, title),
        "motion": lambda: motion(traces, diverged, title),
    }


def _styled(
    traces: Mapping[str, Trace], diverged: Collection[str]
) -> Iterator[tuple[str, Trace, dict[str, Any]]]:
    """Each run with its line's style. A cross marks where one diverged."""
    for (label, trace), style in zip(traces.items(), line_styles(), strict=False):
        style["label"] = plain(label)
        if label in diverged:
            style |= {
                "label": f"{plain(label)} (diverged)",
                "marker": "X",
                "markevery": [-1],
                "markersize": 7,
            }
        yield label, trace, style


def errors(traces: Mapping[str, Trace], diverged: Collection[str], title: str) -> Figure:
    """A row for each error norm, with the IK's beside the simulated one."""
    norms = {label: error_norms(trace) for label, trace in traces.items()}
    columns = [source for source in PREFIX if any(source in each for each in norms.values())]
    rows = [name for name in UNITS if any(name in each["ik"] for each in norms.values())]
    figure, axes = panels(len(rows), len(columns), row_height=2.0 if len(rows) < 3 else 1.7, sharey="row")
    for row, name in enumerate(rows):
        peaks = []
        for column, source in enumerate(columns):
            panel = axes[row * len(columns) + column]
            for label, trace, style in _styled(traces, diverged):
                if name not in norms[label].get(source, {}):
                    continue
                t, norm = thinned(trace["t"], np.maximum(norms[label][source][name], _NOISE / 10))
                panel.plot(t, norm, **style)
                peaks.append(norm.max())
            panel.set(
                title=f"{ascii_lowercase[row]}) {name.replace('_', ' ')}, {SOURCE_NAMES[source]}",
                yscale="log",
            )
        first = axes[row * len(columns)]
        first.set(ylabel=f"error norm ({UNITS[name]})")
        visible = [peak for peak in peaks if peak > 10 * _NOISE] or [10 * _NOISE]
        first.set_ylim(max(_DEPTH * min(visible), _NOISE), 3 * max(visible))
    figure.suptitle(plain(title), wrap=True)
    legend(figure, axes)
    return figure


def motion(traces: Mapping[str, Trace], diverged: Collection[str], title: str) -> Figure:
    """What each run asks of the joints."""
    figure, axes = panels(1, 1, row_height=2.4)
    for _, trace, style in _styled(traces, diverged):
        axes[0].plot(*thinned(trace["t"], np.linalg.norm(trace["dq"], axis=1)), **style)
    axes[0].set(title="joint speed", ylabel="norm (rad/s)")
    figure.suptitle(plain(title), wrap=True)
    legend(figure, axes)
    return figure
