"""A sampling estimator's intervals hold the best mean of arms whose means are known."""

import math
import time
from dataclasses import dataclass

import numpy as np

from marketsim.design.exact import Auto
from marketsim.errors import TooLargeError
from marketsim.model.arrays import Floats
from marketsim.model.bandits import Arms, BanditEstimator, Estimate
from marketsim.testing.chance import surprising
from marketsim.testing.faults import Fault, Skip, crash
from marketsim.testing.pace import SECONDS
from marketsim.testing.trial import Trial, tried
from marketsim.text import some

_DELTA = 1e-6
"""So small that a few misses are proof, where the usual 0.05 would take hundreds of runs."""
_RUNS = 24
_AMPLE_PULLS = 2_000_000


@dataclass(frozen=True)
class _Case:
    """Arms that pay ``high`` with the given chances, and otherwise ``low``."""

    chances: tuple[float, ...]
    low: float = 0.0
    high: float = 1.0
    budget: int = _AMPLE_PULLS

    @property
    def means(self) -> list[float]:
        return [self.low + (self.high - self.low) * chance for chance in self.chances]

    def estimate(self, estimator: BanditEstimator, rng: np.random.Generator) -> Estimate:
        def draw(arm: int, size: int) -> Floats:
            return np.where(rng.random(size) < self.chances[arm], self.high, self.low)

        asked = {"epsilon": (self.high - self.low) / 8, "delta": _DELTA, "max_calls": None}
        arms = Arms(draw, len(self.chances), self.low, self.high, self.budget)
        return estimator.model_copy(update=asked).estimate(arms)

    def __str__(self) -> str:
        limit = f", with {self.budget} pulls allowed" if self.budget < _AMPLE_PULLS else ""
        means = some([f"{mean:g}" for mean in self.means], 8)
        return f"arms that pay {self.low:g} or {self.high:g} and have the means {means}{limit}"


_CASES = (
    _Case((0.5,)),
    _Case((0.1, 0.5, 0.9)),
    _Case((0.75, 0.25), low=-300, high=500),
    _Case((0.5,) * 6, low=-0.02, high=-0.01),
    _Case((0.0, 0.004)),
    _Case((0.4, 0.5), budget=12),
)


def check_estimator(trial: Trial) -> str:
    """Misses are as rare as δ says. An estimator may refuse a budget, but must not claim more than it earned."""
    estimator, section = trial.setting.sampler, trial.components.file.estimator
    if estimator is None or section["kind"] == Auto.kind:
        raise Skip("The scenario names no sampling estimator.")
    rng = trial.rng("estimator")
    runs = sum(_check_case(estimator, case, rng) for case in _CASES)
    if not runs:
        raise Skip(f"It needs more than {_AMPLE_PULLS:,} pulls for the simplest arms.")
    return f"Its interval held the best mean as often as it should in {tried(runs, 'run')} on known arms."


def _check_case(estimator: BanditEstimator, case: _Case, rng: np.random.Generator) -> int:
    best, rounding = max(case.means), 1e-9 * (case.high - case.low)
    runs, missed, deadline = 0, [], math.inf
    while runs < _RUNS and time.process_time() < deadline:  # An estimator states no nominal cost.
        try:
            estimate = case.estimate(estimator, rng)
        except TooLargeError:
            break
        except Exception as error:
            raise crash(error, f"On {case}: ") from None
        runs, deadline = runs + 1, min(deadline, time.process_time() + SECONDS)
        if not estimate.low - rounding <= best <= estimate.high + rounding:
            missed.append(estimate)
    if missed and surprising(len(missed), runs, _DELTA):
        raise Fault(
            f"On {case}, {len(missed)} of {runs} intervals missed the best mean at delta = {_DELTA:g}. One was "
            f"{missed[0].low:.6g} to {missed[0].high:.6g}.",
            "Work out the interval from the pulls really made, scale it by arms.high - arms.low, and split delta "
            "among the arms.",
        )
    return runs
