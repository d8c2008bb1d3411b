"""Missions: what the main task is, for the families where it is more than a tool on a path."""
