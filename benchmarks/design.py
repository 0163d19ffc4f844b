"""The auction's closed form, against enumeration and as the market grows."""

from collections.abc import Callable

import marketsim
from benchmarks.harness import cpu_seconds, in_fresh_process, quick, show


def scenario(players: int, estimator: str = "exact") -> marketsim.Scenario:
    market = {"kind": "electricity", "generate": {"players": players, "types": 8}}
    return marketsim.load({"market": market, "estimator": {"kind": estimator}})


def closed_form(players: int) -> Callable[[], marketsim.Expectations]:
    loaded = scenario(players)
    return lambda: loaded.oracle.closed_form(loaded.prior.factors(), "welfare").compute()


def whole_design(players: int) -> None:
    """Load, design all three default mechanisms, and make the JSON."""
    scenario(players).design().to_json()


def main() -> None:
    small, large = (5, 3000) if quick() else (8, 100_000)
    setting, results = scenario(small, "enumerate").setting, []
    scenario(2, "enumerate").design()
    (enumerated,) = cpu_seconds(lambda: results.append(setting.enumerate(lambda one: one.of("welfare"))), repeats=2)
    formula = closed_form(small)
    closed, medium = cpu_seconds(formula, closed_form(128), repeats=30)
    show(f"Enumeration at {small} x 8, seconds", enumerated)
    show("Closed form, times faster", enumerated / closed, at_least=1000)
    show("Largest difference between the two", abs(formula().interim - results[0].interim).max(), at_most=1e-10)
    show("Closed form at 128 players, milliseconds", 1000 * medium)

    tenth, whole = cpu_seconds(closed_form(large // 10), closed_form(large), repeats=3)
    show(f"Closed form at {large:,} players, seconds", whole)
    show("The same, times the time for a tenth of the players", whole / tenth, at_most=30)
    tenth, whole = cpu_seconds(lambda: whole_design(large // 10), lambda: whole_design(large), repeats=2)
    show("Whole design, seconds", whole)
    show("The same, times the time for a tenth of the players", whole / tenth, at_most=30)
    show("Its peak memory, MB", in_fresh_process("benchmarks.design", "whole_design", large)[1], at_most=2000)


if __name__ == "__main__":
    main()
