"""The `require` section of a scenario, and the value that a run has for each requirement."""

from collections.abc import Collection
from typing import Annotated, Any

from cliklab.analysis.metrics import Metrics
from cliklab.core.errors import InputError
from cliklab.core.settings.section import NOT_NEGATIVE, POSITIVE, Angle, Length, Number, Section, Time, named


class Requirements(Section):
    cycle_time: Annotated[Time, POSITIVE] | None = None
    """The longest that the motion may take, with its waits but without hold."""
    position_error: Annotated[Length, NOT_NEGATIVE] | None = None
    """The largest error of any tracked tip, in physics where there is some. For path: point, the final error."""
    orientation_error: Annotated[Angle, NOT_NEGATIVE] | None = None
    """The same for the orientation."""
    clearance: Annotated[Length, NOT_NEGATIVE] | None = None
    """The least distance from any obstacle, between the samples too."""
    speed_error: Annotated[Number, NOT_NEGATIVE] | None = None
    """The largest share by which the tool's speed may differ from a move's, where it is to be steady: 0.01 for 1%."""
    findings: Annotated[str, named("findings", ("none",))] | None = None
    """With none, any finding fails the run, even one that only warns."""

    def accept(self, tracked: Collection[str], has_obstacles: bool, has_speed: bool) -> None:
        """Refuse a requirement that no run could break. `tracked` holds position, orientation or both."""
        for name in ("position", "orientation"):
            if getattr(self, f"{name}_error") is not None and name not in tracked:
                raise InputError(f"the task tracks no {name}, so there is no such error.", f"{name}_error")
        if self.clearance is not None and not has_obstacles:
            raise InputError("the scenario has no obstacles to keep clear of.", "clearance")
        if self.speed_error is not None and not has_speed:
            raise InputError("no move has a speed to keep.", "speed_error")
        if (self.speed_error or 0.0) >= 1:
            raise InputError(
                f"is a share: for {self.speed_error:g}% write {(self.speed_error or 0) / 100:g}.",
                "speed_error",
            )

    def judged(self, metrics: Metrics, is_point: bool) -> dict[str, dict[str, Any]]:
        """Each requirement's `limit`, the run's `value`, and whether it is `met`. A run that stopped meets none."""
        found = {}
        for name, limit in self:
            if limit is not None:
                limit, value = 0 if name == "findings" else float(limit), _value(name, metrics, is_point)
                met = value is not None and (
                    value >= limit if name == "clearance" else value <= limit + 1e-12
                )
                found[name] = {"limit": limit, "value": value, "met": met and metrics["status"] == "ok"}
        return found


def _value(name: str, metrics: Metrics, is_point: bool) -> float | None:
    if name == "findings":
        return len(metrics["findings"])
    if name in ("cycle_time", "clearance"):
        return metrics.get(name)
    if name == "speed_error":
        return max((each[name] for each in metrics["moves"] if each.get(name) is not None), default=None)
    source = "sim" if "sim" in metrics else "ik"
    return worst_error(metrics, source, name.removesuffix("_error"), "final" if is_point else "peak")


def worst_error(metrics: Metrics, source: str, quantity: str, statistic: str = "peak") -> float:
    """The position or orientation error of the tip that misses most."""
    return float(
        max(
            each[statistic]
            for name, each in metrics[source].items()
            if name.endswith(quantity) and name != f"relative_{quantity}"
        )
    )
