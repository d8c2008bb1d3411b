"""From what the user wrote to a run that is set up and checked."""
