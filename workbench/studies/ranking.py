"""Tuning several schemes, and choosing among them."""

from collections.abc import Sequence
from contextlib import closing
from typing import NamedTuple

from tqdm import tqdm

from cliklab.core.errors import InputError, choose, log, quietly
from cliklab.ik.laws.scheme import Scheme
from cliklab.pipeline import runnable_cell
from cliklab.scenario import plugins
from cliklab.scenario.registry import SCHEMES
from cliklab.scenario.source import Scenario
from cliklab.studies import pool
from cliklab.studies.trial import NO_MARGIN
from cliklab.studies.tuner import Tuned, Tuner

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


class Decision(NamedTuple):
    sentence: str
    winner: Scenario | None = None
    duration: float | None = None  # where the scenario's own was too short


def candidates(tuner: Tuner, own: Scheme, asked: Sequence[str]) -> list[str]:
    """Those that were asked for; or else the scenario's own, users' laws, and the usual ones that fit."""
    if asked:
        for name in asked:
            plugins.provide(name)
            runnable_cell(tuner.variant(choose("scheme", name, SCHEMES), {}))
        return list(dict.fromkeys(choose("scheme", name, SCHEMES) for name in asked))
    users = [name for name, scheme in SCHEMES.items() if issubclass(scheme, plugins.UsersScheme)]
    fitting = []
    for name in dict.fromkeys([own.scheme, *users, *_USUAL]):
        try:
            with quietly():
                runnable_cell(tuner.variant(name, {}))
            fitting.append(name)
        except InputError as error:
            log.warning("%s is left out: %s", name, error)
    return fitting


def ranked(tuner: Tuner, schemes: Sequence[str], workers: int | None) -> list[Tuned]:
    found = []
    with closing(pool.answers(tuner, schemes, workers)) as answers:
        for name, tuned in tqdm(answers, total=len(schemes), unit="scheme", disable=None):
            if tuned:
                found.append(tuned)
            else:
                log.warning("%s is left out: %s.", name, pool.DIED)
    if not found:
        raise InputError("no scheme could be run.")
    return sorted(found, key=lambda tuned: (tuned.best.cost, schemes.index(tuned.scheme)))


def decision(tuner: Tuner, ranking: Sequence[Tuned]) -> Decision:
    scheme, best = ranking[0].scheme, ranking[0].best
    if best.feasible:
        text = f"Best: {scheme} ({best.settings_text}), with {tuner.metric} {best.error:.3g}."
        return Decision(text, tuner.variant(scheme, best.settings))
    text = f"No scheme is feasible: the nearest, {scheme}, is ruled out by {', '.join(best.breaches)}"
    text += f": {best.strays}." if best.strays else "."
    if best.breaches == [NO_MARGIN]:
        return Decision(
            f"{text} No gain that was tried stays steady with half as much gain and delay again: raise --budget."
        )
    if "out_of_reach" in best.breaches:
        return Decision(f"{text} Move the path or the robot.")
    if tuner.scenario.cell().problem.request.trajectory.path == "point":
        return Decision(f"{text} A point has no duration to lengthen: try path: line.")
    for tuned in ranking[:_SLOWED]:
        if found := tuner.feasible_duration(tuned):
            scenario, trial, duration = found
            timed = " (duration: fastest)" * (
                scenario.document.get("trajectory").get("duration") == "fastest"
            )
            text += f" It becomes feasible in {duration:.4g} s{timed}, with {tuned.scheme} ({trial.settings_text})."
            return Decision(text, scenario, duration)
    return Decision(f"{text} No longer duration helps, so the cause is the path, the start or the load.")
