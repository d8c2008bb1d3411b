"""Many runs of one scenario: comparisons, regression checks, sweeps and tuning."""
