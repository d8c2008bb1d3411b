"""Many runs of one scenario: sweeps and tuning."""
