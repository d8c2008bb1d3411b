"""What every layer shares. It knows no robot, and imports nothing else of cliklab."""
