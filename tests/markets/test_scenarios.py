"""The bundled scenarios answer the questions that they ask."""

from pathlib import Path

import pytest

import marketsim

SCENARIOS = Path(__file__).parents[2] / "scenarios"


def test_two_firms_break_even_only_with_a_pivot_that_reads_the_others_type():
    """w is 0.7, 0.3, 0.3 and 0, so E[w] = 0.34, and a firm with a high cost expects w = 0.2 × 0.3."""
    summary = marketsim.load(SCENARIOS / "trading-two-firms.yaml").design()
    constant, _, program = summary.mechanisms
    assert summary.expected_welfare == pytest.approx(0.34)
    assert constant.slack == pytest.approx(2 * 0.06 - 0.34)
    assert (constant.feasible, program.feasible) == (False, True)


def test_least_rents_end_the_hauliers_deficit():
    _, shifted, least = marketsim.load(SCENARIOS / "matching-haulage.yaml").design().mechanisms
    assert (shifted.feasible, least.feasible) == (False, True)


def test_sampling_settles_the_chain_of_thirty_firms():
    summary = marketsim.load(SCENARIOS / "supply-chain-30-firms.yaml").design()
    (design,) = summary.mechanisms
    assert (len(summary.players), design.method, design.feasible) == (30, "shared", True)
