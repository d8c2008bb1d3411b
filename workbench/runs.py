"""`cliklab.run`."""

from cliklab.error_budget import explained_run
from cliklab.pipeline import run_stages
from cliklab.results.result import Result
from cliklab.scenario.source import Scenario, Settings, Source, read_settings


def run(scenario: Source, sim: bool = True, *, explain: bool = False, settings: Settings = None) -> Result:
    """Run a scenario given as a file, a bundled name or a mapping. `sim=False` leaves out the physics.

    `explain` finds where the error comes from, by up to four more runs. Bad input raises `InputError`. A run that
    diverges does not raise: its `metrics["status"]` says so.
    """
    opened = Scenario.open(scenario).overridden(read_settings(settings))
    return explained_run(opened.cell(), sim) if explain else run_stages(opened, sim)
