"""The robot families beyond the serial arm. Each measures and advances its own configuration."""
