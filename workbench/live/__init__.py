"""`cliklab play`: schemes that follow a target which is dragged in a browser."""
