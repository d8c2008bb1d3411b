"""The command line: arguments in, exit status out. Each command imports what it needs when it runs."""

from pathlib import Path
from typing import Annotated

import typer

from cliklab.cli.options import (
    Arguments,
    Convention,
    Force,
    Formats,
    Json,
    Metric,
    NoPlots,
    NoSim,
    OneScenario,
    Out,
    Packages,
    Plugins,
    Settings,
    Strict,
    Tip,
    Workers,
    robot_keys,
)
from cliklab.core.errors import InputError

app = typer.Typer(
    help="Closed-loop inverse kinematics, checked in physics. Start with: cliklab run puma_second_order",
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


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
    scenario: OneScenario,
    out: Out = None,
    settings: Settings = None,
    no_sim: NoSim = False,
    no_plots: NoPlots = False,
    formats: Formats = None,
    gui: Annotated[bool, typer.Option("--gui", help="Show the simulation live.")] = False,
    explain: Annotated[
        bool, typer.Option("--explain", help="Find where the error comes from, by more runs.")
    ] = False,
    plugin: Plugins = None,
    as_json: Json = False,
    strict: Strict = False,
) -> None:
    """Run one scenario: the IK, then PyBullet. Writes metrics, trace, figures and a report."""
    from cliklab.cli import running

    figures = None if no_plots else formats or []
    raise typer.Exit(
        running.run(scenario, out, settings or [], not no_sim, figures, gui, explain, as_json, strict)
    )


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
    plugin: Plugins = None,
    as_json: Json = False,
    strict: Strict = False,
) -> None:
    """Put a scenario's variants, several schemes, or earlier results side by side."""
    from cliklab.cli import running

    figures = None if no_plots else formats or []
    raise typer.Exit(
        running.compare(scenarios, schemes or [], out, settings or [], not no_sim, figures, as_json, strict)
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
    plugin: Plugins = None,
    as_json: Json = False,
    strict: Strict = False,
) -> None:
    """Hold every metric against the one recorded beside the scenario. Exits 1 if any moved, or require is not met."""
    from cliklab.cli import checking

    raise typer.Exit(checking.check(scenarios or [], record, settings or [], as_json, strict))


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
        bool, typer.Option("--all", help="Every solution of a six-joint arm, with its labels.")
    ] = False,
    within_limits: Annotated[bool, typer.Option("--within-limits", help="With --all: only those.")] = False,
    start: Annotated[
        str | None, typer.Option(metavar="Q1,Q2,...", help="Prefer the solution near this.")
    ] = None,
    tip: Tip = None,
    dh: Convention = None,
    arguments: Arguments = None,
    packages: Packages = None,
    tol: Annotated[float, typer.Option(help="In m and rad.")] = 1e-6,
    seed: Annotated[int, typer.Option(help="Of the restarts.")] = 0,
    workers: Annotated[int, typer.Option(min=1, help="Threads for a file of poses.")] = 1,
    as_json: Json = False,
    task: Annotated[
        str | None,
        typer.Option(metavar="AXES", help="As in a scenario; axis leaves the spin about the tool's z free."),
    ] = None,
) -> None:
    """Find joint values for a pose. With no orientation, only the position counts. Exits 1 if there are none."""
    from cliklab.cli import solving
    from cliklab.loaded_robot import load_robot

    arm = load_robot(robot, **robot_keys(tip, dh, arguments, packages))
    written = {"position": position, "rpy": rpy, "quat_xyzw": quat_xyzw, "quat_wxyz": quat_wxyz, "pose": pose}
    targets, implied = solving.read_poses(written, poses)
    axes = solving.read_task(task) if task else implied
    if every and start:
        raise InputError("--all lists every solution, so it takes no --start.")
    if every:
        answers = solving.all_branches(arm, targets, axes, within_limits)
    else:
        near = solving.read_start(arm, start)
        answers = solving.searched(arm, targets, tol=tol, workers=workers, start=near, task=axes, seed=seed)
    raise typer.Exit(solving.report(arm, answers, batch=poses is not None, as_json=as_json))


@app.command()
def init(
    robot: Annotated[
        str, typer.Argument(metavar="ROBOT", help="A URDF, xacro, MJCF, DH table or robot YAML file.")
    ],
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="By default NAME.yaml.")] = None,
    tip: Tip = None,
    dh: Convention = None,
    arguments: Arguments = None,
    packages: Packages = None,
) -> None:
    """Write a commented scenario for a robot, which runs as it is."""
    from cliklab.cli import starting

    starting.init(robot, out, robot_keys(tip, dh, arguments, packages))


@app.command()
def validate(
    scenarios: Annotated[list[str], typer.Argument(metavar="SCENARIO...")],
    plugin: Plugins = None,
    as_json: Json = False,
) -> None:
    """Report every mistake in a scenario and its variants, without running it."""
    from cliklab.cli import validating

    raise typer.Exit(validating.validate(scenarios, as_json))


@app.command()
def schema(plugin: Plugins = None) -> None:
    """Print the JSON Schema of scenario files, for editors."""
    from cliklab.cli.output import say_json
    from cliklab.scenario.json_schema import scenario_schema

    say_json(scenario_schema())


@app.command()
def export(
    source: Annotated[
        str, typer.Argument(metavar="SOURCE", help="A result folder; for URDF, a robot or a scenario.")
    ],
    form: Annotated[
        str | None, typer.Option("--format", metavar="csv|mat|ros|urdf", help="By default from --out.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE")] = None,
    force: Force = False,
    tip: Tip = None,
    dh: Convention = None,
    arguments: Arguments = None,
    packages: Packages = None,
    strict: Strict = False,
    tolerance: Annotated[
        str | None,
        typer.Option(
            metavar="AMOUNT", help="For ros: keep only the points needed to stay within this, such as 0.1mm."
        ),
    ] = None,
) -> None:
    """Write a result as CSV, MAT or a ROS JointTrajectory, or a robot as URDF."""
    from cliklab.cli import exporting

    raise typer.Exit(
        exporting.export(
            source, out, form, robot_keys(tip, dh, arguments, packages), force, strict, tolerance
        )
    )


@app.command()
def render(
    result: Annotated[Path, typer.Argument(metavar="RESULT", help="The folder of a run or a comparison.")],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A .gif or .mp4. By default RESULT/replay.gif.")
    ] = None,
    width: Annotated[int, typer.Option(min=64, max=1920, help="In pixels.")] = 560,
    speed: Annotated[float | None, typer.Option(help="1 is real time.")] = None,
    azimuth: Annotated[float | None, typer.Option(help="Of the camera, in degrees.")] = None,
    elevation: Annotated[float, typer.Option(help="Likewise.")] = 22.0,
    force: Force = False,
) -> None:
    """Film a result. Needs no display."""
    from cliklab.cli import rendering

    rendering.render(result, out, width, speed, (azimuth, elevation), force)


@app.command()
def sweep(
    scenario: OneScenario,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=VALUES",
            help="A list such as 10,50,200; linear:FROM:TO:COUNT or log:FROM:TO:COUNT; or at random "
            "uniform:FROM:TO, loguniform:FROM:TO or normal:MEAN:DEVIATION.",
        ),
    ] = None,
    draws: Annotated[int | None, typer.Option(min=1, help="Random draws at each grid point.")] = None,
    seed: Annotated[int | None, typer.Option(min=0, help="Of the draws.")] = None,
    metric: Metric = None,
    workers: Workers = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    restart: Annotated[bool, typer.Option("--restart", help="Drop the rows that the folder holds.")] = False,
    out: Out = None,
    settings: Settings = None,
    no_sim: NoSim = False,
    no_plots: NoPlots = False,
    plugin: Plugins = None,
    as_json: Json = False,
    strict: Strict = False,
) -> None:
    """Run a scenario over many values of its keys. The same command resumes a sweep that was stopped."""
    from cliklab.cli import studying

    what = {"vary": vary, "draws": draws, "seed": seed, "metric": metric, "settings": settings}
    how = {"workers": workers, "scheduler": scheduler, "restart": restart, "sim": not no_sim}
    raise typer.Exit(studying.sweep(scenario, out, not no_plots, as_json, strict, **what, **how))


@app.command()
def tune(
    scenario: OneScenario,
    schemes: Annotated[
        list[str] | None, typer.Option("--scheme", metavar="NAME", help="Tune only these.")
    ] = None,
    metric: Metric = None,
    budget: Annotated[int, typer.Option(min=5, help="The most runs for a scheme.")] = 30,
    workers: Workers = None,
    out: Out = None,
    settings: Settings = None,
    no_plots: NoPlots = False,
    plugin: Plugins = None,
    as_json: Json = False,
    strict: Strict = False,
) -> None:
    """Find each scheme's best gains in physics, and rank the schemes. Exits 1 if none is feasible."""
    from cliklab.cli import studying

    keys = {"metric": metric, "budget": budget, "workers": workers, "settings": settings}
    # Only a run that passes is feasible, so --strict changes nothing here.
    raise typer.Exit(studying.tune(scenario, out, not no_plots, as_json, schemes=schemes or (), **keys))


@app.command()
def fit(
    robot: Annotated[
        str, typer.Argument(metavar="ROBOT", help="A catalogue name, a robot's file or a scenario.")
    ],
    file: Annotated[
        Path, typer.Argument(metavar="LOG", help="A table of times, and of commanded and measured joints.")
    ],
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE|DIR",
            help="A YAML file, with the figure beside it; or a folder, by default under results/.",
        ),
    ] = None,
    columns: Annotated[
        list[str] | None,
        typer.Option(
            "--column", metavar="NAME=HEADING", help="For t, a joint or JOINT_command: its heading or number."
        ),
    ] = None,
    units: Annotated[
        list[str] | None,
        typer.Option("--unit", metavar="KIND=UNIT", help="Of bare columns: time=ms, angle=deg or length=mm."),
    ] = None,
    force: Force = False,
    tip: Tip = None,
    dh: Convention = None,
    arguments: Arguments = None,
    packages: Packages = None,
    no_plots: NoPlots = False,
    as_json: Json = False,
) -> None:
    """Fit the servos to a real arm's log, and write a sim section to build on."""
    from cliklab.cli import fitting

    keys = robot_keys(tip, dh, arguments, packages)
    fitting.fit(robot, keys, file, columns or [], units or [], out, force, not no_plots, as_json)


@app.command()
def play(
    source: Annotated[str, typer.Argument(metavar="ROBOT_OR_SCENARIO")],
    schemes: Annotated[
        list[str] | None,
        typer.Option("--scheme", metavar="NAME", help="Up to three, in place of the variants."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="For recordings. By default under results/.")
    ] = None,
    settings: Settings = None,
    host: Annotated[
        str, typer.Option(help="To listen on. Any other than this machine's own is open to the network.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="Or the next that is free.")] = 8080,
    tip: Tip = None,
    dh: Convention = None,
    arguments: Arguments = None,
    packages: Packages = None,
    plugin: Plugins = None,
) -> None:
    """Drag a target in a browser, and watch up to three schemes follow it. Needs the extra play."""
    from cliklab.cli import playing

    playing.play(source, robot_keys(tip, dh, arguments, packages), schemes or [], settings, out, (host, port))


@app.command("compile")
def compile_() -> None:
    """Compile now, on all cores, whatever would be compiled on first use."""
    from cliklab.compiling import fill_cache

    raise typer.Exit(fill_cache())


@app.command("list")
def list_(
    kind: Annotated[str | None, typer.Argument(help="Only robots, schemes or scenarios.")] = None,
    plugin: Plugins = None,
    as_json: Json = False,
) -> None:
    """List the robots, schemes and bundled scenarios."""
    from cliklab.cli import listing

    listing.list_all(kind, as_json)
