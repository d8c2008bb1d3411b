"""Rotations, transforms, small linear algebra, shapes, distances and meshes."""
