"""Rigs: what each robot family adds to the physics, and what is measured of it."""
