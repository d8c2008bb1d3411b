"""`cliklab run` and `cliklab compare`."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from cliklab.analysis.verdict import how_it_stopped
from cliklab.cli.output import show
from cliklab.core.errors import InputError, log
from cliklab.error_budget import explained_run
from cliklab.pipeline import run_stages
from cliklab.results import folder, tables
from cliklab.results.formats import METRICS, figure_formats, read_json
from cliklab.results.record import RunRecord, fails
from cliklab.scenario.keys import Keys
from cliklab.scenario.source import Scenario, read_settings
from cliklab.studies import comparison


def run(
    source: str,
    out: Path | None,
    settings: Sequence[str],
    sim: bool,
    formats: Sequence[str] | None,
    gui: bool,
    explain: bool,
    as_json: bool,
    strict: bool,
) -> int:
    """`formats` is None for no figures."""
    if gui and not sim:
        raise InputError("--gui shows the simulation, so it cannot go with --no-sim.")
    written = Scenario.open(source)
    cell, suffixes = written.overridden(read_settings(settings)).cell(), figure_formats(formats or [])
    if not settings:  # --set may supply keys that a variant lacks, so variants are checked only without it
        for variant in written.variants().values():
            variant.document.read(Keys)
    out = out or Path("results", written.name)
    folder.check_target(out, METRICS)
    result = (explained_run if explain else run_stages)(cell, sim, gui)
    show(tables.run_table(result), result.metrics, as_json)
    if result.diverged and as_json:
        log.warning("%s", result.metrics["findings"][0]["message"])
    elif as_json and fails(result, strict):
        log.warning("%s", result.verdict)
    out = _spare_good_result(out, METRICS, [result]) if result.diverged else out
    log.warning("Wrote %s", result.save(out, formats is not None, suffixes))
    return int(fails(result, strict))


def compare(
    sources: Sequence[str],
    schemes: Sequence[str],
    out: Path | None,
    settings: Sequence[str],
    sim: bool,
    formats: Sequence[str] | None,
    as_json: bool,
    strict: bool,
) -> int:
    suffixes = figure_formats(formats or [])
    out = out or Path("results", f"{comparison.name_of(sources[0])}-compare")
    folder.check_target(out, comparison.SUMMARY)
    compared = comparison.compare(sources, schemes=schemes, settings=settings, sim=sim)
    show(repr(compared), comparison.summary_of(compared), as_json)
    diverged = all(result.diverged for result in compared.results.values())
    out = _spare_good_result(out, comparison.SUMMARY, compared.results.values()) if diverged else out
    log.warning("Wrote %s", compared.save(out, formats is not None, suffixes))
    return int(all(fails(result, strict) for result in compared.results.values()))


def _spare_good_result(out: Path, kind: str, runs: Iterable[RunRecord]) -> Path:
    """Where the result of runs that stopped goes: never over one that ended well."""
    try:
        earlier = read_json(out / kind)
    except InputError:
        return out
    if all(metrics.get("status") != "ok" for metrics in earlier.get("runs", {"": earlier}).values()):
        return out
    how = " or ".join(dict.fromkeys(how_it_stopped(run.metrics) for run in runs))
    log.warning("The earlier result in %s is kept, since this one %s.", out, how)
    out = out if out.name not in ("", "..") else out.resolve()
    return out.with_name(f"{out.name}-diverged")
