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
    from cliklab.commands import running

    figures = None if no_plots else formats or []
    raise typer.Exit(running.run(scenario, out, settings or [], not no_sim, figures, gui, as_json))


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
    from cliklab.commands import running

    figures = None if no_plots else formats or []
    raise typer.Exit(
        running.compare(scenarios, schemes or [], out, settings or [], not no_sim, figures, as_json)
    )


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
    from cliklab.commands import checking

    raise typer.Exit(checking.check(scenarios or [], record, settings or [], as_json))


@app.command()
def solve(
    robot: Annotated[
        str, typer.Argument(metavar="ROBOT", help="A catalogue name, a URDF or a robot YAML file.")
    ],
    position: Annotated[str | None, typer.Option(metavar="X,Y,Z", help="In m, or with units.")] = None,
    rpy: Annotated[str | None, typer.Option(metavar="R,P,Y", help="Roll, pitch and yaw as in URDF.")] = None,
    quat_xyzw: Annotated[str | None, typer.Option(metavar="X,Y,Z,W")] = None,
    quat_wxyz: Annotated[str | None, typer.Option(metavar="W,X,Y,Z")] = None,
    pose: Annotated[str | None, typer.Option(metavar="YAML", help="A whole pose, as in a scenario.")] = None,
    poses: Annotated[Path | None, typer.Option(metavar="FILE", help="A YAML list of poses.")] = None,
    every: Annotated[
        bool, typer.Option("--all", help="Every closed-form solution, with its labels.")
    ] = False,
    within_limits: Annotated[bool, typer.Option("--within-limits", help="With --all: only those.")] = False,
    start: Annotated[
        str | None, typer.Option(metavar="Q1,Q2,...", help="Prefer the solution near this.")
    ] = None,
    tip: Annotated[str | None, typer.Option(metavar="LINK", help="The link to place.")] = None,
    tol: Annotated[float, typer.Option(help="In m and rad.")] = 1e-6,
    seed: Annotated[int, typer.Option(help="Of the restarts.")] = 0,
    workers: Annotated[int, typer.Option(min=1, help="Threads for a file of poses.")] = 1,
    as_json: Json = False,
) -> None:
    """Find joint values for a pose. With no orientation, only the position counts. Exits 1 if there are none."""
    from cliklab.commands import solving
    from cliklab.robot_files import load_robot

    arm = load_robot(robot, tip=tip)
    written = {"position": position, "rpy": rpy, "quat_xyzw": quat_xyzw, "quat_wxyz": quat_wxyz, "pose": pose}
    targets, task = solving.read_poses(written, poses)
    if every and start:
        raise InputError("--all lists every solution, so it takes no --start.")
    if every:
        answers = solving.all_branches(arm, targets, task, within_limits)
    else:
        near = solving.read_start(arm, start)
        answers = solving.searched(arm, targets, tol=tol, workers=workers, start=near, task=task, seed=seed)
    raise typer.Exit(solving.report(arm, answers, batch=poses is not None, as_json=as_json))


@app.command("list")
def list_(
    kind: Annotated[str | None, typer.Argument(help="Only robots, schemes or scenarios.")] = None,
    as_json: Json = False,
) -> None:
    """List the robots, schemes and bundled scenarios."""
    from cliklab.commands import listing

    listing.show(kind, as_json)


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
