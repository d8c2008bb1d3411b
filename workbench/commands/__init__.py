"""What each command does. `cliklab.cli` declares their arguments, and imports one only to run it."""
