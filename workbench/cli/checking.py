"""`cliklab check`."""

from collections.abc import Sequence

from cliklab.cli.output import say, say_json
from cliklab.core.errors import log
from cliklab.studies.checking import outcomes

_EXIT_STATUS = {"ok": 0, "recorded": 0, "moved": 1, "failed": 1, "error": 2}


def check(sources: Sequence[str], record: bool, settings: Sequence[str], as_json: bool, strict: bool) -> int:
    report = []
    for entry, text in outcomes(sources, record, settings, strict):
        report.append(entry)
        if entry["status"] == "error":
            log.error("%s", entry["message"])
        if not as_json:
            say(text)
    if as_json:
        say_json(report)
    return max(_EXIT_STATUS[entry["status"]] for entry in report)
