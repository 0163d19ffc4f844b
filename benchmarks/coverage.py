"""How often each estimator's intervals miss, and its designs break a promise, on cases that are meant to be hard."""

import itertools
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

import marketsim
from benchmarks.coverage_cases import ARMS, MARKETS
from benchmarks.harness import quick, show
from marketsim import Arms, BanditEstimator, Design, Scenario, Setting
from marketsim_bandits import BaiBme, PlainMean, SeBme, Shared
from marketsim_mechanisms import ConstantPivot, LeastRent, ShiftedClarke

DELTA = 0.1
ROUNDING = 1e-9
ESTIMATORS = {
    "shared": Shared(epsilon=0.02, delta=DELTA),
    "shared, 500 calls": Shared(max_calls=500, delta=DELTA),
    "se_bme": SeBme(epsilon=0.1, delta=DELTA),
    "bai_bme": BaiBme(epsilon=0.15, delta=DELTA),
    "bai_bme, median elimination": BaiBme(epsilon=0.5, delta=DELTA, identifier="median_elimination"),
    "plain_mean": PlainMean(epsilon=0.1, delta=DELTA),
}
"""Epsilon is a share of the rewards' range here."""
VARIANTS = [
    mechanism(theta=theta, rho=rho, if_infeasible=policy)
    for (theta, rho), policy, mechanism in itertools.product(
        [(0.0, 0.0), (0.25, -30.0), (0.5, 1.0)],
        ["keep_ir", "keep_budget", "relax_theta"],
        [ConstantPivot, ShiftedClarke, LeastRent],
    )
]


class Overconfident(Shared):
    """Claims intervals a tenth as wide as those it earned. The checks must catch it."""

    def best_means(self, bandits, delta):
        return [
            replace(one, low=one.value + (one.low - one.value) / 10, high=one.value + (one.high - one.value) / 10)
            for one in super().best_means(bandits, delta)
        ]


@dataclass(frozen=True)
class Failures:
    """Shares of the runs."""

    missed: float
    """Some interval, or the verdict on feasibility, was wrong."""
    broken: float
    """Some promise failed when the rule was evaluated on every profile."""


def arm_misses(estimator: BanditEstimator, case: str, seeds: int) -> float:
    """The share of runs whose interval misses the best mean of bare arms."""
    prizes, chances = np.array(ARMS[case]).T
    misses = 0
    for seed in range(seeds):
        rng = np.random.default_rng(seed)
        arms = Arms(lambda arm, size, rng=rng: prizes[arm] * (rng.random(size) < chances[arm]), len(prizes))
        found = estimator.estimate(arms)
        misses += _outside((prizes * chances).max(), (found.low, found.high))
    return misses / seeds


def design_failures(estimator: BanditEstimator, case: str, seeds: int) -> Failures:
    """Design once for each seed, going round ``VARIANTS``, and hold each design against enumeration."""
    scenario = _scenario(case)
    if estimator.epsilon is not None:
        low, high = scenario.market.welfare_bounds()
        estimator = estimator.model_copy(update={"epsilon": estimator.epsilon * (high - low or 1)})
    results = []
    for seed, mechanism in zip(range(seeds), itertools.cycle(VARIANTS)):
        design = mechanism.design(Setting(scenario.oracle, scenario.prior, None, estimator, seed))
        results.append(_judge(scenario.setting, design, mechanism.design(scenario.setting)))
    return Failures(*np.mean(results, axis=0).tolist())


@cache
def _scenario(case: str) -> Scenario:
    return marketsim.load(MARKETS[case] | {"estimator": {"kind": "enumerate"}})


def _judge(setting: Setting, design: Design, truth: Design) -> tuple[bool, bool]:
    utility = setting.enumerate(lambda outcomes: np.subtract(*design.rule.apply(outcomes))).interim
    revenue = setting.enumerate(lambda outcomes: design.rule.apply(outcomes)[1]).mean.sum()
    how, promises = design.sampling, design.promises
    missed = [
        _outside(truth.kappa, how.kappa_intervals.T),
        _outside(truth.slack, how.slack_interval),
        _outside(truth.expected_welfare, how.welfare_interval),
        _outside(revenue, how.revenue_interval),
        np.abs(design.kappa - truth.kappa).max() > how.epsilon + ROUNDING,
        design.feasible not in (None, truth.feasible),
    ]
    broken = [
        promises.worth_joining.holds != "not_promised" and np.nanmin(utility - design.theta) < -ROUNDING,
        promises.worth_joining.holds == "every_round" and _worst_utility(setting, design) < -ROUNDING,
        promises.balanced.holds != "not_promised" and revenue < design.rho - ROUNDING,
    ]
    return any(missed), any(broken)


def _worst_utility(setting: Setting, design: Design) -> float:
    batches = setting.weighted_profiles()
    return min(np.subtract(*design.rule.apply(setting.solve(profiles))).min() for profiles, _ in batches)


def _outside(truth, interval) -> bool:
    return bool(np.any((truth < interval[0] - ROUNDING) | (truth > interval[1] + ROUNDING)))


def main() -> None:
    seeds = 3 if quick() else 8 * len(VARIANTS)
    for name, estimator in ESTIMATORS.items():
        for case in ARMS:
            show(f"{name}; arms, {case}: missed, of {seeds}", arm_misses(estimator, case, seeds), at_most=DELTA)
        for case in MARKETS:
            failures = design_failures(estimator, case, seeds)
            show(f"{name}; market, {case}: missed", failures.missed, at_most=DELTA)
            show(f"{name}; market, {case}: promise broken", failures.broken, at_most=DELTA)
    failures = design_failures(Overconfident(epsilon=0.02, delta=DELTA), "uniform", seeds)
    show("intervals a tenth as wide; market, uniform: missed", failures.missed, at_least=DELTA)
    show("intervals a tenth as wide; market, uniform: promise broken", failures.broken, at_least=DELTA)


if __name__ == "__main__":
    main()
