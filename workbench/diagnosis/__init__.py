"""Findings that need the robot and the scheme, as well as the trace."""
