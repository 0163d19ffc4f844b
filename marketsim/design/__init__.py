"""Expectations, and the constants that follow from them."""
