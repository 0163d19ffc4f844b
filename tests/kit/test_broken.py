"""Each check fails for the fault that it is there to find, with a counter-example in the scenario's names."""

import itertools
import random
import time

import numpy as np
import pytest

import marketsim
from marketsim import DecisionOracle, Settlement
from marketsim.design.enumeration import enumerate_expectations
from tests.kit.toys import ALWAYS, ON_AVERAGE, Auction, Fast, Hoeffding, Weather, checked, mechanism, variant


def market(**methods):
    return {"market": variant(Auction, **methods)}


def oracle(**methods):
    return {"oracle": variant(Fast, **methods)}


def prior(**methods):
    return {"prior": variant(Weather, **methods)}


def estimator(**methods):
    return {"estimator": variant(Hoeffding, **methods)}


def rule(settle, **promised):
    return {"mechanism": mechanism(settle, **promised)}


def first_present(self, profile):
    return min(self.bids(profile), default=None)


def ties_by_turns(self, profile, turns=itertools.count()):  # noqa: B008
    bids = self.bids(profile)
    best = [player for player in bids if bids[player] == max(bids.values())]
    return best[random.Random(next(turns)).randrange(len(best))] if best else None


def last_wins_ties(self, profile):
    bids = self.bids(profile)
    return max(reversed(bids), key=bids.get, default=None)


def decide_with(solve):
    return lambda self, profiles: [solve(self.market, [None if k < 0 else k for k in row]) for row in profiles.tolist()]


def ties_by_batch_size(self, profiles):
    return decide_with(last_wins_ties if len(profiles) == 1 else Auction.solve)(self, profiles)


def overwriting(self, profiles):
    decisions = Fast.decide(self, profiles)
    profiles[profiles == 2] = 1
    return decisions


def unseeded(self, options, context, builds=itertools.count(1)):  # noqa: B008
    Auction.__init__(self, options, context)
    self.worth = [[1 / next(builds), 8.0], *Auction.worth[1:]]


def closed_form(spoil):
    def offer(self, factors, quantity):
        given = variant(Weather, weights=factors.weights, tables=factors.probabilities)(None, self.market)
        given.type_probabilities = lambda: np.tensordot(factors.weights, factors.probabilities, 1)
        exact = enumerate_expectations(self, given, lambda outcomes: outcomes.of(quantity), 1)
        return marketsim.ClosedForm(0.0, lambda: spoil(exact, factors))

    return oracle(closed_form=offer)


def wrong_for_mixtures(exact, factors):
    return marketsim.Expectations(exact.welfare, exact.mean, exact.deviation / len(factors.weights))


def forcing(self, rng, size, player, type_index):
    profiles = self.draw(rng, size)
    profiles[:, player] = type_index
    return profiles


def listing(profiles, probabilities):
    return lambda self: marketsim.Support(np.array(profiles), np.array(probabilities))


def clarke(outcomes):
    return Settlement(outcomes.values - outcomes.marginals)


def first_price(outcomes):
    return Settlement(outcomes.values)


def flat(fee):
    return lambda outcomes: Settlement(np.full(outcomes.profiles.shape, fee))


NETWORK = {"title": "", "nodes": {"ann": (0, 0)}, "links": [("ann", "zed", 1)]}
HALVES = {"type_probabilities": lambda self: np.array([[0.5, 0.5, 0]] * 3), "factors": lambda self: None}
FAULTS = [
    ("plugins", market(__init__=lambda self, options, context: 1 / 0), "ZeroDivisionError"),
    ("decisions", market(solve=lambda self, profile: 1 // (profile[2] - 2)), 'cy "high": ZeroDivisionError'),
    ("decisions", market(solve=lambda self, profile: __import__("sys").exit(3)), "SystemExit"),
    ("decisions", market(value=lambda self, n, k, d: -np.inf if (n, k, d) == (2, 2, 1) else 0), 'cy "high" gives -inf'),
    ("decisions", market(value=lambda self, n, k, d: self.worth[n][k] if d == n else None), "gives None"),
    ("decisions", oracle(decide=lambda self, profiles: Fast.decide(self, profiles[:1])), "decision"),
    ("values", oracle(values=lambda self, d, types: Fast.values(self, d, types % [2, 2, 3])), "absent"),
    ("values", oracle(values=lambda self, d, types: Fast.values(self, d, types).clip(max=7)), 'worth 8 to ann "high"'),
    ("absence", market(bids=lambda self, p: {n: self.worth[n][k] for n, k in enumerate(p)}), "cy absent: TypeError"),
    ("absence", market(solve=lambda self, p: max(self.bids(p), key=self.bids(p).get)), "everybody absent"),
    (
        "absence",
        market(bids=lambda self, p: {n: self.worth[n][1 if k is None else k] for n, k in enumerate(p)}),
        "is that for",
    ),
    ("absence", oracle(decide=lambda self, rows: [*map(self.market.solve, rows.tolist())]), 'for bob "high"'),
    ("optimality", market(bids=lambda self, p: {n: self.worth[n][k or 0] for n, k in enumerate(p)}), "absent"),
    ("determinism", market(solve=ties_by_turns), "solved again"),
    ("determinism", oracle(decide=ties_by_batch_size), "solved alone"),
    ("determinism", oracle(decide=overwriting), 'overwrites cy "high"'),
    ("determinism", market(__init__=unseeded), "built again"),
    ("optimality", market(solve=first_present), 'ann "low", bob "low" and cy "low", the decision gives the welfare 1.'),
    ("truthfulness", market(solve=lambda s, p: min(s.bids(p), key=s.bids(p).get, default=None)), "by declaring"),
    ("oracle plain", oracle(decide=lambda self, profiles: [None] * len(profiles)), "solve reaches 2"),
    ("oracle fast", {"rival": variant(Fast, decide=decide_with(first_present))}, "'fast' reaches 1"),
    ("welfare_bounds", market(welfare_bounds=lambda self: (0, 7.5)), "the welfare is 8"),
    ("welfare_bounds", market(welfare_bounds=lambda self: (1, 8)), "everybody absent"),
    ("welfare_bounds", market(welfare_bounds=lambda self: (0, np.inf)), "0 to inf"),
    ("welfare_bounds", market(welfare_bounds=lambda self: (0, 1e15)), "too wide for any sampled design"),
    ("marginal_bounds", market(marginal_bounds=lambda self: (np.zeros(3), np.full(3, 5.5))), "of ann is 6"),
    ("marginal_bounds", market(marginal_bounds=lambda self: (0, 8)), "came out as"),
    ("welfare", oracle(welfare=lambda self, outcomes: outcomes.values[:, :2].sum(axis=1)), "add up to 4"),
    ("marginals", oracle(marginals=lambda self, outcomes: outcomes.values), "solving again without it"),
    ("least_rents", oracle(least_rents=DecisionOracle.marginals), "for each of its types"),
    ("closed_form", closed_form(wrong_for_mixtures), "a mixture of two states"),
    ("details", market(details=lambda self, profile, decision: {"won": np.int64(1)}), "'won'"),
    ("details", market(details=lambda self, profile, decision: {"price": [float("nan")]}), "'price'"),
    ("picture", market(picture=lambda self, profile, decision: marketsim.Network(**NETWORK)), "'zed'"),
    ("picture", market(picture=lambda self, profile, decision: NETWORK), "is a dict"),
    ("prior probabilities", prior(type_probabilities=lambda self: np.full((3, 3), 1 / 3)), "ann has 2 types"),
    ("prior probabilities", prior(weights=np.array([0.4, 0.6])), "0.42 by the factors"),
    ("prior probabilities", prior(weights=np.array([0.5, 0.4])), "sum to 0.9"),
    ("prior probabilities", prior(support=listing([[0] * 3, [1] * 3, [1] * 3], [0.5, 0.25, 0.25])), "2 times"),
    ("prior draws", prior(draw=lambda self, rng, size: rng.random((size, 3))), "whole numbers"),
    ("prior draws", prior(draw=lambda self, rng, size: Weather.draw(self, np.random.default_rng(), size)), "one seed"),
    ("prior draws", prior(draw=lambda self, rng, size: 1 * (rng.random((size, 3)) < 0.53)), 'ann "low" came up'),
    ("prior draws", prior(draw=lambda self, rng, size: rng.integers(2, size=(size, 3))), " and bob "),
    ("prior draws", prior(draw=lambda self, rng, size: self.draw_in(rng, self.tables[[0] * size])), "came up"),
    ("prior draws", prior(support=listing([[0] * 3, [1] * 3], [0.5, 0.5]), **HALVES), "came up"),
    ("prior draw_given", prior(draw_given=forcing), 'draws given ann "low"'),
    ("prior draw_given", prior(draw_given=forcing, **HALVES), 'draws given ann "low"'),
    ("prior draw_given", prior(draw_given=lambda self, rng, size, n, k: self.draw(rng, size)), "One of the draws"),
    ("estimator", estimator(radius=lambda self, arms, pulls, epsilon, delta: epsilon), "12 pulls allowed"),
    ("estimator", estimator(radius=lambda self, arms, pulls, epsilon, delta: 3 / pulls**0.5), "-300 or 500"),
    ("estimator", estimator(radius=lambda self, arms, pulls, epsilon, delta: [][0]), "IndexError"),
    ("mechanism mine", rule(first_price, truthful=ALWAYS), "by declaring"),
    ("mechanism mine", rule(first_price, truthful=ON_AVERAGE), "expects to gain"),
    ("mechanism mine", rule(flat(1.0), worth_joining=ALWAYS), "loses 1"),
    ("mechanism mine", rule(flat(1.0), worth_joining=ON_AVERAGE), 'ann "low" 0 on average, but gives -1'),
    ("mechanism mine", rule(flat(-1.0), balanced=ALWAYS), "the mediator loses 3"),
    ("mechanism mine", rule(flat(-1.0), balanced=ON_AVERAGE), "but earns -3"),
    ("mechanism mine", rule(flat(1.0), expected_revenue=2.0), "expected revenue 2, but earns 3"),
    ("mechanism mine", rule(flat(np.nan)), "ann pays nan"),
    ("mechanism mine", rule(lambda o: Settlement(0 * o.values, [None] * len(o.values)), efficient=ALWAYS), "short by"),
]


@pytest.mark.parametrize(("name", "components", "example"), FAULTS, ids=[f"{a}: {c}" for a, _, c in FAULTS])
def test_a_broken_component_fails_its_check(name, components, example):
    report = checked(**components)
    assert not report.passed
    assert report[name].status == "failed", report
    assert example in report[name].message
    assert report[name].fix


SOUND = {
    "the plain way": {},
    "every kind of component": {"oracle": Fast, "prior": Weather, "estimator": Hoeffding},
    "another way to break ties": oracle(decide=decide_with(last_wins_ties)),
    "a closed form": closed_form(lambda exact, factors: exact),
    "conditional draws with no joint law": prior(
        draw_given=lambda *given: marketsim.Prior.draw_given(*given), **HALVES
    ),
    "a true promise": rule(clarke, efficient=ALWAYS, truthful=ALWAYS, worth_joining=ALWAYS, balanced=ALWAYS),
    "no promise": rule(first_price),
}


@pytest.mark.parametrize("components", SOUND.values(), ids=SOUND)
def test_a_sound_component_passes(components):
    assert checked(**components).failures == []


@pytest.mark.parametrize("unit", [1e-9, 1e12])
def test_the_unit_of_money_changes_nothing(unit):
    scaled = {"worth": [[unit * value for value in row] for row in Auction.worth]}
    scaled["welfare_bounds"] = lambda self: (0, 8 * unit)
    assert checked(**market(**scaled)).passed
    assert checked(**market(**scaled, solve=first_present))["optimality"].status == "failed"


def test_a_fault_is_blamed_once_and_placed_in_the_plugin():
    report = checked(**market(solve=lambda self, profile: {}[profile[0]]))
    assert [result.name for result in report.failures] == ["decisions"]
    assert "test_broken.py line" in report["decisions"].message
    assert report["mechanism clarke"].message == "Mend decisions first."
    assert report["prior draws"].status == "passed"


def test_one_decision_for_every_profile_is_not_called_optimal():
    assert checked(**market(solve=lambda self, profile: None))["optimality"].status == "skipped"


def test_the_prior_that_play_draws_from_is_checked_too():
    broken = variant(Weather, weights=np.array([0.4, 0.6]))
    report = checked(prior=broken, true_prior={"kind": "weather"})
    assert report["true_prior probabilities"].status == "failed"


def test_a_solve_that_is_dearer_than_its_nominal_cost_is_called_less_often(monkeypatch):
    solved = []
    monkeypatch.setattr(time, "perf_counter", lambda: 0.1 * len(solved))
    report = checked(**market(solve=lambda self, profile: solved.append(profile) or Auction.solve(self, profile)))
    assert report.passed
    assert report["optimality"].status == "passed"
    assert 0.1 * len(solved) < 30


def test_an_oracle_too_dear_to_try_is_never_called():
    report = checked(**oracle(solve_seconds=lambda self: 100.0, decide=lambda self, profiles: 1 / 0))
    assert report.passed
    assert report["decisions"].status == "skipped"


class GreedyKnapsack(Auction):
    def __init__(self, options, context):
        marketsim.Market.__init__(self, [marketsim.Player(f"p{number}", (None,) * 3) for number in range(30)])
        rng = context.rng()
        self.worth, self.sizes = rng.integers(1, 30, (30, 3)).tolist(), rng.integers(1, 9, 30).tolist()

    def solve(self, profile):
        bids, chosen = self.bids(profile), []
        for player in sorted(bids, key=lambda player: -bids[player] / self.sizes[player]):
            if sum(self.sizes[one] for one in [*chosen, player]) <= 20:
                chosen.append(player)
        return chosen

    def value(self, player, type_index, decision):
        return self.worth[player][type_index] * (player in decision)

    def welfare_bounds(self):
        return 0, 900


def test_a_nearly_optimal_solve_is_caught_where_profiles_are_only_sampled():
    report = checked(market=GreedyKnapsack)
    assert [result.name for result in report.failures] == ["optimality", "truthfulness"]
    assert "(the rest absent)" in report["optimality"].message
