"""Rounds a CPU second on the paper's market, against plain NumPy clearing."""

import tempfile
from collections.abc import Callable
from typing import Any

import numpy as np

import marketsim
from benchmarks.harness import cpu_seconds, in_fresh_process, quick, show

PLAYERS, TYPES = 128, 8
THREE = ["constant_pivot", "clarke", "shifted_clarke"]


def type_numbers(rng: np.random.Generator) -> np.ndarray:
    """The paper's recipe: distinct whole numbers from −K to K for each player."""
    return np.stack([rng.permutation(2 * TYPES + 1)[:TYPES] for _ in range(PLAYERS)]) - float(TYPES)


def numpy_clearing(rounds: int, batch: int = 2000) -> None:
    """The yardstick: draw, sort and add up the gains from trade. It has no payments and keeps no ledger."""
    rng = np.random.default_rng(0)
    numbers = type_numbers(rng)
    for _ in range(rounds // batch):
        types = numbers[np.arange(PLAYERS), rng.integers(0, TYPES, (batch, PLAYERS))]
        worth = -np.sort(-np.maximum(types, 0), axis=1)
        cost = np.sort(np.where(types < 0, -types, np.inf), axis=1)
        np.maximum(worth - cost, 0).sum(axis=1)


def numpy_seconds(rounds: int) -> float:
    """Its time as a script of its own. There it takes page faults that it is spared once marketsim has played."""
    return cpu_seconds(lambda: numpy_clearing(rounds), repeats=3)[0]


def scenario(kinds: list[str], rounds: int, **more: Any) -> marketsim.Scenario:
    market = {"kind": "electricity", "generate": {"players": PLAYERS, "types": TYPES}}
    mechanisms = [{"kind": kind} for kind in kinds]
    return marketsim.load({"market": market, "mechanisms": mechanisms, "rounds": rounds, "record": "summary"} | more)


def playing(kinds: list[str], rounds: int, **more: Any) -> Callable[[], object]:
    """A whole run, with its statistics and tables, of a scenario that is already designed and compiled."""
    scenario(kinds, 100, **more | {"replications": 1}).run()
    designed = scenario(kinds, rounds, **more)
    designed.design()
    return designed.run


def learning(rounds: int) -> Callable[[], object]:
    return playing(["shifted_clarke"], rounds, strategies={"*": {"kind": "learner"}})


def stored_run(rounds: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        scenario(THREE, rounds, record="rounds").run(folder, report=False)


def main() -> None:
    rounds, repeats = (20_000, 1) if quick() else (1_000_000, 5)
    plain, one, three, shifted, least, replicated = cpu_seconds(
        lambda: numpy_clearing(rounds),
        playing(["constant_pivot"], rounds),
        playing(THREE, rounds),
        playing(["shifted_clarke"], rounds),
        playing(["least_rent"], rounds),
        playing(["shifted_clarke"], 1000, replications=rounds // 1000),
        repeats=repeats,
    )
    alone, _ = in_fresh_process("benchmarks.play", "numpy_seconds", rounds)
    show("NumPy clearing as a script of its own, rounds a second", rounds / alone)
    show("constant_pivot, rounds a second", rounds / one)
    show("constant_pivot, times that script's rate", alone / one, at_least=4)
    show("Three mechanisms, times that script's rate", alone / three, at_least=1.5)
    show("NumPy clearing in this process, rounds a second", rounds / plain)
    show("constant_pivot, times that rate", plain / one, at_least=4)
    show("Three mechanisms, times that rate", plain / three, at_least=1.5)
    show("least_rent, share of shifted_clarke's rate", shifted / least, at_least=0.2)
    show("Replications of 1,000 rounds, times the cost of one long history", replicated / shifted, at_most=2)
    short, long = (in_fresh_process("benchmarks.play", "stored_run", count)[1] for count in (rounds // 5, 2 * rounds))
    show("Peak memory with record: rounds, MB", short)
    show("Peak memory for ten times the rounds, ratio", long / short, at_most=1.2)


if __name__ == "__main__":
    main()
