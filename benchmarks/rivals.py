"""The paper's market in Mesa and in ASSUME, beside marketsim. It needs the `rivals` extra."""

import contextlib
import tempfile
from datetime import datetime, timedelta

import numpy as np

from benchmarks.harness import cpu_seconds, quick, show
from benchmarks.play import PLAYERS, learning, numpy_clearing, playing, type_numbers


def mesa_model(rounds: int) -> None:
    """Agents draw a type and keep a balance under a constant pivot. They do not learn."""
    import mesa

    class Trader(mesa.Agent):
        def __init__(self, model: mesa.Model, types: list[float]) -> None:
            super().__init__(model)
            self.types, self.bid, self.balance = types, 0.0, 0.0

        def declare(self) -> None:
            self.bid = self.random.choice(self.types)

        def settle(self, utility: float) -> None:
            self.balance += utility

    model = mesa.Model(rng=0)
    for types in type_numbers(np.random.default_rng(0)).tolist():
        Trader(model, types)
    for _ in range(rounds):
        model.agents.do("declare")
        bids = sorted(agent.bid for agent in model.agents)
        pairs = zip(
            (bid for bid in reversed(bids) if bid > 0), (bid for bid in reversed(bids) if bid < 0), strict=False
        )
        model.agents.do("settle", sum(max(worth + cost, 0) for worth, cost in pairs) - PLAYERS)


def assume_clearing(rounds: int) -> None:
    """Only its pay-as-clear algorithm, with none of its agents or messages."""
    from assume.common.market_objects import MarketConfig, MarketProduct
    from assume.markets.clearing_algorithms.simple import PayAsClearRole
    from dateutil import rrule

    start, hour = datetime(2025, 1, 1), timedelta(hours=1)
    hours = rrule.rrule(rrule.HOURLY, dtstart=start, until=start + 9 * hour)
    role = PayAsClearRole(MarketConfig(opening_hours=hours, market_products=[MarketProduct(hour, 1, hour)]))
    product = {"start_time": start, "end_time": start + hour, "only_hours": None}
    rng = np.random.default_rng(0)
    numbers = type_numbers(rng)
    for types in rng.integers(0, numbers.shape[1], (rounds, PLAYERS)):
        drawn = enumerate(numbers[np.arange(PLAYERS), types].tolist())
        orders = [product | {"bid_id": n, "price": abs(bid), "volume": -1 if bid > 0 else 1} for n, bid in drawn if bid]
        role.clear(orders, [tuple(product.values())])


def main() -> None:
    scale = 1 if quick() else 10
    rounds = {
        "numpy": 40_000 * scale,
        "ours": 100_000 * scale,
        "learners": 10_000 * scale,
        "mesa": 1000 * scale,
        "assume": 100 * scale,
    }
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):  # ASSUME writes a log where it runs.
        seconds = cpu_seconds(
            lambda: numpy_clearing(rounds["numpy"]),
            playing(["constant_pivot"], rounds["ours"]),
            learning(rounds["learners"]),
            lambda: mesa_model(rounds["mesa"]),
            lambda: assume_clearing(rounds["assume"]),
            repeats=4,
        )
    rate = {name: count / taken for (name, count), taken in zip(rounds.items(), seconds, strict=True)}
    show("NumPy clearing, rounds a second", rate["numpy"])
    show("marketsim, constant_pivot", rate["ours"])
    show("marketsim, shifted_clarke, every player learning", rate["learners"])
    show("Mesa, no learning", rate["mesa"])
    show("ASSUME's pay-as-clear", rate["assume"])
    show("Every player learning, times Mesa's rate", rate["learners"] / rate["mesa"], at_least=10)


if __name__ == "__main__":
    main()
