import numpy as np
import pytest
from scipy import stats

import marketsim
from tests.support import FOUR_TRADERS, all_profiles, auction, chances, load, random_prior


def assert_drawn_from(drawn, profiles, probabilities):
    counts = np.array([(drawn == profile).all(axis=1).sum() for profile in profiles])
    possible = probabilities > 0
    assert counts[possible].sum() == len(drawn)
    assert stats.chisquare(counts[possible], len(drawn) * probabilities[possible] / probabilities.sum()).pvalue > 1e-4


@pytest.mark.parametrize("states", [0, 1, 3])
def test_draws_and_conditional_draws_follow_the_factors(states):
    rng = np.random.default_rng(states)
    loaded = load(FOUR_TRADERS, prior=random_prior(rng, FOUR_TRADERS, states) if states else {"kind": "independent"})
    profiles = all_profiles(loaded.market)
    probabilities = chances(loaded.prior, profiles)
    assert_drawn_from(loaded.prior.draw(rng, 60_000), profiles, probabilities)
    type_ = int(loaded.prior.type_probabilities()[2].argmax())
    given = probabilities * (profiles[:, 2] == type_)
    assert_drawn_from(loaded.prior.draw_given(rng, 30_000, 2, type_), profiles, given)
    assert_drawn_from(marketsim.Prior.draw_given(loaded.prior, rng, 30_000, 2, type_), profiles, given)


@pytest.mark.parametrize("types", [1000, 1500])
def test_even_draws_favour_no_type_when_there_are_many(types):
    """Scaling 16 bits without rejection would favour 536 of 1,000 types by 1.5%."""
    drawn = load(auction(range(types), range(types))).prior.draw(np.random.default_rng(0), 4_000_000)
    assert stats.chisquare(np.bincount(drawn.ravel(), minlength=types)).pvalue > 1e-4


def test_a_joint_prior_takes_names_and_adds_up_repeats():
    market = auction([{"name": "low", "buy": [[2, 1]]}, {"name": "high", "buy": [[5, 1]]}], [-1, -4])
    listed = [(["high", 0], 0.25), ([1, 0], 0.5), (["low", 1], 0.25), ([0, 0], 0)]
    loaded = load(market, prior={"kind": "joint", "profiles": [{"types": t, "probability": p} for t, p in listed]})
    assert loaded.design().expected_welfare == 3
    assert_drawn_from(
        loaded.prior.draw(np.random.default_rng(0), 5000), all_profiles(loaded.market), np.array([0, 1, 3, 0])
    )


@pytest.mark.parametrize(("independent", "welfare"), [(False, (4 + 4 + 0) / 3), (True, (4 * 4 + 2 * 1 + 2 * 1) / 9)])
def test_history_keeps_whole_profiles_or_only_frequencies(write, independent, welfare):
    rows = [
        f"a,{h},buy,{bid},1\nb,{h},sell,{offer},1\n" for h, bid, offer in (("h1", 5, 1), ("h2", 5, 1), ("h3", 2, 4))
    ]
    bids = write("player,period,side,price,quantity\n" + "".join(rows), "bids.csv")
    loaded = load({"kind": "electricity", "bids": str(bids)}, prior={"kind": "history", "independent": independent})
    assert loaded.design().expected_welfare == pytest.approx(welfare)
