"""What needs the whole path at once."""
