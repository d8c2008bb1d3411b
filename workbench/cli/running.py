"""`cliklab run` and `cliklab compare`."""

from collections.abc import Sequence
from pathlib import Path

from cliklab.cli.output import show
from cliklab.core.errors import InputError, log
from cliklab.results import folder, tables
from cliklab.results.formats import METRICS, figure_formats, read_json
from cliklab.runs import execute
from cliklab.scenario.keys import Keys
from cliklab.scenario.source import Scenario, read_settings
from cliklab.studies.comparison import SUMMARY, Comparison, entries


def run(
    source: str,
    out: Path | None,
    settings: Sequence[str],
    sim: bool,
    formats: Sequence[str] | None,
    gui: bool,
    as_json: bool,
) -> int:
    """`formats` is None for no figures."""
    if gui and not sim:
        raise InputError("--gui shows the simulation, so it cannot go with --no-sim.")
    written = Scenario.open(source)
    setup, suffixes = written.overridden(read_settings(settings)).setup(), figure_formats(formats or [])
    if not settings:  # which may be what makes a variant whole
        for variant in written.variants().values():
            variant.document.read(Keys)
    out = out or Path("results", written.name)
    folder.check_target(out, METRICS)
    result = execute(written.name, setup, sim, gui)
    show(tables.run_table(result), result.metrics, as_json)
    if result.diverged and as_json:
        log.warning("%s", result.metrics["findings"][0]["message"])
    out = _spare_good_result(out, METRICS) if result.diverged else out
    log.warning("Wrote %s", result.save(out, formats is not None, suffixes))
    return int(result.diverged)


def compare(
    sources: Sequence[str],
    schemes: Sequence[str],
    out: Path | None,
    settings: Sequence[str],
    sim: bool,
    formats: Sequence[str] | None,
    as_json: bool,
) -> int:
    chosen, suffixes = entries(sources, schemes, settings), figure_formats(formats or [])
    names = [Path(source).absolute().name.removesuffix(".yaml").removesuffix(".yml") for source in sources]
    out = out or Path("results", f"{names[0]}-compare")
    folder.check_target(out, SUMMARY)
    comparison = Comparison.of(", ".join(names), chosen, sim)
    show(tables.comparison_table(comparison.results), comparison.summary(), as_json)
    out = _spare_good_result(out, SUMMARY) if comparison.diverged else out
    comparison.save(out, [] if formats is None else suffixes)
    log.warning("Wrote %s", out)
    return int(comparison.diverged)


def _spare_good_result(out: Path, kind: str) -> Path:
    """Where a diverged result goes: never over one that did not diverge."""
    try:
        earlier = read_json(out / kind)
    except InputError:
        return out
    if all(metrics.get("status") != "ok" for metrics in earlier.get("runs", {"": earlier}).values()):
        return out
    log.warning("The earlier result in %s is kept, since this one diverged.", out)
    out = out if out.name not in ("", "..") else out.resolve()
    return out.with_name(f"{out.name}-diverged")
