"""`cliklab validate`: every mistake of a scenario at once, without running it."""

from collections.abc import Sequence
from dataclasses import replace

from cliklab.cli.output import say, say_json
from cliklab.core.causes import Kind, any_of
from cliklab.core.errors import InputError, Key, log
from cliklab.core.kernels import uncompiled
from cliklab.core.settings.document import Document, Located, key_text
from cliklab.planning.moves import check_timeable
from cliklab.scenario.source import Scenario
from cliklab.studies.study import Study

_STAND_INS = {
    "trajectory": Document.from_data({"path": "point"}),
    "program": Document.from_data([{"wait": 1}]),
}
_MOST_ROUNDS = 30


def mistakes_of(scenario: Scenario) -> list[str]:
    """One fault can hide others, so each faulty key is set aside and the rest read again.

    What is then said about a section that has lost a key may only follow from that, and is left out.
    """
    messages: list[str] = []
    aside: list[Key] = []
    for _ in range(_MOST_ROUNDS):
        try:
            with scenario.document.blamed():
                check_timeable(scenario.cell().controller)
            break
        except Located as error:
            faults = [fault for fault in error.faults if not any(_follows(fault, old) for old in aside)]
            messages += map(str, faults)
            keys = [_named_part(fault.key) if fault in faults else fault.key[:1] for fault in error.faults]
            if not all(keys) or ("robot",) in keys:
                break
            for key in sorted(set(keys), key=len, reverse=True):
                stand_in = _STAND_INS.get(key_text(key), Document.from_data(None))
                try:
                    scenario = replace(scenario, document=scenario.document.replaced(key_text(key), stand_in))
                except InputError:
                    return messages
            aside += keys
    return list(dict.fromkeys(messages))


def _named_part(key: Key) -> Key:
    """An entry of a list of numbers cannot be left out, so the whole list is."""
    while key and isinstance(key[-1], int):
        key = key[:-1]
    return key


def _follows(fault: InputError, removed: Key) -> bool:
    """Whether it may only come of a key that was set aside."""
    misses_it = fault.key[:1] == removed[:1] and any_of(fault.causes, Kind.MISSING_KEY)
    return fault.key == removed[: len(fault.key)] or misses_it


def _sweep_mistakes(scenario: Scenario) -> list[str]:
    try:
        Study.of(scenario, sim=True, strict=True)
    except InputError as error:
        return str(error).splitlines()
    return []


def validate(sources: Sequence[str], as_json: bool) -> int:
    report = {}
    for source in sources:
        try:
            scenario = Scenario.open(source)
            with uncompiled():
                found = mistakes_of(scenario)
                found += _sweep_mistakes(scenario) if scenario.document.get("sweep") else []
                for variant in scenario.variants().values():
                    found += mistakes_of(variant)
        except InputError as error:
            found = str(error).splitlines()
        report[source] = list(dict.fromkeys(found))
        for message in report[source]:
            log.error("%s", message)
        if not as_json:
            count = len(report[source])
            say(f"{source}: " + {0: "ok", 1: "1 mistake"}.get(count, f"{count} mistakes"))
    if as_json:
        say_json(report)
    return 2 if any(report.values()) else 0
