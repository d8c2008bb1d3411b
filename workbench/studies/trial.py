"""One run of a search for gains, and what rules it out."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from cliklab.analysis.amounts import amount
from cliklab.analysis.metrics import STATISTICS, Metrics, finding_kinds
from cliklab.analysis.requirements import worst_error
from cliklab.analysis.verdict import stops_a_job
from cliklab.core.geometry.rotations import angles_of
from cliklab.diagnosis.stability import Margins
from cliklab.results.result import Result

NO_MARGIN = "margin"
_FLOOR = 1e-9  # errors below this are rounding, and count alike
_LEAST_OFF = {"position": 1e-3, "orientation": 0.02}  # m and rad
NEAR = 1.05  # errors within this factor count as the same when a setting is chosen
_UNFELT = 1e-6  # m or rad
_TRADE = 0.02  # the share of a fall in the peak or rms by which another statistic of that error may grow


def breaches_of(metrics: Metrics) -> set[str]:
    """Why a run does not pass, as the kinds of its findings and the keys of its requirements."""
    failing = [*filter(stops_a_job, metrics["findings"])]
    kinds = set(finding_kinds({"findings": failing}))
    if metrics["status"] != "ok":
        return kinds or {"diverged"}
    return kinds | {f"require.{name}" for name, each in metrics["requirements"].items() if not each["met"]}


def errors_of(metrics: Metrics, source: str) -> dict[str, dict[str, float]]:
    """The statistics of the position and the orientation error, of the tip that misses most."""
    return {
        quantity: {statistic: worst_error(metrics, source, quantity, statistic) for statistic in STATISTICS}
        for quantity in _LEAST_OFF
        if quantity in metrics[source]
    }


class Trial(NamedTuple):
    settings: dict[str, float]
    error: float
    breaches: list[str]
    speed: float  # the largest share of a joint's limit
    effort: float
    margins: Margins
    strays: str = ""  # how far, if that is a breach
    errors: Mapping[str, Mapping[str, float]] = {}  # by quantity and statistic
    passed: bool = False
    cycle_time: float | None = None

    @property
    def feasible(self) -> bool:
        return not self.breaches

    def worsening(self, other: "Trial", share_of_peak: float = 0.0, trade: float = _TRADE) -> str:
        """How one of its errors is worse than the other's, beyond that share of the other's peak. Empty if none is.

        A metric alone can hide this: a peak at the very start is the same for every gain.
        """
        for quantity, before in other.errors.items():
            if after := self.errors.get(quantity):
                fall = max(*(before[name] - after[name] for name in ("peak", "rms")), 0.0)
                slack = _UNFELT + trade * fall + share_of_peak * before["peak"]
                for name in STATISTICS:
                    if after[name] > NEAR * before[name] + slack:
                        values = (amount(each[name], quantity) for each in (after, before))
                        return f"a {name} {quantity} error of {' against '.join(values)}"
        return ""

    @property
    def settings_text(self) -> str:
        return ", ".join(f"{key} {value:g}" for key, value in self.settings.items()) or "its own settings"

    @property
    def harshness(self) -> float:
        """Gains count for it, and damping against."""
        return sum(
            math.log(max(value, 1e-300)) * (-1 if "damping" in key else 1)
            for key, value in self.settings.items()
        )

    @property
    def cost(self) -> float:
        """Any feasible setting beats any other, and among those the speed leads back toward the limits."""
        error = math.log(max(self.error, _FLOOR))
        if not math.isfinite(error):
            return 1e3 - math.log(min(max(self.margins.gain or 1.0, 1e-6), 1.0))
        return error if self.feasible else 100 + 10 * math.log(max(self.speed, 1)) + error


def straying(result: Result) -> str:
    """A law keeps any limit by hardly moving, so it must stay within a tenth of the motion's size. Empty if it does."""
    trace, statistic = (
        result.trace,
        "final" if result.scenario.get("trajectory", {}).get("path") == "point" else "peak",
    )
    first, desired = trace["pose"][0], trace["desired"]
    sizes = {
        "position": np.linalg.norm(desired[:, :3, 3] - first[:3, 3], axis=1).max(),
        "orientation": angles_of(first[:3, :3].T @ desired[:, :3, :3]).max(),
    }
    errors = result.metrics["sim" if result.scenario["sim"].get("feedback", "none") != "none" else "ik"]
    allowed = {name: max(sizes[name] / 10, _LEAST_OFF[name]) for name in sizes if name in errors}
    return " and ".join(
        f"its {name} is {errors[name][statistic]:.2g} {'m' if name == 'position' else 'rad'} off, where "
        f"{most:.2g} is allowed"
        for name, most in allowed.items()
        if errors[name][statistic] > most
    )
