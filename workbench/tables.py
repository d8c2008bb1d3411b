"""Results as the terminal shows them."""

import shutil
import sys
import textwrap
from collections.abc import Iterable, Mapping, Sequence

from cliklab.analysis.baseline import Change
from cliklab.analysis.metrics import STATISTICS, UNITS, flatten
from cliklab.analysis.trace import PREFIX, signals
from cliklab.result import Result

_RANGE = ("least", "peak", "final")


def table(rows: Sequence[Sequence[str]], left: int = 1) -> str:
    """Columns as wide as their cells, the first `left` of them flush left. No cell is ever cut."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    cells = [
        [
            cell.ljust(w) if i < left else cell.rjust(w)
            for i, (cell, w) in enumerate(zip(row, widths, strict=True))
        ]
        for row in rows
    ]
    return "\n".join("  ".join(row).rstrip() for row in cells)


def _number(value: float | str | None, digits: int = 2) -> str:
    return "-" if value is None else value if isinstance(value, str) else f"{value:.{digits}e}"


def _findings(lines: Iterable[str]) -> list[str]:
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else 10_000
    return [textwrap.fill(line, width, initial_indent="! ", subsequent_indent="  ") for line in lines]


def _signal_rows(result: Result) -> list[list[str]]:
    return [
        [
            f"{source}: {signal.title}{signal.unit and f' ({signal.unit})'}",
            *(_number(figures[name]) for name in _RANGE),
        ]
        for signal in signals(result.trace)
        for source in PREFIX
        if (figures := result.metrics.get(source, {}).get(signal.key))
    ]


def run_table(result: Result) -> str:
    metrics = result.metrics
    columns = [(source, statistic) for source in PREFIX if source in metrics for statistic in STATISTICS]
    rows = [["error", *(f"{source} {statistic}" for source, statistic in columns)]]
    for name in filter(metrics["ik"].__contains__, UNITS):
        values = (_number(metrics[source].get(name, {}).get(statistic)) for source, statistic in columns)
        rows.append([f"{name.replace('_', ' ')} ({UNITS[name]})", *values])
    parts = [result.title, table(rows)]
    if others := _signal_rows(result):
        parts.append(table([["", *_RANGE], *others]))
    return "\n".join([*parts, *_findings(finding["message"] for finding in metrics["findings"])])


def comparison_columns(results: Mapping[str, Result]) -> list[dict[str, tuple[str, str]]]:
    """The metrics that a comparison shows, errors and then signals, each with the two lines of its heading."""
    wanted = [("position", "peak"), ("position", "final"), ("velocity", "peak"), ("orientation", "peak")]
    errors = {
        f"{source}.{name}.{statistic}": (f"{source} {statistic}", f"{name[:3]} ({UNITS[name]})")
        for name, statistic in wanted
        for source in PREFIX
        if source == "ik" or statistic == "peak"
    }
    others = {
        f"{source}.{signal.key}.{signal.headline}": (
            f"{source} {signal.headline}",
            signal.key + (signal.unit and f" ({signal.unit})"),
        )
        for result in results.values()
        for signal in signals(result.trace)
        for source in PREFIX
    }
    known = {name for result in results.values() for name in flatten(result.metrics)}
    return [{name: heading for name, heading in group.items() if name in known} for group in (errors, others)]


def comparison_table(results: Mapping[str, Result]) -> str:
    flat = {label: flatten(result.metrics) for label, result in results.items()}
    parts: list[str] = []
    for columns in filter(None, comparison_columns(results)):
        rows = [
            ["", status, *(heading[i] for heading in columns.values())]
            for i, status in enumerate(("", "status"))
        ]
        for label, values in flat.items():
            rows.append(
                [label, results[label].metrics["status"], *(_number(values.get(name)) for name in columns)]
            )
        parts.append(table([row[:1] + row[2:] for row in rows]) if parts else table(rows, left=2))
    messages = []
    for label, result in results.items():
        first = {finding["kind"]: finding["message"] for finding in reversed(result.metrics["findings"])}
        messages += [f"{label}: {message}" for message in reversed(first.values())]
    return "\n".join([*parts, *_findings(messages)])


def changes_table(moved: Sequence[Change]) -> str:
    rows = [["metric", "recorded", "now", "change"]]
    rows += [[each.name, _number(each.recorded, 4), _number(each.now, 4), each.amount] for each in moved]
    return textwrap.indent(table(rows), "  ")
