"""The Tricept, a parallel robot."""
