"""The bundled bandit estimators. Each works on any arms, with or without a market."""

from marketsim import BanditEstimator, hookimpl
from marketsim_bandits.best_arm import BaiBme, BestArm, MedianElimination, SeBai
from marketsim_bandits.elimination import SeBme
from marketsim_bandits.means import PlainMean
from marketsim_bandits.shared import Shared

__all__ = ["BaiBme", "BestArm", "MedianElimination", "PlainMean", "SeBai", "SeBme", "Shared"]


@hookimpl
def register_estimators() -> list[type[BanditEstimator]]:
    return [Shared, SeBme, BaiBme, PlainMean]
