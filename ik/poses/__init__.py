"""Joint values for one pose, by search or in closed form."""
