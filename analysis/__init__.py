"""Error norms, metrics, findings, recorded baselines and figures."""
