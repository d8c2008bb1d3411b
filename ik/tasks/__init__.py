"""Tasks: each turns the robot's frames into rows of error, feed-forward and Jacobian."""
