"""Searching one scheme's gains for the least error in physics within the robot's limits."""

import math
import time
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cliklab.analysis.metrics import finding_kinds, flatten
from cliklab.core.arrays import Vector
from cliklab.core.errors import InputError, choose, quietly
from cliklab.core.geometry.rotations import angles_of
from cliklab.core.settings.document import Document
from cliklab.ik.runner import follow
from cliklab.results.result import Result
from cliklab.runs import execute
from cliklab.scenario.source import Scenario

# Findings that rule a setting out: a limit is passed, or the loop is not steady.
BREACHES = {
    "speed_limit",
    "effort_limit",
    "joint_limit",
    "thrust_limit",
    "collision",
    "chatter",
    "gain_too_high",
    "diverged",
    "infeasible",
    "cut",
    "out_of_reach",
}
_SCAN = (0.9, 0.7, 0.5, 0.25)  # places in the ranges to look at first
_FLOOR = 1e-9  # errors below this are rounding, and count alike
_LEAST_OFF = {"position": 1e-3, "orientation": 0.02}  # m and rad
_SPEED_SCALES = (None, 0.95, 0.85)
_SLOWEST = 32  # times the scenario's duration


class Trial(NamedTuple):
    settings: dict[str, float]
    error: float
    breaches: list[str]
    speed: float  # the largest share of a joint's limit
    effort: float

    @property
    def feasible(self) -> bool:
        return not self.breaches

    @property
    def settings_text(self) -> str:
        return ", ".join(f"{key} {value:g}" for key, value in self.settings.items()) or "as it is"

    @property
    def cost(self) -> float:
        """Any feasible setting beats any other, and among those the speed leads back toward the limits."""
        error = math.log(max(self.error, _FLOOR))
        if not math.isfinite(error):
            return 1e3
        return error if self.feasible else 100 + 10 * math.log(max(self.speed, 1)) + error


class Tuned(NamedTuple):
    scheme: str
    default: Trial
    best: Trial
    runs: int
    microseconds: float  # of IK for one step


class Slowed(NamedTuple):
    scenario: Scenario
    trial: Trial
    duration: float


def _is_off_path(result: Result) -> bool:
    """A law keeps any limit by hardly moving, so it must stay within a tenth of the motion's size."""
    trace, statistic = result.trace, "final" if result.scenario["trajectory"]["path"] == "point" else "peak"
    first, desired = trace["pose"][0], trace["desired"]
    sizes = {
        "position": np.linalg.norm(desired[:, :3, 3] - first[:3, 3], axis=1).max(),
        "orientation": angles_of(first[:3, :3].T @ desired[:, :3, :3]).max(),
    }
    errors = result.metrics["ik"]
    return any(
        errors[name][statistic] > max(sizes[name] / 10, _LEAST_OFF[name]) for name in sizes if name in errors
    )


def _with_values(scenario: Scenario, values: dict[str, object]) -> Scenario:
    return scenario.overridden({key: Document.from_data(value, "tune") for key, value in values.items()})


@dataclass(frozen=True)
class Tuner:
    scenario: Scenario
    metric: str
    budget: int

    def variant(self, scheme: str, settings: dict[str, float]) -> Scenario:
        return _with_values(
            self.scenario, {"ik.scheme": scheme} | {f"ik.{key}": each for key, each in settings.items()}
        )

    def trial(self, scheme: str, settings: dict[str, float]) -> Trial:
        result = execute(scheme, self.variant(scheme, settings).setup())
        trace, figures = result.trace, flatten(result.metrics)
        error = math.inf if result.diverged else figures[choose("metric", self.metric, figures)]
        kinds = BREACHES.intersection(finding_kinds(result.metrics))
        if result.diverged:
            kinds = kinds or {"diverged"}
        elif _is_off_path(result):
            kinds.add("off_path")
        speed, effort = (
            float(np.nan_to_num(np.abs(trace[used]).max(axis=0) / trace[limit]).max())
            for used, limit in (("dq", "max_speed"), ("sim_torque", "max_effort"))
        )
        return Trial(settings, error, sorted(kinds), speed, effort)

    def __call__(self, scheme: str) -> Tuned:
        """A scan, then Nelder and Mead's simplex, over the logarithms of the settings."""
        from scipy.optimize import minimize

        own = self.variant(scheme, {}).setup().controller.scheme
        ranges, default = own.tunable(), self.trial(scheme, {})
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
            start = min(scanned[: self.budget - 1], key=cost)
            simplex = np.vstack([start, start + np.diag(np.where(start > 0.85, -0.12, 0.12))])
            options = {
                "initial_simplex": simplex,
                "xatol": 0.01,
                "fatol": 0.01,
                "maxfev": max(self.budget - 1 - len(trials), 0),
            }
            minimize(cost, start, method="Nelder-Mead", bounds=[(0, 1)] * len(low), options=options)  # type: ignore[call-overload]
        best = min([default, *trials.values()], key=lambda trial: trial.cost)
        return Tuned(scheme, default, best, len(trials) + 1, self._step_time(scheme, best))

    def _step_time(self, scheme: str, trial: Trial) -> float:
        controller, times = self.variant(scheme, trial.settings).setup().controller, list[float]()
        while len(times) < 5 and sum(times) < 2e3:
            began = time.perf_counter()
            steps = len(follow(controller.looked_ahead()).samples["t"])
            times.append(1e6 * (time.perf_counter() - began) / steps)
        return min(times)

    def slowed(self, duration: float | str, scale: float | None = None) -> "Tuner":
        values: dict[str, object] = {"trajectory.duration": duration, "trajectory.speed_scale": scale}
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
                        if (trial := slowed.trial(tuned.scheme, settings)).feasible:
                            scenario = slowed.variant(tuned.scheme, settings)
                            return Slowed(scenario, trial, scenario.setup().problem.request.trajectory.span)
            except InputError:  # the path cannot be timed, or has too many samples
                pass
            return None

        for scale in _SPEED_SCALES:
            if found := attempt(self.slowed("fastest", scale)):
                return found
        trajectory = self.scenario.setup().problem.request.trajectory
        too_short = own = getattr(trajectory, "duration", None) or trajectory.span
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
