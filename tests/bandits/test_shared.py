import itertools
import math

import numpy as np
import pytest

import marketsim
from benchmarks.coverage_cases import MARKETS
from benchmarks.shared import run_shared
from marketsim import Arms, Bandits
from marketsim.design.control import Control
from marketsim.design.draws import Draws
from marketsim.design.market_bandits import MarketBandits
from marketsim_bandits import Shared
from marketsim_bandits.betting import Sequences, _returns


@pytest.mark.parametrize("seed", range(20))
def test_the_moments_never_overstate_the_wealth(seed):
    rng = np.random.default_rng(seed)
    stake = rng.uniform(0, 0.99)
    departures = rng.uniform(-1, 5, rng.integers(1, 50)) * rng.choice([1, 1e-3])
    moments = len(departures), departures.sum(), (departures**2).sum(), min(departures.min(), 0)
    staked, returned = _returns(*np.array([stake, 3.0, *moments]))
    assert staked == pytest.approx(stake * len(departures))
    assert returned <= staked * 3.0 + np.log1p(stake * departures).sum() + 1e-12


@pytest.mark.parametrize("chance", [0.2, 0.5, 0.9])
def test_the_exact_probability_of_ever_missing_is_below_delta(chance):
    """Every path of a coin through four rounds of bets, each weighted by its probability."""
    sizes, delta = (3, 4, 5, 8), 0.5
    paths = np.array(list(itertools.product(*(range(size + 1) for size in sizes))))
    known = Sequences(Bandits([Arms(None, 1)] * len(paths)), delta)
    known.evidence = Sequences(Bandits([Arms(None, 1)]), delta).evidence
    weights, ones = np.ones(len(paths)), np.ones((len(paths), 1))
    for size, heads in zip(sizes, paths.T, strict=True):
        weights *= [math.comb(size, won) * chance**won * (1 - chance) ** (size - won) for won in heads.tolist()]
        bets = known.bets(0 * ones, ones, 0.3, 20 * ones)
        down, up, tails = -bets.centres[:, 0], 1 - bets.centres[:, 0], size - heads
        moments = [size * ones[:, 0], heads * up + tails * down, heads * up**2 + tails * down**2]
        known.settle(bets, np.stack([*moments, down * (tails > 0), up * (heads > 0)], axis=1)[:, None])
    risks = weights[known.low > chance].sum(), weights[known.high < chance].sum()
    assert 0.01 < max(risks) <= delta / 2


def test_steady_rewards_are_far_cheaper_than_coins():
    rng = np.random.default_rng(0)
    steady = Shared(epsilon=0.005).estimate(Arms(lambda arm, size: rng.uniform(0.49, 0.51, size), 1))
    coin = Shared(epsilon=0.005).estimate(Arms(lambda arm, size: rng.random(size) < 0.5, 1))
    assert max(steady.epsilon, coin.epsilon) <= 0.005
    assert 50 * steady.pulls[0] < coin.pulls[0] < 1.2 * math.log(2 / 0.05) / (2 * 0.005**2)


def test_poor_arms_are_left_early():
    rng = np.random.default_rng(0)
    found = Shared(epsilon=0.01).estimate(Arms(lambda arm, size: rng.random(size) < [0.1, 0.6][arm], 2))
    assert 20 * found.pulls[0] < found.pulls[1]
    assert [path.eliminated for path in found.paths] == [True, False]


def test_a_rare_worst_type_gets_pulls_of_its_own():
    prior = {"kind": "independent", "probabilities": {"a": [0.9, 0.1 - 1e-9, 1e-9]}}
    scenario = MARKETS["uniform"] | {"prior": prior, "mechanisms": [{"kind": "constant_pivot"}]}
    truth = marketsim.load(scenario).designs["constant_pivot"]
    design = marketsim.load(scenario, {"estimator": {"kind": "shared", "epsilon": 0.1}}).designs["constant_pivot"]
    assert np.argmin(truth.interim_utility[0]) == 2
    assert design.kappa == pytest.approx(truth.kappa, abs=0.1)
    assert design.oracle_calls < 30_000


@pytest.mark.parametrize(("players", "most_calls"), [(8, 60_000), (128, 200_000)])
def test_the_papers_market_takes_few_calls(players, most_calls):
    found = run_shared(players, seeds=1)
    assert found["calls"] <= most_calls
    assert found["error"] <= 0.25


@pytest.mark.parametrize("case", ["skewed", "mixture"])
def test_the_control_variate_has_the_means_and_bounds_that_it_states(case):
    setting = marketsim.load(MARKETS[case]).setting
    control, rng = Control(setting.prior.factors()), np.random.default_rng(0)
    arbitrary, seen = rng.normal(size=(3, 3)), np.full((3, 3), 100)
    profiles = setting.prior.draw(rng, 100)
    control.fit(arbitrary, seen, aim=0)
    control.of(profiles, arbitrary[np.arange(3), profiles].sum(axis=1) / 2)
    control.fit(arbitrary, seen, aim=0)

    exact = setting.enumerate(lambda outcomes: np.repeat(control.of(outcomes.profiles)[:, None], 3, axis=1))
    occurs = setting.prior.type_probabilities() > 0
    assert exact.mean == pytest.approx(0, abs=1e-12)
    assert control.given[occurs] == pytest.approx(exact.interim[occurs])
    values = np.concatenate([control.of(profiles) for profiles, _ in setting.weighted_profiles()])
    assert values.min() < -0.1
    assert control.lowest - 1e-12 <= values.min() <= values.max() <= control.highest + 1e-12


@pytest.mark.parametrize("case", ["uniform", "mixture", "joint"])
@pytest.mark.parametrize("base", ["welfare", "marginals"])
def test_a_markets_rewards_keep_their_means_and_their_rounds_bounds(case, base):
    setting = marketsim.load(MARKETS[case]).setting
    draws, theta = Draws(setting, base, "test"), np.array([[0, 1, -100.0], [0.5, 0, 0], [0, 0, 0]])
    draws.limit = 10**6
    bandits, truth = MarketBandits(draws, theta, math.inf, draws.limit), theta - setting.expect(base).interim
    for _ in range(3):
        bandits.pull_together(2000)
        low, high = bandits.begin_round(0.01)
    arms, rewards = bandits.pull_together(20_000)
    assert bandits.types[0] == [0, 1]
    for bandit, types in enumerate(bandits.types):
        for arm, type_index in enumerate(types):
            together = rewards[arms[:, bandit] == arm, bandit]
            assert len(together) / 20_000 == pytest.approx(bandits.chances[bandit, arm], abs=0.015)
            for pulled in together, bandits.pull_alone(bandit, arm, 5000):
                assert low[bandit, arm] - 1e-12 <= pulled.min() <= pulled.max() <= high[bandit, arm] + 1e-12
                allowance = 4.5 * pulled.std() / math.sqrt(len(pulled)) + 1e-9
                assert pulled.mean() == pytest.approx(truth[bandit, type_index], abs=allowance)
