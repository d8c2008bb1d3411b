"""Searching one scheme's gains for the least error in physics within the robot's limits."""

import math
import time
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cliklab.analysis.metrics import flatten
from cliklab.analysis.trace import effort_shares
from cliklab.core.arrays import Matrix, Vector
from cliklab.core.errors import InputError, choose, quietly
from cliklab.core.settings.document import Document
from cliklab.diagnosis.stability import SURVIVAL, Stability
from cliklab.ik.laws.gainless import Gainless
from cliklab.ik.laws.interfaces import Tunable
from cliklab.ik.runner import follow
from cliklab.pipeline import run_stages, segment_of
from cliklab.scenario.cell import Cell
from cliklab.scenario.source import Scenario
from cliklab.studies.trial import NEAR, NO_MARGIN, Trial, breaches_of, errors_of, straying

_SCAN = (0.9, 0.7, 0.5, 0.25)  # places in the ranges to look at first
_PROOFS = 4
_FOR_GENTLENESS = 0.01  # the share of the peak error by which a gentler setting's other errors may be larger
_POWERS = {"kd": 0.5, "damping": 0}  # with which a setting is scaled, to make all gentler
_SPEED_SCALES = (None, 0.95, 0.85)
_SLOWEST = 32  # times the scenario's duration


class Tuned(NamedTuple):
    scheme: str
    default: Trial
    best: Trial
    runs: int
    microseconds: float  # of IK for one step
    ranges: dict[str, tuple[float, float]]  # that were searched
    tried: list[Trial]


class Slowed(NamedTuple):
    scenario: Scenario
    trial: Trial
    duration: float


def _stability(cell: Cell, postures: Matrix) -> Stability:
    problem = cell.problem
    jacobians = problem.jacobians(problem.robot.configurations(postures), np.zeros(len(postures)))
    return Stability(cell.controller, cell.sim, jacobians)


def _span(cell: Cell) -> float:
    """How long the tool moves."""
    segment = segment_of(cell)
    return (segment.timed or segment.trajectory).span


def _with_values(scenario: Scenario, values: dict[str, object]) -> Scenario:
    return scenario.overridden({key: Document.from_data(value, "tune") for key, value in values.items()})


@dataclass(frozen=True)
class Tuner:
    scenario: Scenario
    metric: str
    budget: int

    @cached_property
    def is_delayed(self) -> bool:
        """Whether there is a delay within the loop, to have a margin on."""
        with quietly():
            cell = self.scenario.cell()
        return _stability(cell, cell.problem.start[None]).delay > 0

    def variant(self, scheme: str, settings: dict[str, float]) -> Scenario:
        return _with_values(
            self.scenario, {"ik.scheme": scheme} | {f"ik.{key}": each for key, each in settings.items()}
        )

    def trial(self, scheme: str, settings: dict[str, float]) -> Trial:
        """Settings that theory rules out are not run."""
        cell = self.variant(scheme, settings).cell()
        if settings and not (margins := _stability(cell, cell.problem.start[None]).margins()).survives:
            return Trial(settings, math.inf, [NO_MARGIN], math.nan, math.nan, margins)
        result = run_stages(cell)
        trace, values = result.trace, flatten(result.metrics)
        error = math.inf if result.diverged else values[choose("metric", self.metric, values)]
        strays = "" if result.diverged else straying(result)
        kinds = breaches_of(result.metrics) | ({"off_path"} if strays else set())
        margins = _stability(
            cell, trace["q"][: 1 if result.diverged else None : 1 + len(trace["q"]) // 20]
        ).margins()
        speed, effort = (
            float(np.nan_to_num(np.abs(shares)).max())
            for shares in (trace["dq"] / trace["max_speed"], effort_shares(trace))
        )
        breaches = sorted(kinds | (set() if margins.survives else {NO_MARGIN}))
        errors = errors_of(result.metrics, self.metric.partition(".")[0])
        return Trial(
            settings,
            error,
            breaches,
            speed,
            effort,
            margins,
            strays,
            errors,
            result.passed,
            result.cycle_time,
        )

    def untuned(self, scheme: str) -> Trial:
        """With the scenario's values for the keys that this scheme takes."""
        return self.proved(scheme, self.trial(scheme, {}))

    def proved(self, scheme: str, trial: Trial) -> Trial:
        """Where theory does not know all, the run must stay steady in physics with half as much gain and delay again."""
        scenario = self.variant(scheme, trial.settings)
        cell = scenario.cell()
        spec, own = cell.sim, cell.controller.scheme
        if not trial.feasible or (not spec.is_closed and trial.margins.gain is not None):
            return trial
        keys = {"gain", "kp", "kd", "feedback_gain"} & own.fields_by_key().keys()
        harder: dict[str, object] = {
            f"ik.{key}": (SURVIVAL * np.array(own.value_of(key))).tolist()
            for key in keys
            if own.value_of(key)
        }
        harder["sim.delay"] = np.minimum(SURVIVAL * spec.servos(cell.problem.robot).delay, 1.0).tolist()
        if spec.sensors:
            harder["sim.sensors.delay"] = min(SURVIVAL * spec.sensors.delay, 1.0)
        findings = run_stages(_with_values(scenario, harder)).metrics["findings"]
        # A finding at the very start is the theory's, which has allowed for this already.
        unsteady = any(
            each["kind"] in ("diverged", "gain_too_high", "chatter")
            or (each["kind"] == "ringing" and each["t"])
            for each in findings
        )
        return trial._replace(breaches=[NO_MARGIN]) if unsteady else trial

    def _gentlest(self, scheme: str, trials: list[Trial], runs: int, default: Trial) -> Trial:
        """Of the settings within 5% of the least error, with no other error much larger than it need be or than the default
        has it. `runs` more are spent on lowering its gains."""

        def is_allowed(trial: Trial) -> bool:
            return not (default.feasible and trial.worsening(default))

        least = min(filter(is_allowed, trials), key=lambda trial: trial.cost)

        def is_level(trial: Trial) -> bool:
            return trial.feasible and is_allowed(trial) and trial.cost <= least.cost + math.log(NEAR)

        steadiest = min(
            filter(is_level, trials),
            key=lambda trial: next(iter(trial.errors.values()))["rms"],
            default=least,
        )

        def is_near(trial: Trial) -> bool:
            return is_level(trial) and not trial.worsening(steadiest, _FOR_GENTLENESS)

        near = [trial for trial in trials if is_near(trial) and trial.settings]
        if not near:
            return steadiest
        base = chosen = min(near, key=lambda trial: trial.harshness)
        low, high = 0.25, 1.0
        for _ in range(runs if base.settings.keys() - {"damping"} else 0):
            factor = math.sqrt(low * high)
            scaled = {
                key: float(f"{value * factor ** _POWERS.get(key, 1):.3g}")
                for key, value in base.settings.items()
            }
            trials.append(self.trial(scheme, scaled))
            chosen, low, high = (trials[-1], low, factor) if is_near(trials[-1]) else (chosen, factor, high)
        return chosen

    def _chosen(self, scheme: str, trials: list[Trial], runs: int, default: Trial) -> Trial:
        """If a setting fails its proof, all that are as harsh go with it."""
        for attempt in range(_PROOFS):
            chosen = self.proved(scheme, self._gentlest(scheme, trials, runs * (not attempt), default))
            gentler = [
                trial
                for trial in trials
                if trial.feasible
                and trial.settings
                and (not chosen.settings or trial.harshness < chosen.harshness - 0.2)
            ]
            if chosen.feasible or not gentler:
                break
            trials = [default, *gentler]
        return default if default.feasible and not chosen.feasible else chosen

    def __call__(self, scheme: str) -> Tuned:
        """A scan, then Nelder and Mead's simplex, over the logarithms of the settings."""
        from scipy.optimize import minimize

        own = self.variant(scheme, {}).cell().controller.scheme
        ranges, default = own.tunable() if isinstance(own, Tunable) else {}, self.untuned(scheme)
        if isinstance(own, Gainless) and own.feedback_gain:
            ranges = {"feedback_gain": (0.5, 1 / (SURVIVAL * own.dt) - 0.5)}
        spare = min(self.budget // 6, 4)
        low, high = np.log(np.array([*ranges.values()]).reshape(-1, 2).T)
        trials: dict[tuple[float, ...], Trial] = {}

        def cost(place: Vector) -> float:
            values = tuple(float(f"{value:.3g}") for value in np.exp(low + place * (high - low)))
            if values not in trials:
                trials[values] = self.trial(scheme, dict(zip(ranges, values, strict=True)))
            return trials[values].cost

        if ranges:
            written = np.log([max(np.mean(own.value_of(key)), 1e-300) for key in ranges])
            scanned = [
                np.clip((written - low) / (high - low), 0, 1),
                *(np.full(len(low), each) for each in _SCAN),
            ]
            start = min(scanned[: self.budget - 1 - spare], key=cost)
            simplex = np.vstack([start, start + np.diag(np.where(start > 0.85, -0.12, 0.12))])
            left = max(self.budget - 1 - spare - len(trials), 0)
            options = {"initial_simplex": simplex, "xatol": 0.01, "fatol": 0.01, "maxfev": left}
            minimize(cost, start, method="Nelder-Mead", bounds=[(0, 1)] * len(low), options=options)  # type: ignore[call-overload]
        tried = [default, *trials.values()]
        best = self._chosen(scheme, tried, spare, default)
        return Tuned(scheme, default, best, len(tried), self._step_time(scheme, best), dict(ranges), tried)

    def _step_time(self, scheme: str, trial: Trial) -> float:
        """Planning counts, but the search for the fastest duration does not."""
        cell, times = self.variant(scheme, trial.settings).cell(), list[float]()
        with quietly():
            timed = cell.problem.request.trajectory.is_fastest and segment_of(cell).controller(
                cell.controller
            )
        while len(times) < 5 and sum(times) < 2e3:
            began = time.perf_counter()
            steps = len(follow(timed or segment_of(cell).controller(cell.controller)).samples["t"])
            times.append(1e6 * (time.perf_counter() - began) / steps)
        return min(times)

    def slowed(self, duration: float | str, scale: float | None = None) -> "Tuner":
        values: dict[str, object] = {"trajectory.duration": duration, "trajectory.speed_scale": scale}
        values = {"plan.speed_scale": scale} if self.scenario.document.get("program") else values
        return replace(self, scenario=_with_values(self.scenario, values))

    def feasible_duration(self, tuned: Tuned) -> Slowed | None:
        """About the shortest duration at which this scheme keeps the limits, with its best or its default gains.

        First comes `duration: fastest`, with ever more margin. Where that does not serve, the scenario's own profile is
        slowed.
        """

        def attempt(slowed: "Tuner") -> Slowed | None:
            try:
                with quietly():
                    for settings in [tuned.best.settings, {}] if tuned.best.settings else [{}]:
                        if (
                            trial := slowed.proved(tuned.scheme, slowed.trial(tuned.scheme, settings))
                        ).feasible:
                            scenario = slowed.variant(tuned.scheme, settings)
                            return Slowed(scenario, trial, _span(scenario.cell()))
            except InputError:  # the path cannot be timed, or has too many samples
                pass
            return None

        trajectory = (cell := self.scenario.cell()).problem.request.trajectory.written
        if trajectory.speed:  # that is the job's, and not for a scheme to choose
            return None
        for scale in (*_SPEED_SCALES, *(0.5, 0.25) * trajectory.is_program):
            if found := attempt(self.slowed("fastest", scale)):
                return found
        if trajectory.is_program:
            return None
        too_short = own = (not trajectory.is_fastest and getattr(trajectory, "duration", None)) or _span(cell)
        while not (found := attempt(self.slowed(2 * too_short))):
            too_short *= 2
            if too_short >= _SLOWEST * own:
                return None
        enough = 2 * too_short
        while enough > 1.06 * too_short:
            middle = float(f"{math.sqrt(too_short * enough):.3g}")
            if nearer := attempt(self.slowed(middle)):
                found, enough = nearer, middle
            else:
                too_short = middle
        return found._replace(duration=enough)
