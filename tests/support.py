"""Small scenarios and plain calculations that several tests share."""

import itertools
import sys
import time
from pathlib import Path

import numpy as np

import marketsim

ROOT = Path(__file__).parent.parent
MARKETSIM = [sys.executable, "-m", "marketsim"]


def auction(*types, names=None):
    names = names or [f"p{n}" for n in range(len(types))]
    players = [{"name": name, "types": list(own)} for name, own in zip(names, types, strict=True)]
    return {"kind": "electricity", "players": players}


TWO_TRADERS = auction([-1, -4], [2, 5], names=["plant", "town"])
FOUR_TRADERS = auction([-3, -1, 2], [-2, 1, 4], [-1, 3, 5], [-6, -2, 5])


def scenario(market, *mechanisms, **more):
    listed = [{"kind": mechanism} if isinstance(mechanism, str) else mechanism for mechanism in mechanisms]
    return {"market": market} | ({"mechanisms": listed} if listed else {}) | more


def load(market, *mechanisms, **more):
    return marketsim.load(scenario(market, *mechanisms, **more))


def random_auction(rng, units, most_players=4):
    """Few prices, so that ties are common, with negative ones, decimal quantities and curves that cross themselves."""

    def steps(most, quantities):
        return [[int(rng.integers(-3, 6)) * 0.7, float(rng.choice(quantities))] for _ in range(rng.integers(most + 1))]

    def one_type():
        if units:
            return {str(rng.choice(["buy", "sell"])): steps(1, [0.5]) or steps(1, [0.5])}
        return {"buy": steps(2, [0.1, 0.2, 0.3, 2.5]), "sell": steps(2, [0.1, 0.3, 1.0, 7.0])}

    return auction(*([one_type() for _ in range(rng.integers(1, 5))] for _ in range(rng.integers(2, most_players + 1))))


def random_probabilities(rng, market):
    """Uneven, and now and then zero."""
    table = {}
    for player in market["players"]:
        weights = rng.integers(0, 5, len(player["types"])) + np.eye(len(player["types"]))[0]
        table[player["name"]] = rng.permutation(weights / weights.sum()).tolist()
    return table


def random_prior(rng, market, states):
    weights = rng.dirichlet(np.ones(states)).tolist()
    listed = [{"probability": weight, "probabilities": random_probabilities(rng, market)} for weight in weights]
    return {"kind": "mixture", "states": listed}


def all_profiles(market, absent=False):
    return np.array(list(itertools.product(*(range(-absent, count) for count in market.type_counts))), dtype=np.int32)


def chances(prior, profiles):
    """Each profile's probability, straight from a prior's factors."""
    factors = prior.factors()
    return factors.weights @ factors.probabilities[:, np.arange(profiles.shape[1]), profiles].prod(axis=2)


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
