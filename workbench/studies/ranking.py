"""Tuning several schemes, and choosing among them."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from typing import NamedTuple

from tqdm import tqdm

from cliklab.analysis.standings import TIE, is_level, listing, noise_of
from cliklab.core.errors import InputError, choose, log, quietly
from cliklab.ik.laws.scheme import Scheme
from cliklab.pipeline import runnable_cell
from cliklab.scenario import plugins
from cliklab.scenario.registry import SCHEMES
from cliklab.scenario.source import Scenario
from cliklab.studies import pool
from cliklab.studies.trial import NEAR, NO_MARGIN, Trial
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


class Own(NamedTuple):
    """The scenario as it was given. No advice may be worse than this, if this is feasible."""

    scheme: str
    trial: Trial

    def beats(self, other: Trial, metric: str) -> str:
        """What the other is worse by. Empty if it is not."""
        if not self.trial.feasible:
            return ""
        if not is_level(other.error, self.trial.error, metric):
            return f"{metric} {other.error:.3g} against {self.trial.error:.3g}"
        return other.worsening(self.trial)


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


def _unless_needless(tuned: Tuned, metric: str) -> Tuned:
    """New settings are advised only if they clearly lower the error."""
    is_needless = tuned.default.feasible and is_level(tuned.default.error, tuned.best.error, metric)
    return tuned._replace(best=tuned.default) if is_needless else tuned


def ranked(tuner: Tuner, own: Own, schemes: Sequence[str], workers: int | None) -> list[Tuned]:
    """The feasible schemes first, and of those the ones that are in no way worse than the scenario's own."""
    found = []
    with closing(pool.answers(tuner, schemes, workers)) as answers:
        for name, tuned in tqdm(answers, total=len(schemes), unit="scheme", disable=None):
            if tuned:
                found.append(_unless_needless(tuned, tuner.metric))
            else:
                log.warning("%s is left out: %s.", name, pool.DIED)
    if not found:
        raise InputError("no scheme could be run.")

    def place(tuned: Tuned) -> tuple[bool, float, int]:
        is_out = not tuned.best.feasible or bool(own.beats(tuned.best, tuner.metric))
        return is_out, tuned.best.cost, schemes.index(tuned.scheme)

    return sorted(found, key=place)


def _against_own(winner: Tuned, own: Own, metric: str) -> str:
    if not own.trial.feasible:
        return f"The scenario's own values are ruled out by {', '.join(own.trial.breaches)}."
    if winner.scheme == own.scheme and not winner.best.settings:
        return "Keep the scenario's own values: nothing that was tried is clearly better."
    if is_level(own.trial.error, winner.best.error, metric):
        return f"That ties with the scenario's own {own.scheme}, so there is no need to change."
    price = winner.best.worsening(own.trial, trade=0.0)
    return f"The scenario's own values give {own.trial.error:.3g}." + f" The price is {price}." * bool(price)


def _are_level(first: float, second: float, metric: str) -> bool:
    return is_level(max(first, second), min(first, second), metric)


def _of_the_search(tuned: Tuned, metric: str) -> Iterator[str]:
    """Where the best settings are no true minimum: the metric is flat, or they lie at the end of what could be had."""
    best, tried = tuned.best, [each for each in tuned.tried if each.settings]
    errors = [each.error for each in tried if each.feasible]
    level = sum(_are_level(each, best.error, metric) for each in errors)
    # A search gathers near its minimum, so only the scenario's own values having the same error shows a flat metric.
    if is_flat := 2 * level > len(errors) > 2 and _are_level(tuned.default.error, best.error, metric):
        advice = f" Try --metric {metric.removesuffix('peak')}rms." if metric.endswith(".peak") else ""
        yield f"{level} of the {len(errors)} feasible settings that were tried tie in {metric}.{advice}"
    for key, value in best.settings.items():
        low, high = tuned.ranges[key]
        if not low * NEAR < value < high / NEAR:
            end = "upper" if value >= high / NEAR else "lower"
            yield f"Its {key} is at the {end} end of the range that was searched, {low:.3g} to {high:.3g}."
    harsher = [each for each in tried if best.settings and each.harshness > best.harshness]
    ruled_out = [each for each in harsher if not each.feasible]
    if ruled_out and not is_flat and all(each.error <= best.error for each in harsher if each.feasible):
        nearest = min(ruled_out, key=lambda each: each.harshness)
        why = ", ".join(nearest.breaches)
        yield f"That is near the end of the feasible range: {nearest.settings_text} is ruled out by {why}."


def _doubts(ranking: Sequence[Tuned], own: Own, metric: str) -> Iterator[str]:
    """What takes from the winner's lead: noise, a tie, a range that ends there, or a lesser value that has a price."""
    winner, *others = (each for each in ranking if each.best.feasible)
    best = winner.best
    if is_noise := abs(best.error) <= noise_of(metric):
        yield f"That {metric} is rounding noise."
    if tied := [each.scheme for each in others if _are_level(each.best.error, best.error, metric)]:
        yield f"It ties with {listing(tied)}{'' if is_noise else f', within {TIE:.0%}'}."
    if not is_noise:
        yield from _of_the_search(winner, metric)
    tried = ((each.scheme, trial) for each in ranking for trial in each.tried)
    scheme, least = min(tried, key=lambda pair: pair[1].cost)
    if (
        least.feasible
        and not is_level(best.error, least.error, metric)
        and (price := own.beats(least, metric))
    ):
        yield f"{scheme} ({least.settings_text}) reaches {least.error:.3g}, but with {price} for the scenario's own values."


def _advice(tuner: Tuner, own: Own, ranking: Sequence[Tuned]) -> Decision:
    """Where some scheme is feasible."""
    metric, winner = tuner.metric, ranking[0]
    named = f"{winner.scheme} ({winner.best.settings_text})"
    if price := own.beats(winner.best, metric):
        text = f"The best of the schemes that were tuned, {named}, is worse: it has {price}."
        return Decision(f"Keep the scenario's own {own.scheme}. {text}", tuner.scenario)
    text = f"Best: {named}, with {metric} {winner.best.error:.3g}. {_against_own(winner, own, metric)}"
    return Decision(
        " ".join([text, *_doubts(ranking, own, metric)]), tuner.variant(winner.scheme, winner.best.settings)
    )


def decision(tuner: Tuner, own: Own, ranking: Sequence[Tuned]) -> Decision:
    scheme, best = ranking[0].scheme, ranking[0].best
    if best.feasible:
        return _advice(tuner, own, ranking)
    text = f"No scheme is feasible: the nearest, {scheme}, is ruled out by {', '.join(best.breaches)}"
    text += f": {best.strays}." if best.strays else "."
    if own.trial.feasible:
        text += f" The scenario's own {own.scheme}, which was not tuned, is feasible."
    if best.breaches == [NO_MARGIN]:
        return Decision(
            f"{text} No gain that was tried stays stable with 1.5 times the gain and delay: raise --budget."
        )
    if "out_of_reach" in best.breaches:
        return Decision(f"{text} Move the path or the robot.")
    if tuner.scenario.cell().problem.request.trajectory.path == "point":
        return Decision(f"{text} A point has no duration to lengthen: try path: line.")
    if tuner.scenario.cell().problem.request.trajectory.speed:
        return Decision(f"{text} A lower trajectory.speed may help.")
    for tuned in ranking[:_SLOWED]:
        if found := tuner.feasible_duration(tuned):
            scenario, trial, duration = found
            timed = " (duration: fastest)" * (scenario.document.get("trajectory", "duration") == "fastest")
            if scale := scenario.document.get("plan", "speed_scale"):
                timed = f" (plan.speed_scale: {scale:g})"
            text += f" It becomes feasible in {duration:.4g} s{timed}, with {tuned.scheme} ({trial.settings_text})."
            return Decision(text, scenario, duration)
    required = ", a requirement" * any(each.startswith("require.") for each in best.breaches)
    return Decision(
        f"{text} No longer duration helps, so the cause is the path, the start{required} or the load."
    )
