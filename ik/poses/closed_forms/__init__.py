"""Closed-form inverse kinematics, for arms whose geometry has one."""
