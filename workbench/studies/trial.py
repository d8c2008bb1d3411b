"""One run of a search for gains, and what rules it out."""

import math
from typing import NamedTuple

import numpy as np

from cliklab.core.geometry.rotations import angles_of
from cliklab.diagnosis.stability import Margins
from cliklab.results.result import Result

NO_MARGIN = "margin"
# Findings that rule a setting out: a limit is passed, or the loop is not steady.
BREACHES = {
    "ringing",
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


_FLOOR = 1e-9  # errors below this are rounding, and count alike


_LEAST_OFF = {"position": 1e-3, "orientation": 0.02}  # m and rad


class Trial(NamedTuple):
    settings: dict[str, float]
    error: float
    breaches: list[str]
    speed: float  # the largest share of a joint's limit
    effort: float
    margins: Margins
    strays: str = ""  # how far, if that is a breach

    @property
    def feasible(self) -> bool:
        return not self.breaches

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
    trace, statistic = result.trace, "final" if result.scenario["trajectory"]["path"] == "point" else "peak"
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
