"""Measures the four properties from decisions, values and payments alone."""
