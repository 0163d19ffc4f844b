"""Designs on the paper's market, and what they really give, which the closed form tells."""

import numpy as np

import marketsim
from marketsim import BanditEstimator, Design, Floats, Scenario, Setting
from marketsim_bandits.elimination import Radius
from marketsim_mechanisms import ConstantPivot

EPSILON = 0.25
DELTA = 0.1


def auction(players: int, types: int, seed: int = 0) -> Scenario:
    """One instance of the paper's double auction."""
    market = {"kind": "electricity", "generate": {"players": players, "types": types}}
    return marketsim.load({"seed": seed, "market": market, "estimator": {"kind": "exact"}})


def exact(scenario: Scenario, **options: object) -> Design:
    """The paper's mechanism, from exact expectations."""
    return ConstantPivot(**options).design(scenario.setting)


def sampled(scenario: Scenario, estimator: BanditEstimator, seed: int = 0, **options: object) -> Design:
    """The paper's mechanism, from samples alone."""
    return ConstantPivot(**options).design(Setting(scenario.oracle, scenario.prior, None, estimator, seed))


def evaluate(design: Design, truth: Design) -> tuple[Floats, float]:
    """A design's true interim utilities and revenue. It differs from the exact one only in its constants."""
    extra = design.constants - truth.constants
    return truth.interim_utility - extra[:, None], truth.expected_revenue + extra.sum()


def computed_pulls(scenario: Scenario, epsilon: float) -> int:
    """The pulls that SE-BME would make for all the players if every reward equalled its arm's true mean."""
    low, high = scenario.market.welfare_bounds()
    means = exact(scenario).interim_utility
    radius = Radius(means.shape[1], 1 - (1 - DELTA) ** (1 / (len(means) + 1)), sides=2)
    gaps = means - means.min(axis=1, keepdims=True)
    return sum(radius.rounds_to(target / (high - low)) for target in np.maximum(gaps / 2, epsilon).ravel().tolist())
