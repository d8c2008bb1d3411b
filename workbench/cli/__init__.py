"""The command line. `app` declares the commands, and imports a command's module only to run it."""
