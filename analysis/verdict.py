"""Whether a run passes, why not, and its errors in one sentence."""

import math
from collections.abc import Mapping
from typing import Any

from cliklab.analysis.amounts import amount
from cliklab.analysis.metrics import Metrics, ending_of
from cliklab.analysis.requirements import worst_error

_STOPPED = {"cut": "was cut", "diverged": "diverged"}
# The findings that only warn. Any other would stop a real job, so a new kind fails a run unless it is listed here.
WARNINGS = {
    "singularity",
    "artificial_singularity",
    "euler_singularity",
    "overshoot",
    "fuzzy_gap",
    "fuzzy_conflict",
    "tilt",
    "slowed",
    "rejoined",
}

_SHOWN_IN = {"cycle_time": (1.0, " s"), "orientation_error": (math.pi / 180, "°"), "speed_error": (0.01, "%")}

OLD_RESULT = (
    "it was stored by an earlier release, which checked neither acceleration and jerk nor between the samples"
)


def stops_a_job(finding: Mapping[str, Any]) -> bool:
    """Its kind decides, unless the finding says so itself."""
    return bool(finding.get("fails", finding["kind"] not in WARNINGS))


def passed(metrics: Metrics) -> bool:
    """For metrics that were stored without a verdict too."""
    return not failures(metrics)


def failures(metrics: Metrics) -> list[str]:
    """Why the run does not pass, in a few words for each reason."""
    if metrics["status"] != "ok":
        return [f"the run {how_it_stopped(metrics)}"]
    kinds = (
        "task missed near a singularity"
        if each["kind"].endswith("singularity")
        else each["kind"].replace("_", " ")
        for each in metrics["findings"]
        if stops_a_job(each)
    )
    unmet = (
        "{} {}, where {} is required".format(*requirement_words(name, each))
        for name, each in metrics.get("requirements", {}).items()
        if not each["met"]
    )
    return [*dict.fromkeys(kinds), *unmet]


def requirement_words(name: str, requirement: Mapping[str, Any]) -> tuple[str, str, str]:
    """Its name, the run's value, and what is required. The two have as many digits as tell them apart."""
    value, limit, title = requirement["value"], requirement["limit"], name.replace("_", " ")
    if name == "findings":
        return title, str(value), "none"
    scale, unit = _SHOWN_IN.get(name, (1e-3, " mm"))
    wanted = f"at {'least' if name == 'clearance' else 'most'} {limit / scale:.6g}{unit}"
    if value is None:
        return title, "unknown", wanted
    digits = next((n for n in range(3, 12) if f"{value / scale:.{n}g}" != f"{limit / scale:.{n}g}"), 3)
    return title, f"{float(f'{value / scale:.{digits}g}'):.12g}{unit}", wanted


def outcome(metrics: Metrics) -> str:
    """The verdict as a sentence, with the cycle time."""
    reasons, time = failures(metrics), metrics.get("cycle_time")
    scope = "" if "sim" in metrics else " (not simulated)"
    scope += "" if "passed" in metrics else f" by its findings, but {OLD_RESULT}"
    text = f"Does not pass: {'; '.join(reasons)}." if reasons else f"Passes{scope}."
    if time is None:
        return text
    clear = (
        f", and the least clearance {1e3 * least:.3g} mm"
        if (least := metrics.get("clearance", 0)) > 0
        else ""
    )
    return f"{text} The cycle time is {time:.4g} s{clear}."


def how_it_stopped(metrics: Metrics) -> str:
    """Completes "The run ..."."""
    return _STOPPED[ending_of(metrics)]


def _judged(metrics: Metrics) -> str:
    return "position" if "position" in metrics["ik"] else "orientation"


def _peak(metrics: Metrics, source: str) -> str:
    """Of the tip that misses most."""
    return amount(worst_error(metrics, source, _judged(metrics)), _judged(metrics))


def _kinds(metrics: Metrics) -> str:
    return ", ".join(dict.fromkeys(finding["kind"].replace("_", " ") for finding in metrics["findings"]))


def of_run(metrics: Metrics) -> str:
    text = f"The IK's {_judged(metrics)} error peaks at {_peak(metrics, 'ik')}"
    text += (
        f" and the simulated robot's at {_peak(metrics, 'sim')}" if "sim" in metrics else " (not simulated)"
    )
    return text + (
        f", but see the findings: {_kinds(metrics)}." if metrics["findings"] else ", with no findings."
    )
