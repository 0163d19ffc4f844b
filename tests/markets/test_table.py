import numpy as np
import pytest

from marketsim import ABSENT, Outcomes
from tests.markets.properties import check_oracle, check_truthful, clear, oracle_of, refusal, some_profiles


def table(decisions, **players):
    listed = [{"name": name, "types": [{"values": values} for values in types]} for name, types in players.items()]
    return {"kind": "table", "decisions": list(decisions), "players": listed}


def random_market(rng, step):
    decisions = "abcde"[: rng.integers(1, 6)]

    def values():
        return {decision: step * int(rng.integers(-9, 10)) for decision in decisions if rng.random() < 0.8}

    return table(decisions, **{name: [values() for _ in range(rng.integers(1, 4))] for name in "pqrs"})


def brute_force(market, profile):
    present = [
        p["types"][index]["values"] for p, index in zip(market["players"], profile, strict=True) if index != ABSENT
    ]
    return max(sum(values.get(decision, 0) for values in present) for decision in market["decisions"])


@pytest.mark.parametrize("kind", ["search", "plain"])
@pytest.mark.parametrize("step", [1, 0.25, 1 / 3])
def test_oracles_agree_with_brute_force_and_no_lie_pays(kind, step):
    rng = np.random.default_rng(14)
    for _ in range(5):
        market = random_market(rng, step)
        oracle = oracle_of(market, kind)
        check_oracle(oracle, lambda row, m=market: brute_force(m, row), some_profiles(oracle.market, rng, 20))
        check_truthful(oracle)


def test_a_decimal_tie_goes_to_the_first_decision():
    assert clear(table("ab", p=[{"a": 0.3, "b": 0.1}], q=[{"b": 0.2}])).details == {"decision": "a"}


def test_a_veto_costs_no_digits():
    oracle = oracle_of(table("ab", p=[{"b": -1e15}], q=[{"b": 1 / 3}]))
    np.testing.assert_array_equal(Outcomes(oracle, np.zeros((1, 2))).marginals, [[-1 / 3, 0]])


@pytest.mark.parametrize(
    ("market", "words"),
    [
        (table("ab", p=[{"c": 1}], q=[{}]), "values.c: 'p' values the unknown decision 'c'"),
        (table("aa", p=[{}], q=[{}]), "the decision 'a' is repeated"),
        (table("a", p=[{}]), "at least two players"),
        ({"kind": "table", "decisions": ["a"]}, "give both decisions and players"),
        ({"kind": "table", "generate": {"players": 1000, "decisions": 100_000}}, "beyond the limit"),
    ],
)
def test_bad_input_is_named(market, words):
    assert words in refusal(market)
