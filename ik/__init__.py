"""Reference paths, tasks, laws, integrators and the tracking loop."""
