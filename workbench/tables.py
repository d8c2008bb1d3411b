"""Results as the terminal shows them."""

import shutil
import sys
import textwrap
from collections.abc import Iterable, Mapping, Sequence

from cliklab.analysis.baseline import Change
from cliklab.analysis.metrics import STATISTICS, UNITS, Metrics, flatten
from cliklab.analysis.trace import PREFIX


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


def run_table(metrics: Metrics) -> str:
    columns = [(source, statistic) for source in PREFIX if source in metrics for statistic in STATISTICS]
    rows = [["error", *(f"{source} {statistic}" for source, statistic in columns)]]
    for name in metrics["ik"]:
        values = (_number(metrics[source].get(name, {}).get(statistic)) for source, statistic in columns)
        rows.append([f"{name.replace('_', ' ')} ({UNITS[name]})", *values])
    return "\n".join([table(rows), *_findings(finding["message"] for finding in metrics["findings"])])


def comparison_table(runs: Mapping[str, Metrics]) -> str:
    flat = {label: flatten(metrics) for label, metrics in runs.items()}
    wanted = [("position", "peak"), ("position", "final"), ("velocity", "peak"), ("orientation", "peak")]
    columns = [
        (source, name, statistic)
        for name, statistic in wanted
        for source in PREFIX
        if any(f"{source}.{name}.{statistic}" in values for values in flat.values())
        and (source == "ik" or statistic == "peak")
    ]
    rows = [
        ["", "", *(f"{source} {statistic}" for source, _, statistic in columns)],
        ["", "status", *(f"{name[:3]} ({UNITS[name]})" for _, name, _ in columns)],
    ]
    for label, values in flat.items():
        rows.append([label, runs[label]["status"], *(_number(values.get(".".join(key))) for key in columns)])
    messages = []
    for label, metrics in runs.items():
        first = {finding["kind"]: finding["message"] for finding in reversed(metrics["findings"])}
        messages += [f"{label}: {message}" for message in reversed(first.values())]
    return "\n".join([table(rows, left=2), *_findings(messages)])


def changes_table(moved: Sequence[Change]) -> str:
    rows = [["metric", "recorded", "now", "change"]]
    rows += [[each.name, _number(each.recorded, 4), _number(each.now, 4), each.amount] for each in moved]
    return textwrap.indent(table(rows), "  ")
