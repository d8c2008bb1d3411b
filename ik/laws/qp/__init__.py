"""The scheme `qp`: Gauss-Newton steps within hard limits."""
