"""Results as the terminal shows them."""

import math
import shutil
import sys
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from itertools import zip_longest

from cliklab.analysis.baseline import Change
from cliklab.analysis.explanation import largest_cause
from cliklab.analysis.metrics import STATISTICS, UNITS, Metrics, ending_of, flatten, main_metric
from cliklab.analysis.trace import PREFIX, signals
from cliklab.analysis.verdict import requirement_words
from cliklab.results.record import RunRecord, title_of

_COMPARED = (("position", "peak"), ("position", "final"), ("velocity", "peak"), ("orientation", "peak"))
_MOST_MOVES = 40
# Each column of the table of moves, with its unit, the factor to that, and its format.
_OF_A_MOVE = {
    "start": ("s", 1.0, ".3f"),
    "duration": ("s", 1.0, ".3f"),
    "position_error": ("mm", 1e3, ".4f"),
    "orientation_error": ("deg", 180 / math.pi, ".4f"),
    "clearance": ("mm", 1e3, ".1f"),
    "speed": ("mm/s", 1e3, ".4g"),
    "speed_error": ("%", 100.0, ".2f"),
    "tilt": ("deg", 180 / math.pi, ".2f"),
}
_RANGE = ("least", "peak", "final")


def table(rows: Sequence[Sequence[str]], left: int = 1) -> str:
    """Columns as wide as their cells, the first `left` of them flush left. No cell is ever cut."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    aligned = [str.ljust] * left + [str.rjust] * len(widths)
    lines = (
        "  ".join(align(cell, w) for cell, align, w in zip(row, aligned, widths, strict=False))
        for row in rows
    )
    return "\n".join(line.rstrip() for line in lines)


def number(value: float | str | None, digits: int = 2) -> str:
    return "-" if value is None else value if isinstance(value, str) else f"{value:.{digits}e}"


def _findings(lines: Iterable[str]) -> list[str]:
    width = shutil.get_terminal_size().columns if sys.stdout and sys.stdout.isatty() else 10_000
    return [textwrap.fill(line, width, initial_indent="! ", subsequent_indent="  ") for line in lines]


def _signal_rows(result: RunRecord) -> list[list[str]]:
    return [
        [f"{source}: {signal.label}", *(number(values[name]) for name in _RANGE)]
        for signal in signals(result.trace)
        for source in PREFIX
        if (values := result.metrics.get(source, {}).get(signal.key))
    ]


def _cause_rows(metrics: Metrics) -> list[list[list[str]]]:
    """The largest cause first. Causes can also cancel, so their effects need not add up to the error."""
    if "causes" not in metrics:
        return []
    unit = UNITS[main_metric(flatten(metrics)).split(".")[1]]
    causes = sorted(metrics["causes"].items(), key=lambda cause: -(cause[1]["effect"] or 0.0))
    rows = [
        [name.replace("_", " "), *("diverged" if each is None else number(each) for each in values.values())]
        for name, values in causes
    ]
    heading = f"where the error comes from ({unit})"
    return [[[heading, "its effect, rms", "rms without it", "peak without it"], *rows]]


def run_rows(result: RunRecord) -> list[list[list[str]]]:
    """The table of errors, and that of the signals if there are any."""
    metrics = result.metrics
    columns = [(source, statistic) for source in PREFIX if source in metrics for statistic in STATISTICS]
    rows = [["error", *(f"{source} {statistic}" for source, statistic in columns)]]
    for name in filter(metrics["ik"].__contains__, UNITS):
        values = (number(metrics[source].get(name, {}).get(statistic)) for source, statistic in columns)
        rows.append([f"{name.replace('_', ' ')} ({UNITS[name]})", *values])
    others = _signal_rows(result)
    return [rows, *([[["", *_RANGE], *others]] if others else []), *_cause_rows(metrics)]


def move_rows(metrics: Metrics, most: int) -> list[list[str]]:
    """Under two lines of headings. Of more than so many entries, those that are worst by some column."""
    moves = metrics.get("moves", [])
    columns = [key for key in _OF_A_MOVE if any(each.get(key) is not None for each in moves)]
    shown: Iterable[int] = range(len(moves))
    if len(moves) > most:
        known = {key: [i for i, each in enumerate(moves) if each.get(key) is not None] for key in columns[1:]}
        ranks = (
            sorted(known[key], key=lambda i: moves[i][key] * (1 if key == "clearance" else -1))
            for key in known
        )
        shown = sorted(
            [*dict.fromkeys(i for tier in zip_longest(*ranks) for i in tier if i is not None)][:most]
        )
    rows = [
        [
            f"{i} {moves[i]['name'] or ''}".strip(),
            moves[i]["kind"],
            *(_cell(moves[i].get(key), *_OF_A_MOVE[key][1:]) for key in columns),
        ]
        for i in shown
    ]
    heading = "entry" if len(rows) == len(moves) else f"{len(rows)} worst of {len(moves)} entries"
    titles = [heading, "kind", *(key.replace("_", " ") for key in columns)]
    return [titles, ["", "", *(f"({_OF_A_MOVE[key][0]})" for key in columns)], *rows] if moves else []


def _cell(value: float | None, factor: float, form: str) -> str:
    return "-" if value is None else format(value * factor, form)


def run_table(result: RunRecord) -> str:
    messages = (finding["message"] for finding in result.metrics["findings"])
    metrics = result.metrics
    is_rough = metrics["ik"].get("clearance", {}).get("least", 0.0) < 0 < metrics.get("clearance", 0.0)
    rough = "The IK's own clearance is measured from capsules round the links, and is only a lower bound."
    cause = filter(None, [rough * is_rough, largest_cause(metrics)])
    required = [table(rows)] if len(rows := requirement_rows(result.metrics)) > 1 else []
    return "\n".join(
        [
            title_of(result),
            *map(table, run_rows(result)),
            *([table(moves, left=2)] if (moves := move_rows(metrics, _MOST_MOVES)) else []),
            *required,
            *_findings(messages),
            *cause,
            result.verdict,
        ]
    )


def requirement_rows(metrics: Metrics) -> list[list[str]]:
    """Under a line of headings."""
    rows = (
        [*requirement_words(name, each), "yes" if each["met"] else "no"]
        for name, each in metrics.get("requirements", {}).items()
    )
    return [["requirement", "value", "required", "met"], *rows]


def comparison_rows(results: Mapping[str, RunRecord]) -> tuple[list[list[str]], list[list[str]]]:
    """The errors with a row for each run under two lines of headings, and the signals with a column for each."""
    flat = {label: flatten(result.metrics) for label, result in results.items()}
    known = {name for values in flat.values() for name in values}
    columns = [
        (source, name, statistic)
        for name, statistic in _COMPARED
        for source in PREFIX
        if f"{source}.{name}.{statistic}" in known and (source == "ik" or name != "velocity")
    ]
    errors = [
        ["", "", "", "cycle", *(f"{source} {statistic}" for source, _, statistic in columns)],
        ["", "status", "passes", "time (s)", *(f"{name[:3]} ({UNITS[name]})" for _, name, _ in columns)],
        *(
            [
                label,
                ending_of(results[label].metrics),
                "yes" if results[label].passed else "no",
                "-" if (time := results[label].cycle_time) is None else f"{time:.4g}",
                *(number(values.get(".".join(key))) for key in columns),
            ]
            for label, values in flat.items()
        ),
    ]
    others = []
    for signal in dict.fromkeys(signal for result in results.values() for signal in signals(result.trace)):
        if names := [
            name for source in PREFIX if (name := f"{source}.{signal.key}.{signal.headline}") in known
        ]:
            heading = f"{names[-1].partition('.')[0]} {signal.headline}: {signal.label}"
            others.append([heading, *(number(values.get(names[-1])) for values in flat.values())])
    return errors, [["", *flat], *others] if others else []


def comparison_findings(results: Mapping[str, RunRecord]) -> list[str]:
    messages = []
    for label, result in results.items():
        by_kind: dict[str, list[str]] = {}
        for finding in result.metrics["findings"]:
            by_kind.setdefault(finding["kind"], []).append(finding["message"])
        messages += [
            f"{label}: {first} (And {len(rest)} more of this kind.)" if rest else f"{label}: {first}"
            for first, *rest in by_kind.values()
        ]
        is_unmet = not result.diverged and any(row[-1] == "no" for row in requirement_rows(result.metrics))
        if is_unmet or (result.passed and "passed" not in result.metrics):
            messages.append(f"{label}: {result.verdict}")
    return messages


def comparison_table(results: Mapping[str, RunRecord]) -> str:
    (errors, others), messages = comparison_rows(results), comparison_findings(results)
    return "\n".join([table(errors, left=3), *([table(others)] if others else []), *_findings(messages)])


def changes_table(moved: Sequence[Change]) -> str:
    rows = [["metric", "recorded", "now", "change"]]
    for each in moved:
        values = (
            "cut" if each.is_cut and side != "ok" else number(side, 4) for side in (each.recorded, each.now)
        )
        rows.append([each.name, *values, each.amount])
    return textwrap.indent(table(rows), "  ")
