"""`cliklab.run`."""

from cliklab.error_budget import explained_run
from cliklab.execution import execute
from cliklab.results.result import Result
from cliklab.scenario.source import Scenario, Settings, Source, read_settings


def run(scenario: Source, sim: bool = True, *, explain: bool = False, settings: Settings = None) -> Result:
    """Run a scenario given as a file, a bundled name or a mapping. `sim=False` leaves out the physics.

    `explain` finds where the error comes from, by up to four more runs. Bad input raises `InputError`. A run that
    diverges does not raise: its `metrics["status"]` says so.
    """
    opened = Scenario.open(scenario)
    setup = opened.overridden(read_settings(settings)).setup()
    return explained_run(opened.name, setup, sim) if explain else execute(opened.name, setup, sim)
