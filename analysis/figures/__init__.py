"""Matplotlib figures of a run, a comparison and a sweep."""
