"""`cliklab tune`."""

import math
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from tqdm import tqdm

from cliklab import folder, plugins, tables
from cliklab.analysis.metrics import flatten, main_metric
from cliklab.ik.scheme import Scheme
from cliklab.result import FORMAT, REPORT, json_text, yaml_text
from cliklab.robots.errors import InputError, choose, log, quietly
from cliklab.runs import execute
from cliklab.scenario import Scenario, read_settings
from cliklab.schemes import SCHEMES
from cliklab.studies import pool
from cliklab.studies.tuner import Trial, Tuned, Tuner

SUMMARY, WINNER = "tune.json", "best.yaml"
_USUAL = (
    "inverse",
    "damped",
    "transpose",
    "second_order",
    "second_order_regulator",
    "second_order_transpose",
    "newton",
    "qp",
)
_SLOWED = 3  # how many schemes are tried at longer durations
_REPORTED = 4


def _candidates(tuner: Tuner, own: Scheme, asked: Sequence[str]) -> list[str]:
    """Those that were asked for; or else the scenario's own, users' laws, and the usual ones that fit."""
    for name in asked:
        plugins.provide(name)
        tuner.variant(choose("scheme", name, SCHEMES), {}).plan()
    users = [name for name, scheme in SCHEMES.items() if issubclass(scheme, plugins.UsersScheme)]
    fitting = []
    for name in dict.fromkeys(
        [choose("scheme", name, SCHEMES) for name in asked] or [own.scheme, *users, *_USUAL]
    ):
        try:
            with quietly():
                tuner.variant(name, {}).plan()
            fitting.append(name)
        except InputError as error:
            log.warning("%s is left out: %s", name, error)
    return fitting


def _ranked(tuner: Tuner, schemes: Sequence[str], workers: int | None) -> list[Tuned]:
    found = []
    with closing(pool.answers(tuner, schemes, workers)) as answers:
        for name, tuned in tqdm(answers, total=len(schemes), unit="scheme", disable=None):
            found += [tuned] if tuned else []
            if not tuned:
                log.warning("%s is left out: %s.", name, pool.DIED)
    if not found:
        raise InputError("no scheme could be run.")
    return sorted(found, key=lambda tuned: (tuned.best.cost, schemes.index(tuned.scheme)))


def _settings_text(trial: Trial) -> str:
    return ", ".join(f"{key} {value:g}" for key, value in trial.settings.items()) or "as it is"


def _rows(ranking: Sequence[Tuned], metric: str) -> list[list[str]]:
    def error(trial: Trial) -> str:
        return tables.number(trial.error) if math.isfinite(trial.error) else "diverged"

    return [["scheme", "best settings", metric, "untuned", "speed", "effort", "us/step", "breaches"]] + [
        [
            tuned.scheme,
            _settings_text(tuned.best),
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
    plan, out = scenario.plan(), out or Path("results", f"{scenario.name}-tune")
    folder.check_target(out, SUMMARY)
    figures = flatten(execute(scenario.name, plan).metrics)
    if metric is None and plan.problem.trajectory.path == "point":  # whose peak error is that at the start
        metric = main_metric(figures).replace("peak", "rms")
    tuner = Tuner(scenario, choose("metric", metric or main_metric(figures), figures), budget)
    ranking = _ranked(tuner, _candidates(tuner, plan.problem.scheme, schemes), workers)
    with quietly():
        winner, duration, sentence = _decision(tuner, ranking)
        rows = _rows(ranking, tuner.metric)
        summary = {
            "format": FORMAT,
            "metric": tuner.metric,
            "feasible": ranking[0].best.feasible,
            "feasible_duration": duration,
            "verdict": sentence,
            "ranking": [_as_json(tuned) for tuned in ranking],
        }
        print(
            json_text(summary).rstrip() if as_json else f"{tables.table(rows, left=2)}\n{sentence}",
            flush=True,
        )
        with folder.writing(out, SUMMARY) as draft:
            (draft / SUMMARY).write_text(json_text(summary), encoding="utf-8")
            if winner:
                (draft / WINNER).write_text(yaml_text(winner.plan().resolved), encoding="utf-8")
            if plots:
                from cliklab.report import ranking_report

                plans = {
                    each.scheme: tuner.variant(each.scheme, each.best.settings).plan()
                    for each in ranking[:_REPORTED]
                }
                results = {name: execute(name, each) for name, each in plans.items()}
                text = ranking_report(
                    f"{scenario.name}: tuned", results, sentence, not summary["feasible"], rows
                )
                (draft / REPORT).write_text(text, encoding="utf-8")
    log.warning("Wrote %s", out / WINNER if winner else out)
    return int(not summary["feasible"])


def _decision(tuner: Tuner, ranking: Sequence[Tuned]) -> tuple[Scenario | None, float | None, str]:
    """The scenario to use, the duration if that had to change, and the same in words."""
    first = ranking[0]
    if first.best.feasible:
        text = f"Best: {first.scheme} ({_settings_text(first.best)}), with {tuner.metric} {first.best.error:.3g}."
        return tuner.variant(first.scheme, first.best.settings), None, text
    text = f"No scheme is feasible: even the nearest has {', '.join(first.best.breaches)}."
    if "out_of_reach" in first.best.breaches:
        return None, None, f"{text} Move the path or the robot."
    if tuner.scenario.plan().problem.trajectory.path == "point":
        return None, None, f"{text} A point has no duration to lengthen: try path: line."
    for tuned in ranking[:_SLOWED]:
        if found := tuner.feasible_duration(tuned):
            duration, trial = found
            text += f" With a duration of {duration:g} s, {tuned.scheme} ({_settings_text(trial)}) is."
            return tuner.slowed(duration).variant(tuned.scheme, trial.settings), duration, text
    return None, None, f"{text} No longer duration helps, so the cause is the path, the start or the load."
