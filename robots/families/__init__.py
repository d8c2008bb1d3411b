"""The robot families. Each has its model, its keys and its builder, and a line in `table`."""
