"""The report's own style sheet and scripts."""
