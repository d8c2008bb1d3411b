"""Kinematic trees, the robot interface, the families, file formats and the catalogue."""
