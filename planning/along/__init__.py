"""The planner that finds joint values along a given path of poses. It begins in planner.py."""
