"""Descartes, from tesseract-robotics, on a UR5: all its closed-form solutions and windings, joined by a ladder graph.

It runs as a process of its own, since its libraries clash with the other peers'. Arguments: a URDF, and a file of paths,
which gets the answers and their times.
"""

import sys
import time
from pathlib import Path

import numpy as np
from tesseract_robotics import tesseract_command_language as language
from tesseract_robotics import tesseract_common as common
from tesseract_robotics import tesseract_motion_planners_descartes as descartes
from tesseract_robotics.tesseract_environment import Environment
from tesseract_robotics.tesseract_motion_planners import PlannerRequest

# Its solver takes the base to be half a turn from that of the DH table.
TURNED = """<link name="turned"/><joint name="turn" type="fixed"><parent link="turned"/><child link="base"/>
<origin rpy="0 0 3.141592653589793"/></joint></robot>"""
SRDF = """<robot name="ur5"><group name="arm"><chain base_link="turned" tip_link="tool"/></group>
<kinematics_plugin_config filename="{}"/></robot>"""
PLUGINS = """kinematic_plugins:
  search_libraries: [tesseract_kinematics_ur_factory]
  inv_kin_plugins:
    arm:
      default: UR
      plugins: {UR: {class: URInvKinFactory, config: {base_link: turned, tip_link: tool, model: UR5}}}
"""


def environment(urdf: Path) -> Environment:
    plugins, env = urdf.with_name("plugins.yaml"), Environment()
    plugins.write_text(PLUGINS)
    text = urdf.read_text().replace("</robot>", TURNED)
    text = text.replace("<robot ", '<robot xmlns:tesseract="tesseract" tesseract:make_convex="false" ')
    if not env.init(text, SRDF.format(plugins), common.GeneralResourceLocator()):
        sys.exit("Tesseract did not load the robot.")
    return env


def solved(env: Environment, poses: np.ndarray) -> tuple[np.ndarray, float]:
    planner, profile = (
        descartes.DescartesMotionPlannerD("descartes"),
        descartes.DescartesDefaultPlanProfileD(),
    )
    profile.enable_collision, profile.allow_collision, profile.use_redundant_joint_solutions = (
        False,
        True,
        True,
    )
    profiles, program = language.ProfileDictionary(), language.CompositeInstruction("DEFAULT")
    profiles.addProfile("descartes", "DEFAULT", descartes.cast_DescartesPlanProfileD(profile))
    program.setManipulatorInfo(common.ManipulatorInfo("arm", "turned", "tool"))
    for T in np.diag([-1.0, -1, 1, 1]) @ poses:
        point = language.CartesianWaypointPoly_wrap_CartesianWaypoint(
            language.CartesianWaypoint(common.Isometry3d(T))
        )
        move = language.MoveInstruction(point, language.MoveInstructionType_LINEAR, "DEFAULT")
        program.appendMoveInstruction(language.MoveInstructionPoly_wrap_MoveInstruction(move))
    request = PlannerRequest()
    request.instructions, request.env, request.profiles = program, env, profiles
    began = time.perf_counter()
    response = planner.solve(request)
    seconds = time.perf_counter() - began
    if not response.successful:
        return np.full((len(poses), 6), np.nan), seconds
    results, q = response.results.flatten(), []  # its items only borrow from it
    for each in results:
        move = language.InstructionPoly_as_MoveInstructionPoly(each)
        point = move.getWaypoint()
        state = language.WaypointPoly_as_StateWaypointPoly(point)
        q.append(np.array(state.getPosition()).ravel())
    return np.array(q), seconds


if __name__ == "__main__":
    env = environment(Path(sys.argv[1]))
    q, seconds = zip(*(solved(env, poses) for poses in np.load(sys.argv[2])["poses"]), strict=True)
    np.savez(sys.argv[2], q=q, seconds=seconds)
