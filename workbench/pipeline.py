"""One run, as a row of stages. Each returns a plain value that the next one takes."""

from collections.abc import Iterator, Mapping

from cliklab.assessment import assess
from cliklab.core.errors import InputError, log
from cliklab.ik.closed_loop import ClosedLoop
from cliklab.ik.runner import Tracking, follow
from cliklab.planning.moves import plan
from cliklab.planning.segments import Segment, retime
from cliklab.results.result import Result
from cliklab.scenario.cell import Cell, build, check_length
from cliklab.scenario.source import Scenario, load
from cliklab.sim.job import MOST_JOINTS, Job, Measured


def run_stages(source: Scenario | Cell, sim: bool = True, gui: bool = False) -> Result:
    """From a scenario to its result. A study builds all its cells before it runs any, so it passes one of those."""
    if isinstance(source, Scenario):
        spec = load(source)
        cell = build(spec)
    else:
        cell = source
    with cell.document.blamed():
        paths = plan(cell.controller)
        segment = retime(paths, cell.controller, cell.dynamics)
    return run_segment(segment, cell, sim, gui)


def run_segment(segment: Segment, cell: Cell, sim: bool = True, gui: bool = False) -> Result:
    """The stages that follow `retime`."""
    commands = track(segment, cell, sim)
    measured = simulate(commands, cell, gui) if sim else None
    return assess(segment, commands, measured, cell)


def segment_of(cell: Cell) -> Segment:
    """The stages up to `retime`, for a study that needs the duration, or runs one timing several times."""
    with cell.document.blamed():
        return retime(plan(cell.controller), cell.controller, cell.dynamics)


def run_all(cells: Mapping[str, Cell], sim: bool = True) -> Iterator[tuple[str, Result]]:
    """By label. A program or a timing that cannot be had is refused before any of them runs."""
    timed = {
        label: segment_of(cell) for label, cell in cells.items() if cell.problem.request.trajectory.is_fastest
    }
    for label, cell in cells.items():
        yield label, run_segment(timed[label], cell, sim) if label in timed else run_stages(cell, sim)


def runnable_cell(scenario: Scenario) -> Cell:
    """Its cell. Unlike `build`, this also refuses a program or a timing that cannot be had."""
    cell = scenario.cell()
    if cell.problem.request.trajectory.is_fastest:
        segment_of(cell)
    return cell


def track(segment: Segment, cell: Cell, sim: bool) -> Tracking | ClosedLoop:
    """The joint commands. With feedback they depend on the physics, so this gives the loop that `simulate` steps."""
    with cell.document.blamed():
        controller, robot = segment.controller(cell.controller), cell.problem.robot
    if sim and (count := len(robot.bodies.joints)) > MOST_JOINTS:
        raise InputError(
            f"{robot.name} has {count} moving joints, past PyBullet's limit of {MOST_JOINTS}. Run it with --no-sim."
        )
    if segment.timed:
        with cell.document.blamed():
            check_length(controller, cell.sim)
    if cell.sim.is_closed and sim:
        return ClosedLoop(controller, cell.sim.feedback == "tool")
    if cell.sim.is_closed:
        log.warning("Without physics there is nothing to measure, so the IK runs with no feedback.")
    return follow(controller)


def simulate(commands: Tracking | ClosedLoop, cell: Cell, gui: bool = False) -> Measured:
    """What PyBullet measures while its servos follow the commands."""
    from cliklab.sim.runner import run_physics  # loads PyBullet

    controller, problem = commands.controller, commands.controller.problem
    job = Job(
        robot=problem.robot,
        spec=cell.sim,
        ik=commands.samples if isinstance(commands, Tracking) else commands.first_samples(),
        dt=controller.scheme.dt,
        accelerations=controller.gives_accelerations or cell.knows_accelerations,
        scene=problem.request.scene,
        gui=gui,
        tracked_tips=list(problem.other_tips),
        online=None if isinstance(commands, Tracking) else commands,
        speed_key=problem.request.trajectory.speed_key if problem.request.timing else "",
        later_scenes=problem.request.later_scenes,
    )
    return run_physics(job)
