"""Rotations, kinematic trees, DH and URDF models, and the catalogue."""
