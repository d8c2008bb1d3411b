"""The entries of `ik.secondary`: what else the robot should do. `kinds.py` lists them."""
