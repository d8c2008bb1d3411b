"""A run or a comparison in one sentence."""

import math
from collections import Counter
from collections.abc import Mapping

from cliklab.analysis.metrics import Metrics, ending_of

_STOPPED = {"cut": "was cut", "diverged": "diverged"}
_LENGTHS = ((1.0, "m"), (1e-3, "mm"), (1e-6, "µm"))
_TIE = 1.02


def how_it_stopped(metrics: Metrics) -> str:
    """Completes "The run ..."."""
    return _STOPPED[ending_of(metrics)]


def _judged(metrics: Metrics) -> str:
    return "position" if "position" in metrics["ik"] else "orientation"


def _peak(metrics: Metrics, source: str) -> tuple[float, str]:
    """Of the tip that misses most."""
    judged = _judged(metrics)
    value = max(
        each["peak"]
        for name, each in metrics[source].items()
        if name.endswith(judged) and name != f"relative_{judged}"
    )
    if judged == "orientation":
        return value, f"{math.degrees(value):.2g}°"
    scale, unit = next((each for each in _LENGTHS if value >= each[0]), _LENGTHS[-1 if value > 1e-9 else 0])
    return value, f"{float(f'{value / scale:.2g}'):g} {unit}"


def _kinds(metrics: Metrics) -> str:
    return ", ".join(dict.fromkeys(finding["kind"].replace("_", " ") for finding in metrics["findings"]))


def of_run(metrics: Metrics) -> str:
    if metrics["status"] != "ok":
        return f"The run {how_it_stopped(metrics)}; the findings say when and why ({_kinds(metrics)})."
    text = f"The IK's {_judged(metrics)} error peaks at {_peak(metrics, 'ik')[1]}"
    text += (
        f" and the simulated robot's at {_peak(metrics, 'sim')[1]}"
        if "sim" in metrics
        else " (not simulated)"
    )
    return text + (
        f", but see the findings: {_kinds(metrics)}." if metrics["findings"] else ", with no findings."
    )


def of_comparison(runs: Mapping[str, Metrics]) -> str:
    ended = {label: metrics for label, metrics in runs.items() if metrics["status"] == "ok"}
    stopped = Counter(ending_of(metrics) for label, metrics in runs.items() if label not in ended)
    if not ended:
        return f"Every run {' or '.join(_STOPPED[each] for each in stopped)}."
    source = "sim" if all("sim" in metrics for metrics in ended.values()) else "ik"
    peaks = {label: _peak(metrics, source) for label, metrics in ended.items()}
    ranked = sorted(peaks, key=lambda label: peaks[label][0])
    best, *others = [label for label in ranked if not ended[label]["findings"]] or ranked
    text = f"“{best}” has the least peak {_judged(ended[best])} error {'in physics' if source == 'sim' else 'of the IK'}"
    text += f"{'' if best == ranked[0] else ' among the runs with no findings'}, {peaks[best][1]}"
    if others:
        is_tied = peaks[others[0]][0] <= _TIE * peaks[best][0] + 1e-12
        text += (
            f", level with “{others[0]}”" if is_tied else f", against {peaks[others[0]][1]} for “{others[0]}”"
        )
    if ended[ranked[0]]["findings"]:
        if best != ranked[0]:
            text += f"; “{ranked[0]}” reaches {peaks[ranked[0]][1]}"
        text += f", but has findings ({_kinds(ended[ranked[0]])})"
    counts = (
        f"; {count} {'were cut' if each == 'cut' and count > 1 else _STOPPED[each]}"
        for each, count in stopped.items()
    )
    return f"{text}{''.join(counts)}."
