"""The command line: arguments in, exit status out. Each command imports what it needs when it runs."""

import logging
import signal
import sys
from pathlib import Path
from typing import Annotated

import typer

from cliklab.robots.errors import InputError, log

app = typer.Typer(
    help="Closed-loop inverse kinematics, checked in physics. Start with: cliklab run puma_second_order",
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="The result folder. By default under results/.")
]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Override a key, such as ik.dt=2ms.")
]
NoSim = Annotated[bool, typer.Option("--no-sim", help="Run the IK alone, without physics.")]
NoPlots = Annotated[bool, typer.Option("--no-plots", help="Draw no figures.")]
Formats = Annotated[
    list[str] | None,
    typer.Option("--format", metavar="pdf|svg", help="Save figures in this format as well as PNG."),
]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"cliklab {version('cliklab')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    pass


@app.command()
def run(
    scenario: Annotated[str, typer.Argument(metavar="SCENARIO", help="A YAML file or a bundled name.")],
    out: Out = None,
    settings: Settings = None,
    no_sim: NoSim = False,
    no_plots: NoPlots = False,
    formats: Formats = None,
    gui: Annotated[bool, typer.Option("--gui", help="Show the simulation live.")] = False,
    as_json: Json = False,
) -> None:
    """Run one scenario: the IK, then PyBullet. Writes metrics, trace and figures."""
    from cliklab import folder, tables
    from cliklab.result import figure_formats, json_text
    from cliklab.runs import execute
    from cliklab.scenario import Scenario

    if gui and no_sim:
        raise InputError("--gui shows the simulation, so it cannot go with --no-sim.")
    opened = Scenario.open(scenario).with_settings(settings or [])
    plan, suffixes = opened.plan(), figure_formats(formats or [])
    out = out or Path("results", opened.name)
    folder.check_target(out)
    result = execute(opened.name, plan, not no_sim, gui)
    if result.diverged:
        out = _beside_good_result(out)
    result.save(out, not no_plots, suffixes)
    print(
        json_text(result.metrics).rstrip()
        if as_json
        else f"{result.title}\n{tables.run_table(result.metrics)}"
    )
    if result.diverged and as_json:
        log.warning(result.metrics["findings"][0]["message"])
    log.warning("Wrote %s", out)
    raise typer.Exit(int(result.diverged))


def _beside_good_result(out: Path) -> Path:
    """Where a diverged run goes: never over a result that did not diverge."""
    from cliklab.result import read_json

    try:
        keep = (out / "comparison.json").exists() or read_json(out / "metrics.json").get("status") == "ok"
    except InputError:
        keep = False
    if not keep:
        return out
    log.warning("The earlier result in %s is kept, since this run diverged.", out)
    out = out if out.name not in ("", "..") else out.resolve()
    return out.with_name(f"{out.name}-diverged")


@app.command()
def compare(
    scenarios: Annotated[
        list[str], typer.Argument(metavar="SCENARIO...", help="YAML files, bundled names or result folders.")
    ],
    schemes: Annotated[
        list[str] | None,
        typer.Option("--scheme", metavar="NAME", help="Compare these in place of the variants."),
    ] = None,
    out: Out = None,
    settings: Settings = None,
    no_sim: NoSim = False,
    no_plots: NoPlots = False,
    formats: Formats = None,
    as_json: Json = False,
) -> None:
    """Put a scenario's variants, several schemes, or earlier results side by side."""
    from cliklab import folder, tables
    from cliklab.comparison import Comparison, entries
    from cliklab.result import figure_formats, json_text

    chosen, suffixes = entries(scenarios, schemes or [], settings or []), figure_formats(formats or [])
    names = [Path(source).absolute().name.removesuffix(".yaml").removesuffix(".yml") for source in scenarios]
    out = out or Path("results", f"{names[0]}-compare")
    folder.check_target(out)
    comparison = Comparison.of(", ".join(names), chosen, not no_sim)
    comparison.save(out, [] if no_plots else suffixes)
    summary = comparison.summary()
    print(json_text(summary).rstrip() if as_json else tables.comparison_table(summary["runs"]))
    log.warning("Wrote %s", out)
    raise typer.Exit(int(all(result.diverged for result in comparison.results.values())))


@app.command()
def check(
    scenarios: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[SCENARIO]...", help="Files, folders or bundled names. By default all bundled ones."
        ),
    ] = None,
    record: Annotated[
        bool, typer.Option("--record", help="Write the metrics to hold later runs against.")
    ] = False,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Hold every metric against the one recorded beside the scenario. Exits 1 if any moved."""
    from cliklab import regression, tables
    from cliklab.result import json_text

    if record and settings:
        raise InputError("--record stores what the file itself gives, so it cannot go with --set.")
    report: list[dict[str, object]] = []
    for scenario in regression.scenarios_in(scenarios or []):
        if record:
            file = regression.record(scenario)
            report.append({"scenario": scenario.name, "status": "recorded", "file": str(file)})
            lines = [f"recorded  {file}"]
        else:
            moved = {
                label: each for label, each in regression.check(scenario, settings or []).items() if each
            }
            listed = [
                {"variant": label, **change._asdict()} for label, each in moved.items() for change in each
            ]
            report.append(
                {"scenario": scenario.name, "status": "moved" if moved else "ok", "changes": listed}
            )
            lines = [
                f"MOVED  {scenario.name}{label and ': ' + label}\n{tables.changes_table(each)}"
                for label, each in moved.items()
            ] or [f"ok     {scenario.name}"]
        if not as_json:
            print("\n".join(lines), flush=True)
    if as_json:
        print(json_text(report).rstrip())
    raise typer.Exit(int(any(entry["status"] == "moved" for entry in report)))


@app.command("list")
def list_(
    kind: Annotated[str | None, typer.Argument(help="Only robots, schemes or scenarios.")] = None,
    as_json: Json = False,
) -> None:
    """List the robots, schemes and bundled scenarios."""
    from cliklab import tables
    from cliklab.listing import listing
    from cliklab.result import json_text

    groups = listing(kind)
    if as_json:
        print(json_text(groups).rstrip())
        return
    rows = {name: [[f"  {key}", text] for key, text in group.items()] for name, group in groups.items()}
    print("\n\n".join(f"{name.capitalize()}\n{tables.table(lines, left=2)}" for name, lines in rows.items()))


class _Once(logging.Filter):
    """Variants repeat each other's notes."""

    def __init__(self) -> None:
        self.seen: set[str] = set()

    def filter(self, record: logging.LogRecord) -> bool:
        is_new = record.getMessage() not in self.seen
        self.seen.add(record.getMessage())
        return is_new


def main(arguments: list[str] | None = None) -> None:
    handler = logging.StreamHandler()
    handler.addFilter(_Once())
    log.addHandler(handler)
    on_kill = signal.signal(
        signal.SIGTERM, lambda number, _: sys.exit(128 + number)
    )  # so that drafts are removed
    try:
        app(arguments, prog_name="cliklab")
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
    finally:
        signal.signal(signal.SIGTERM, on_kill)
        log.removeHandler(handler)
