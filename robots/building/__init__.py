"""From the keys of a `robot` section to a robot."""
