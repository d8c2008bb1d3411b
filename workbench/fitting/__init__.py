"""Fitting the servos to a log of a real arm."""
