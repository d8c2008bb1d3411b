"""Primary tasks: what the trajectory moves, and which frames the IK steers to that end."""
