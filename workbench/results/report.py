"""`report.html` with the figures beside it, for a run or a comparison, and a result's look in a notebook."""

import inspect
import platform
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from cliklab.analysis import verdict
from cliklab.analysis.explanation import largest_cause
from cliklab.analysis.marks import marks_of
from cliklab.analysis.report import page
from cliklab.analysis.report.charts import charts
from cliklab.analysis.report.replay import replay
from cliklab.analysis.report.scene import scene_of
from cliklab.analysis.standings import Standings
from cliklab.results import tables
from cliklab.results.folder import write_new
from cliklab.results.forking import share
from cliklab.results.formats import REPORT, yaml_text
from cliklab.results.record import RunRecord, title_of
from cliklab.results.shown import Drawings
from cliklab.results.workcells import workcells_of
from cliklab.scenario.registry import SCHEMES

_PACKAGES = ("cliklab", "pybullet", "pybullet-arm64", "numpy", "numba", "scipy")
_MOST_POSES = 25_000  # of all bodies in all frames of the replay
_MOST_MOVES = 300
_TWO_ERRORS = "ik is the desired motion against the model at the IK's joint values; sim, against what PyBullet measured."
FIGURES = (
    "<!--figures-->"  # where `write_report` puts them. A user's text is escaped, and so cannot hold this.
)


def write_report(folder: Path, html: Callable[[], str], drawings: Drawings, formats: Sequence[str]) -> None:
    """Write the figures, and the page that shows them. The rest of the page is made while they are drawn."""
    from cliklab.analysis.figures import style  # loads Matplotlib

    draft = folder / f".{REPORT}"
    try:
        share([*style.jobs(drawings, folder, formats), lambda: draft.write_bytes(html().encode())])
        figures = (page.figure((folder / f"{name}.png").read_bytes(), name) for name in drawings)
        whole = draft.read_bytes().replace(FIGURES.encode(), page.section("Figures", *figures).encode())
    finally:
        draft.unlink(missing_ok=True)
    write_new(folder / REPORT, whole, force=True)


def versions() -> str:
    listed = []
    for name in _PACKAGES:
        with suppress(PackageNotFoundError):  # PyBullet comes under either name
            listed.append(f"{name} {version(name)}")
    return page.section(
        "Versions", page.paragraph(f"{', '.join(listed)}, Python {platform.python_version()}")
    )


def run_summary(result: RunRecord) -> list[str]:
    """The verdict, the findings and the metrics."""
    metrics = result.metrics
    required = tables.requirement_rows(metrics)
    return [
        page.verdict(result.verdict, not result.passed)
        + page.table(required if len(required) > 1 else [])
        + page.paragraph("" if result.diverged else verdict.of_run(metrics))
        + page.paragraph(largest_cause(metrics)),
        page.bullets(finding["message"] for finding in metrics["findings"]),
        "".join(map(page.table, tables.run_rows(result))),
    ]


def run_report(result: RunRecord) -> str:
    return _report(title_of(result), {result.name: result}, *run_summary(result))


def _verdicts(results: Mapping[str, RunRecord]) -> str:
    """A row for each run, with its value for each requirement."""
    required = {label: tables.requirement_rows(each.metrics)[1:] for label, each in results.items()}
    columns = dict.fromkeys((name, wanted) for rows in required.values() for name, _, wanted, _ in rows)
    rows = [["", "passes", "cycle time (s)", *(f"{name}: {wanted}" for name, wanted in columns), "why not"]]
    for label, result in results.items():
        values = {(name, wanted): value for name, value, wanted, _ in required[label]}
        time = "-" if result.cycle_time is None else f"{result.cycle_time:.4g}"
        cells = (values.get(column, "-") for column in columns)
        rows.append(
            [
                label,
                "yes" if result.passed else "no",
                time,
                *cells,
                "; ".join(verdict.failures(result.metrics)),
            ]
        )
    return page.table([row[:-1] for row in rows] if all(each.passed for each in results.values()) else rows)


def comparison_summary(results: Mapping[str, RunRecord]) -> list[str]:
    errors, others = tables.comparison_rows(results)
    standings = Standings.of({label: result.metrics for label, result in results.items()})
    return [
        page.verdict(standings.sentence, not any(each.passed for each in results.values()))
        + _verdicts(results),
        page.bullets(tables.comparison_findings(results)),
        page.table(errors, headings=2) + page.table(others),
    ]


def comparison_report(title: str, results: Mapping[str, RunRecord]) -> str:
    return _report(title, results, *comparison_summary(results))


def ranking_report(title: str, results: Mapping[str, RunRecord], ranking: str) -> str:
    """`ranking` is the verdict with the table of all schemes, and `results` are the runs of the first few."""
    _, findings, metrics = comparison_summary(results)
    is_required = any(each.metrics["requirements"] for each in results.values())
    return _report(title, results, ranking + _verdicts(results) * is_required, findings, metrics)


def _report(title: str, results: Mapping[str, RunRecord], top: str, findings: str, metrics: str) -> str:
    marks = [
        mark for i, each in enumerate(results.values()) for mark in marks_of(each.metrics, each.trace, i)
    ]
    runs, gone = workcells_of(results)
    bodies = sum(len(workcell.robot.bodies.links) if workcell.robot else 1 for _, workcell in runs.values())
    wanted = max(240, 30 * int(max(trace["t"][-1] for trace, _ in runs.values())))
    scene = scene_of(runs, max(min(wanted, _MOST_POSES // bodies), 20), also=[mark.t for mark in marks])
    descriptions = dict.fromkeys(result.scenario.get("description", "") for result in results.values())
    several = len(results) > 1
    scenarios = (page.code(yaml_text(each.scenario), label * several) for label, each in results.items())
    parts = [
        *(page.paragraph(text, "note") for text in descriptions),
        top,
        page.section("Findings", findings),
        page.section("Metrics", metrics, page.paragraph(_TWO_ERRORS, "note")),
        page.section("Moves", *_moves(results)),
        page.section("Replay", page.bullets(gone), replay(scene, marks)),
        page.section("Plots", charts({label: result.trace for label, result in results.items()}, marks)),
        FIGURES,
        page.section("Law", *_laws(results)),
        page.section("Scenario", *scenarios),
        versions(),
    ]
    return page.document(title, parts)


def _moves(results: Mapping[str, RunRecord]) -> Iterator[str]:
    for label, result in results.items():
        if rows := tables.move_rows(result.metrics, _MOST_MOVES):
            source = "simulated robot" if "sim" in result.metrics else "IK"
            yield page.paragraph(
                f"{label}: " * (len(results) > 1) + f"Errors and speeds are those of the {source}.", "note"
            )
            yield page.table(rows, headings=2)


def _laws(results: Mapping[str, RunRecord]) -> Iterator[str]:
    for name in dict.fromkeys(result.scenario["ik"]["scheme"] for result in results.values()):
        if (scheme := SCHEMES.get(name)) is None:
            yield page.paragraph(f"{name}: a law from a plugin that is not loaded.")
            continue
        summary = (scheme.__doc__ or "").partition("\n")[0]
        yield page.paragraph(f"{name}: {summary.rstrip('.')}.")
        # Some choose their law as they run, and one typed at a prompt has no source.
        with suppress(AttributeError, OSError):
            if (equation := inspect.getdoc(scheme.law)) and equation != scheme.__doc__:
                yield page.code(equation)
            yield page.code(inspect.getsource(scheme.law), "Its source")
