"""What is kept of one run: all that tables, reports and exports need."""

from dataclasses import dataclass, field
from typing import Any

from cliklab.analysis.metrics import Metrics
from cliklab.analysis.trace import Trace


@dataclass(frozen=True)
class RunRecord:
    name: str
    scenario: dict[str, Any] = field(repr=False)  # with every default filled in
    metrics: Metrics
    trace: Trace = field(repr=False)

    @property
    def diverged(self) -> bool:
        return bool(self.metrics["status"] != "ok")


def title_of(result: RunRecord) -> str:
    ik = result.scenario["ik"]
    return f"{result.name}: {ik['scheme']}, {1000 * ik['dt']:g} ms step"
