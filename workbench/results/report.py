"""`report.html` for a run or a comparison, and a result's look in a notebook."""

import inspect
import platform
from collections.abc import Iterator, Mapping
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version

from cliklab.analysis import verdict
from cliklab.analysis.report import page
from cliklab.analysis.report.charts import charts
from cliklab.analysis.report.replay import replay
from cliklab.analysis.report.scene import scene_of
from cliklab.results import tables
from cliklab.results.formats import yaml_text
from cliklab.results.record import RunRecord, title_of
from cliklab.results.workcells import workcells_of
from cliklab.scenario.registry import SCHEMES

_PACKAGES = ("cliklab", "pybullet", "pybullet-arm64", "numpy", "numba", "scipy")
_MOST_POSES = 25_000  # of all bodies in all frames of the replay
_TWO_ERRORS = "ik is the desired motion against the model at the IK's joint values; sim, against what PyBullet measured."


def versions() -> str:
    listed = []
    for name in _PACKAGES:
        with suppress(PackageNotFoundError):  # PyBullet comes under either name
            listed.append(f"{name} {version(name)}")
    return page.section(
        "Versions", page.paragraph(f"{', '.join(listed)}, Python {platform.python_version()}")
    )


def run_summary(result: RunRecord) -> list[str]:
    metrics = result.metrics
    return [
        page.verdict(verdict.of_run(metrics), bool(metrics["findings"])),
        page.bullets(finding["message"] for finding in metrics["findings"]),
        "".join(map(page.table, tables.run_rows(result))),
    ]


def run_report(result: RunRecord) -> str:
    return _report(title_of(result), {result.name: result}, *run_summary(result))


def comparison_summary(results: Mapping[str, RunRecord]) -> list[str]:
    errors, others = tables.comparison_rows(results)
    runs = {label: result.metrics for label, result in results.items()}
    return [
        page.verdict(verdict.of_comparison(runs), all(metrics["findings"] for metrics in runs.values())),
        page.bullets(tables.comparison_findings(results)),
        page.table(errors, headings=2) + page.table(others),
    ]


def comparison_report(title: str, results: Mapping[str, RunRecord]) -> str:
    return _report(title, results, *comparison_summary(results))


def ranking_report(
    title: str, results: Mapping[str, RunRecord], sentence: str, troubled: bool, rows: list[list[str]]
) -> str:
    """The table of all schemes, and the runs of the first few."""
    findings = page.bullets(tables.comparison_findings(results))
    return _report(title, results, page.verdict(sentence, troubled), findings, page.table(rows))


def _report(title: str, results: Mapping[str, RunRecord], sentence: str, findings: str, metrics: str) -> str:
    runs, gone = workcells_of(results)
    bodies = sum(len(workcell.robot.bodies.links) if workcell.robot else 1 for _, workcell in runs.values())
    wanted = max(240, 30 * int(max(trace["t"][-1] for trace, _ in runs.values())))
    descriptions = dict.fromkeys(result.scenario.get("description", "") for result in results.values())
    several = len(results) > 1
    scenarios = (page.code(yaml_text(each.scenario), label * several) for label, each in results.items())
    parts = [
        *(page.paragraph(text, "note") for text in descriptions),
        sentence,
        page.section("Findings", findings),
        page.section("Metrics", metrics, page.paragraph(_TWO_ERRORS, "note")),
        page.section(
            "Replay", page.bullets(gone), replay(scene_of(runs, max(min(wanted, _MOST_POSES // bodies), 20)))
        ),
        page.section("Errors", charts({label: result.trace for label, result in results.items()})),
        page.section("Law", *_laws(results)),
        page.section("Scenario", *scenarios),
        versions(),
    ]
    return page.document(title, parts)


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
