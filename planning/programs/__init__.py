"""Programs: a job of many moves, planned as a whole."""
