"""The families whose physics needs more than drives and gravity, a line each."""

from cliklab.robots.families.flexible.model import FlexibleArm
from cliklab.robots.families.mobile import Mobile
from cliklab.robots.families.spacecraft import Spacecraft
from cliklab.robots.families.tricept.model import Tricept
from cliklab.robots.families.underwater import Underwater
from cliklab.robots.kinds.robot import Robot
from cliklab.robots.kinds.two_hands import TwoHands
from cliklab.sim.rigs.dual_arm import DualArmRig
from cliklab.sim.rigs.flexible import FlexibleRig
from cliklab.sim.rigs.mobile import MobileRig
from cliklab.sim.rigs.rig import Rig
from cliklab.sim.rigs.spacecraft import SpacecraftRig
from cliklab.sim.rigs.tricept import TriceptRig
from cliklab.sim.rigs.underwater import UnderwaterRig

RIGS: dict[type[Robot], type[Rig]] = {
    TwoHands: DualArmRig,
    Mobile: MobileRig,
    Spacecraft: SpacecraftRig,
    Underwater: UnderwaterRig,
    Tricept: TriceptRig,
    FlexibleArm: FlexibleRig,
}


def rig_for(robot: Robot) -> type[Rig]:
    return next((rig for kind, rig in RIGS.items() if isinstance(robot, kind)), Rig)
