"""What the rest of cliklab may ask of a robot: the base class, and the kinds that can do more."""
