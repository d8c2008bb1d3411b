"""`cliklab tune`."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from cliklab.analysis.metrics import flatten, main_metric
from cliklab.cli.output import show
from cliklab.core.errors import choose, log, quietly
from cliklab.results import folder, tables
from cliklab.results.formats import FORMAT, REPORT, json_text, yaml_text
from cliklab.runs import execute
from cliklab.scenario.source import Scenario, read_settings
from cliklab.studies.ranking import candidates, decision, ranked
from cliklab.studies.tuner import Trial, Tuned, Tuner

SUMMARY, WINNER = "tune.json", "best.yaml"
_REPORTED = 4  # how many schemes the report shows in motion


def _rows(ranking: Sequence[Tuned], metric: str) -> list[list[str]]:
    def error(trial: Trial) -> str:
        return tables.number(trial.error) if math.isfinite(trial.error) else "diverged"

    return [["scheme", "best settings", metric, "untuned", "speed", "effort", "us/step", "breaches"]] + [
        [
            tuned.scheme,
            tuned.best.settings_text,
            error(tuned.best),
            error(tuned.default),
            *(f"{share:.0%}" if share < 10 else ">999%" for share in (tuned.best.speed, tuned.best.effort)),
            f"{tuned.microseconds:.1f}",
            " ".join(tuned.best.breaches),
        ]
        for tuned in ranking
    ]


def _as_json(tuned: Tuned) -> dict[str, Any]:
    def trial(each: Trial) -> dict[str, Any]:
        return each._asdict() | {
            "error": each.error if math.isfinite(each.error) else None,
            "feasible": each.feasible,
        }

    return tuned._asdict() | {"best": trial(tuned.best), "default": trial(tuned.default)}


def tune(
    source: str,
    settings: Sequence[str],
    schemes: Sequence[str],
    metric: str | None,
    budget: int,
    workers: int | None,
    out: Path | None,
    plots: bool,
    as_json: bool,
) -> int:
    scenario = Scenario.open(source).overridden(read_settings(settings))
    setup, out = scenario.setup(), out or Path("results", f"{scenario.name}-tune")
    folder.check_target(out, SUMMARY)
    figures = flatten(execute(scenario.name, setup).metrics)
    if (
        metric is None and setup.problem.request.trajectory.path == "point"
    ):  # whose peak error is that at the start
        metric = main_metric(figures).replace("peak", "rms")
    tuner = Tuner(scenario, choose("metric", metric or main_metric(figures), figures), budget)
    ranking = ranked(tuner, candidates(tuner, setup.controller.scheme, schemes), workers)
    feasible, rows = ranking[0].best.feasible, _rows(ranking, tuner.metric)
    with quietly():
        sentence, winner, duration = decision(tuner, ranking)
        summary = {
            "format": FORMAT,
            "metric": tuner.metric,
            "feasible": feasible,
            "feasible_duration": duration,
            "verdict": sentence,
            "ranking": [_as_json(tuned) for tuned in ranking],
        }
        show(f"{tables.table(rows, left=2)}\n{sentence}", summary, as_json)
        with folder.writing(out, SUMMARY) as draft:
            (draft / SUMMARY).write_text(json_text(summary), encoding="utf-8")
            if winner:
                (draft / WINNER).write_text(yaml_text(winner.setup().resolved), encoding="utf-8")
            if plots:
                from cliklab.results.report import ranking_report

                results = {
                    each.scheme: execute(each.scheme, tuner.variant(each.scheme, each.best.settings).setup())
                    for each in ranking[:_REPORTED]
                }
                page = ranking_report(f"{scenario.name}: tuned", results, sentence, not feasible, rows)
                (draft / REPORT).write_text(page, encoding="utf-8")
    log.warning("Wrote %s", out / WINNER if winner else out)
    return 0 if feasible else 1
