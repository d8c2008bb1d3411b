"""The mathematics of a tree of rigid bodies: its description, kinematics and dynamics."""
