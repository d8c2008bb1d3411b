"""The planner that finds a way between two postures through free space."""
