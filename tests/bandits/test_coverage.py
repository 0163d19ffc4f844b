import numpy as np
import pytest

from benchmarks.coverage import DELTA, ESTIMATORS, VARIANTS, Overconfident, arm_misses, design_failures
from benchmarks.coverage_cases import ARMS, MARKETS
from marketsim.design.running_mean import RunningMean


@pytest.mark.parametrize("name", ESTIMATORS)
@pytest.mark.parametrize("case", ARMS)
def test_intervals_hold_on_bare_arms(name, case):
    assert arm_misses(ESTIMATORS[name], case, seeds=20) <= DELTA


@pytest.mark.parametrize("name", ESTIMATORS)
@pytest.mark.parametrize("case", MARKETS)
def test_designs_keep_their_promises(name, case):
    failures = design_failures(ESTIMATORS[name], case, seeds=len(VARIANTS) if name.startswith("shared") else 3)
    assert failures.missed <= DELTA
    assert failures.broken <= DELTA


def test_intervals_that_are_too_narrow_are_caught():
    estimator = Overconfident(epsilon=0.02, delta=DELTA)
    failures = design_failures(estimator, "uniform", seeds=len(VARIANTS))
    assert failures.missed > 2 * DELTA
    assert failures.broken > DELTA
    assert arm_misses(estimator, "tied", seeds=20) > 2 * DELTA


def test_a_running_mean_holds_however_often_it_is_read():
    for seed in range(20):
        rng, mean = np.random.default_rng(seed), RunningMean(-1, 99)
        for size in 1, 1, 7, 100, 1000, 20_000:
            mean.add(100.0 * (rng.random(size) < 0.02) - 1)
            found = mean.estimate(DELTA)
            assert found.low <= 1 <= found.high
        assert found.epsilon < 0.8
