"""What is around a robot and what it carries, and the distances between their shapes."""
