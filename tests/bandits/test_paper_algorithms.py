import math

import numpy as np
import pytest

from marketsim import Arms
from marketsim_bandits import BaiBme, MedianElimination, PlainMean, SeBai, SeBme


def constant(rewards, **options):
    return Arms(lambda arm, size: np.full(size, rewards[arm]), len(rewards), **options)


def replayed(streams):
    positions = [0] * len(streams)

    def draw(arm, size):
        positions[arm] += size
        return streams[arm][positions[arm] - size : positions[arm]]

    return Arms(draw, len(streams))


def one_pull_at_a_time(streams, epsilon, delta, for_the_mean):
    count = len(streams)
    live, sums, pulls, rounds, alpha = list(range(count)), [0.0] * count, [0] * count, 0, 1.0
    while alpha > epsilon if for_the_mean else len(live) > 1 and alpha > epsilon / 2:
        for arm in live:
            sums[arm] += streams[arm][rounds]
            pulls[arm] += 1
        rounds += 1
        alpha = math.sqrt(
            math.log(math.pi**2 * count * rounds**2 / ((3 if for_the_mean else 6) * delta)) / (2 * rounds)
        )
        best = max(sums[arm] / rounds for arm in live)
        live = [arm for arm in live if best - sums[arm] / rounds < 2 * alpha]
    leader = max(live, key=lambda arm: sums[arm])
    return tuple(pulls), leader, sums[leader] / max(rounds, 1), live


@pytest.mark.parametrize(
    ("rewards", "level", "for_the_mean", "for_the_arm"),
    [
        ([0.9, 0.5, 0.1], 0.1, (912, 189, 37), (179, 179, 35)),
        ([0.6, 0.58, 0.3, 0], 0.05, (4478, 4478, 389, 80), (19728, 19728, 372, 76)),
    ],
)
def test_known_pull_counts(rewards, level, for_the_mean, for_the_arm):
    found = SeBme(epsilon=level, delta=level).estimate(constant(rewards))
    chosen = SeBai(epsilon=level, delta=level).identify(constant(rewards))
    assert (found.pulls, found.value) == (for_the_mean, pytest.approx(rewards[0]))
    assert (chosen.pulls, chosen.arm) == (for_the_arm, 0)


@pytest.mark.parametrize("seed", range(25))
def test_blocks_decide_as_single_pulls_do(seed):
    rng = np.random.default_rng(seed)
    means = rng.random((rng.integers(1, 9), 1))
    noise = rng.random((len(means), 8000))
    streams = 1.0 * (noise < means) if seed % 2 else noise * means

    pulls, _, value, live = one_pull_at_a_time(streams.tolist(), 0.08, 0.2, for_the_mean=True)
    found = SeBme().best_mean(replayed(streams), 0.08, 0.2)
    assert (found.pulls, found.value) == (pulls, value)
    assert [path.arm for path in found.paths if not path.eliminated] == live
    assert tuple(path.pulls[-1] for path in found.paths) == pulls

    pulls, leader, _, _ = one_pull_at_a_time(streams.tolist(), 0.1, 0.2, for_the_mean=False)
    chosen = SeBai(epsilon=0.1, delta=0.2).identify(replayed(streams))
    assert (chosen.pulls, chosen.arm) == (pulls, leader)


def test_epsilon_is_scaled_with_the_rewards():
    found = SeBme(epsilon=20, delta=0.1).estimate(constant([130, 50, -30], low=-50, high=150))
    assert found.pulls == (912, 189, 37)
    assert found.value == pytest.approx(130)
    assert 19.9 < found.epsilon <= 20


def test_the_identifier_is_followed_by_the_papers_number_of_pulls():
    further = math.ceil(2 / 0.1**2 * math.log(1.22 / 0.1))
    found = BaiBme(epsilon=0.15, delta=0.2).estimate(constant([0.1, 0.5, 0.9]))
    assert found.pulls == (35, 179, 179 + further)
    assert (found.low, found.value, found.high) == pytest.approx((0.75, 0.9, 1.0))


def test_median_elimination_halves_the_arms():
    first, second, third = (math.ceil(4 / (0.1 * 0.75**n) ** 2 * math.log(3 * 2 ** (n + 1) / 0.1)) for n in range(3))
    chosen = MedianElimination(epsilon=0.4, delta=0.1).identify(constant([0.2, 0.9, 0.1, 0.5, 0.7]))
    assert chosen.arm == 1
    assert chosen.pulls == (first, first + second + third, first, first + second, first + second + third)


def test_median_elimination_costs_no_more_for_each_arm_as_arms_grow():
    identifier = MedianElimination(epsilon=0.1, delta=0.1)
    each = [identifier.least_pulls(constant([0] * count)) / count for count in (2**10, 2**20)]
    limit = sum(4 / (0.025 * 0.75**n) ** 2 * math.log(60 * 2**n) / 2**n for n in range(200))
    assert each[0] < each[1] < limit


def test_a_plain_mean_takes_hoeffdings_number_of_pulls():
    found = PlainMean(epsilon=1, delta=0.05).estimate(constant([3], low=0, high=10))
    assert found.pulls == (185,)
    assert found.value == pytest.approx(3)


def test_se_bme_cut_short_reports_the_radius_that_it_reached():
    found = SeBme(epsilon=0.1, delta=0.1, max_calls=1000).estimate(constant([0.5, 0.5]))
    assert found.pulls == (500, 500)
    assert found.epsilon == pytest.approx(math.sqrt(math.log(math.pi**2 * 2 * 500**2 / 0.3) / 1000))


def test_bai_bme_cut_short_allows_for_a_worse_arm():
    found = BaiBme(epsilon=0.15, delta=0.2, max_calls=701).estimate(constant([0.2, 0.2]))
    alpha = math.sqrt(math.log(math.pi**2 * 2 * 100**2 / 0.6) / 200)
    assert found.high == pytest.approx(0.2 + 0.05 + 2 * alpha)
