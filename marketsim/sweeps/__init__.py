"""Every combination of the values that a scenario sweeps."""
