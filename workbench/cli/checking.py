"""`cliklab check`."""

from collections.abc import Sequence
from typing import Any

from cliklab.cli.output import say, say_json
from cliklab.core.errors import InputError, log
from cliklab.results import tables
from cliklab.scenario.source import Scenario
from cliklab.studies import regression

_EXIT_STATUS = {"ok": 0, "recorded": 0, "moved": 1, "error": 2}


def check(sources: Sequence[str], record: bool, settings: Sequence[str], as_json: bool) -> int:
    """A scenario that cannot be checked does not keep the others from it."""
    if record and settings:
        raise InputError("--record stores what the file itself gives, so it cannot go with --set.")
    report = []
    for scenario in regression.scenarios_in(sources):
        try:
            entry, text = _record(scenario) if record else _hold(scenario, settings)
        except InputError as error:
            entry, text = {"status": "error", "message": str(error)}, f"ERROR  {scenario.name}"
            log.error("%s", error)
        report.append({"scenario": scenario.name, **entry})
        if not as_json:
            say(text)
    if as_json:
        say_json(report)
    return max(_EXIT_STATUS[entry["status"]] for entry in report)


def _record(scenario: Scenario) -> tuple[dict[str, Any], str]:
    file = regression.record(scenario)
    return {"status": "recorded", "file": str(file)}, f"recorded  {file}"


def _hold(scenario: Scenario, settings: Sequence[str]) -> tuple[dict[str, Any], str]:
    moved = {label: each for label, each in regression.check(scenario, settings).items() if each}
    if not moved:
        return {"status": "ok", "changes": []}, f"ok     {scenario.name}"
    listed = [{"variant": label, **change._asdict()} for label, each in moved.items() for change in each]
    lines = [
        f"MOVED  {scenario.name}{label and ': ' + label}\n{tables.changes_table(each)}"
        for label, each in moved.items()
    ]
    return {"status": "moved", "changes": listed}, "\n".join(lines)
