"""What every market and oracle must satisfy, held against an independent optimum."""

from functools import cache
from itertools import product

import numpy as np
import pytest

import marketsim
from marketsim import ABSENT, InputError, Outcomes


def oracle_of(market, kind=None):
    return marketsim.load({"market": market} | ({"oracle": {"kind": kind}} if kind else {})).oracle


def clear(market, profile=None, kind=None):
    scenario = {"market": market, "mechanisms": [{"kind": "clarke"}]} | ({"oracle": {"kind": kind}} if kind else {})
    return marketsim.load(scenario).clear(profile)


def refusal(market):
    with pytest.raises(InputError) as caught:
        marketsim.load({"market": market})
    return str(caught.value)


def some_profiles(market, rng, count, absent=0.2):
    profiles = rng.integers(market.type_counts, size=(count, len(market.players)))
    profiles[1:][rng.random(profiles[1:].shape) < absent] = ABSENT
    profiles[-1] = ABSENT
    return profiles.astype(np.int32)


def check_oracle(oracle, optimum, profiles, unit=1.0):
    """``optimum`` gives the best welfare of a profile, which is a tuple that may hold ABSENT."""
    market, optimum, error = oracle.market, cache(optimum), 1e-9 * unit
    outcomes = Outcomes(oracle, profiles)
    rows = [tuple(profile) for profile in profiles.tolist()]
    welfare = np.array([optimum(row) for row in rows])
    without = [[optimum((*row[:player], ABSENT, *row[player + 1 :])) for player in range(len(row))] for row in rows]
    np.testing.assert_allclose(outcomes.welfare, welfare, rtol=0, atol=error)
    np.testing.assert_allclose(outcomes.values.sum(axis=1), welfare, rtol=0, atol=error)
    np.testing.assert_allclose(outcomes.marginals, welfare[:, None] - without, rtol=0, atol=error)

    for quantity in "welfare", "marginals":
        low, high = market.bounds(quantity)
        assert (low - market.tolerance <= outcomes.of(quantity)).all()
        assert (outcomes.of(quantity) <= high + market.tolerance).all()

    others = np.roll(profiles, 1, axis=0)
    plain = marketsim.DecisionOracle.values(oracle, outcomes.decisions, others)
    np.testing.assert_allclose(oracle.values(outcomes.decisions, others), plain, rtol=1e-12, atol=error)

    backwards, alone = Outcomes(oracle, profiles[::-1]), Outcomes(oracle, profiles[1:2])
    for part in "decisions", "values", "welfare", "marginals":
        np.testing.assert_array_equal(getattr(backwards, part)[::-1], getattr(outcomes, part))
        np.testing.assert_array_equal(getattr(alone, part), getattr(outcomes, part)[1:2])


def check_truthful(oracle):
    """No lie pays against any declarations, under Clarke's rule or the least rents."""
    counts = oracle.market.type_counts
    profiles = np.array(list(product(*map(range, counts))), dtype=np.int32)
    outcomes = Outcomes(oracle, profiles)
    assert (outcomes.least_rents >= 0).all()
    for utilities, (player, count) in product([outcomes.marginals, outcomes.least_rents], enumerate(counts)):
        payments = (outcomes.values - utilities)[:, player]
        for true in range(count):
            types = profiles.copy()
            types[:, player] = true
            lying = oracle.values(outcomes.decisions, types)[:, player] - payments
            honest = utilities[np.ravel_multi_index(types.T, counts), player]
            assert (lying <= honest + 1e-9).all()
