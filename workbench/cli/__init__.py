"""The command line. `commands` declares the commands, and imports a command's module only to run it."""

from cliklab.cli.app import launch, main

__all__ = ["launch", "main"]
