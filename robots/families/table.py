"""The table of families. A new one is a module or package beside this file, and a line here."""

from cliklab.robots.building.arm_builder import FIXED, Mount
from cliklab.robots.building.builder import Builder
from cliklab.robots.families import mobile, spacecraft, underwater
from cliklab.robots.families.dual_arm import DualArmBuilder
from cliklab.robots.families.flexible.builder import FlexibleBuilder
from cliklab.robots.families.tricept.builder import TriceptBuilder

# Those that are built from nothing, by the key that asks for each.
BUILDERS: dict[str, type[Builder]] = {
    "arms": DualArmBuilder,
    "parallel": TriceptBuilder,
    "beams": FlexibleBuilder,
}

# Those that are an arm on something, by the value of `mount`.
MOUNTS: dict[str, Mount] = {
    "fixed": FIXED,
    "spacecraft": spacecraft.MOUNT,
    "underwater": underwater.MOUNT,
    "mobile": mobile.MOUNT,
}
