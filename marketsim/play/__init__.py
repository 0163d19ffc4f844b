"""Repeated rounds: draw, declare, decide, pay."""
