import math

import numpy as np
import pytest
from pydantic import ValidationError

from marketsim import Arms, BanditEstimator, Bandits, Estimate, InputError, MarketsimError, TooLargeError
from marketsim_bandits import BaiBme, PlainMean, SeBme, Shared

MODELS = [Shared, SeBme, BaiBme, PlainMean]


def coins(*chances, **options):
    rng = np.random.default_rng(0)
    return Arms(lambda arm, size: rng.random(size) < chances[arm], len(chances), **options)


class Recorder(BanditEstimator):
    """Spends all that it may, and returns what it was given in place of an estimate."""

    kind = "recorder"

    def best_mean(self, arms, epsilon, delta):
        arms.pull(0, arms.remaining)
        return Estimate(delta, 0, 1)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("epsilon", [1, 1e9])
def test_an_epsilon_as_wide_as_the_range_still_gives_an_average(model, epsilon):
    found = model(epsilon=epsilon).estimate(Arms(lambda arm, size: np.full(size, 0.25), 2))
    assert found.value == 0.25
    assert 0 <= found.low <= found.high <= 1


@pytest.mark.parametrize("model", MODELS)
def test_bounds_that_meet_leave_no_doubt(model):
    found = model(epsilon=0.01).estimate(Arms(lambda arm, size: np.full(size, 7.0), 3, low=7, high=7))
    assert (found.low, found.value, found.high) == (7, 7, 7)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("stray", [1.5, -0.1, math.nan])
def test_a_reward_out_of_bounds_is_an_error(model, stray):
    with pytest.raises(InputError, match=f"reward {stray}, outside its declared bounds, 0.0 to 1.0"):
        model(epsilon=0.1).estimate(Arms(lambda arm, size: np.full(size, stray), 2))


@pytest.mark.parametrize(
    "options", [{"epsilon": 0}, {"epsilon": math.inf}, {"delta": 0}, {"delta": 5e-324}, {"delta": 1}]
)
def test_epsilon_and_delta_are_checked(options):
    with pytest.raises(ValidationError, match=next(iter(options))):
        Shared(**options)


@pytest.mark.parametrize("model", MODELS)
def test_without_epsilon_or_budget_there_is_no_end(model):
    with pytest.raises(InputError, match="needs an epsilon"):
        model().estimate(coins(0.5))


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("epsilon", [1e-4, 1e-300])
def test_a_hopeless_run_is_refused_before_any_pull(model, epsilon):
    arms = coins(0.5, 0.4)
    with pytest.raises(TooLargeError, match=r"needs at least .* the limit is 1,000\. Raise epsilon or max_calls"):
        model(epsilon=epsilon, max_calls=1000).estimate(arms)
    assert arms.pulls == [0, 0]


@pytest.mark.parametrize("model", [*MODELS, lambda: BaiBme(identifier="median_elimination")])
@pytest.mark.parametrize("budget", [0, 1, 5, 100, 3000])
def test_any_budget_gives_an_honest_interval(model, budget):
    arms = coins(0.2, 0.7, 0.65, budget=budget)
    found = model().best_mean(arms, 0.05, 0.01)
    assert sum(arms.pulls) <= budget
    assert found.low <= 0.7 <= found.high
    assert found.epsilon > 0.05 or budget == 3000


def test_a_budget_that_is_just_enough_reaches_epsilon():
    def run(budget):
        bandits = [Arms(lambda arm, size: np.full(size, 0.5), count) for count in (6, 1, 2)]
        return SeBme(epsilon=0.1).best_means(Bandits(bandits, budget), 0.1)

    free = run(math.inf)
    needed = sum(sum(found.pulls) for found in free)
    assert run(needed) == free
    assert max(found.epsilon for found in run(needed - 100)) > 0.1


def test_separate_bandits_share_delta_and_the_budget():
    found = Recorder(epsilon=0.1).best_means(Bandits([coins(0.5)] * 4, budget=3200, price=2), 0.1)
    assert math.prod(1 - one.value for one in found) == pytest.approx(0.9)
    assert [one.pulls for one in found] == [(1300,), (100,), (100,), (100,)]


def test_arms_enforce_their_budget_and_shape():
    with pytest.raises(TooLargeError, match="more oracle calls than it is allowed"):
        coins(0.5, budget=9).pull(0, 10)
    with pytest.raises(InputError, match="asked for 3 rewards"):
        Arms(lambda arm, size: 0.5, 1).pull(0, 3)


@pytest.mark.parametrize("figures", [(2, 0, 1), (math.nan, 0, 1), (0.5, math.nan, 1), (0.5, 1, 0)])
def test_a_value_outside_its_interval_is_an_error(figures):
    with pytest.raises(MarketsimError, match="inside its interval"):
        Estimate(*figures)
