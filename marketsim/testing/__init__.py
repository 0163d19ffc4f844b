"""Conformance checks: do a scenario's components keep the contracts on which every figure rests?

The checks look for counter-examples. One that fails has found a fault; one that passes says how far it looked.
"""

from marketsim.testing.report import Report, Result
from marketsim.testing.suite import assert_conforms, check

__all__ = ["Report", "Result", "assert_conforms", "check"]
