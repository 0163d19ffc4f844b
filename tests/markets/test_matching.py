from itertools import product

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment, linprog

from marketsim import ABSENT, Outcomes
from tests.markets.properties import check_oracle, check_truthful, clear, oracle_of, refusal, some_profiles


def random_market(rng, most, capacities, step):
    sides = [[f"{side}{number}" for number in range(rng.integers(1, most + 1))] for side in "lr"]
    density = rng.choice([0.3, 0.9])

    def member(name, partners):
        types = [
            {"values": {partner: step * int(rng.integers(-6, 10)) for partner in partners if rng.random() < density}}
            for _ in range(rng.integers(1, 3))
        ]
        return {"name": name, "capacity": int(rng.choice(capacities)), "types": types}

    left, right = ([member(name, partners) for name in names] for names, partners in (sides, sides[::-1]))
    return {"kind": "matching", "left": left, "right": right}


def problem(market, profile):
    """Each pair's gain, whom it occupies, and the room that each player has."""
    members = market["left"] + market["right"]
    pairs = list(product(range(len(market["left"])), range(len(market["left"]), len(members))))

    def value(player, partner):
        return members[player]["types"][profile[player]]["values"].get(members[partner]["name"], 0)

    gains = np.array([value(left, right) + value(right, left) for left, right in pairs])
    uses = np.array([[player in pair for pair in pairs] for player in range(len(members))], dtype=int)
    return gains, uses, [member["capacity"] * (index != ABSENT) for member, index in zip(members, profile, strict=True)]


def brute_force(market, profile):
    gains, uses, room = problem(market, profile)
    subsets = np.arange(2 ** len(gains))[:, None] >> np.arange(len(gains)) & 1
    return (subsets @ gains)[(subsets @ uses.T <= room).all(axis=1)].max()


def linear_program(market, profile):
    gains, uses, room = problem(market, profile)
    return -linprog(-gains, uses, room, bounds=(0, 1)).fun


@pytest.mark.parametrize(("kind", "markets"), [("hungarian", 80), ("networkx", 20), ("plain", 6)])
def test_oracles_agree_with_brute_force(kind, markets):
    rng = np.random.default_rng(1)
    for number in range(markets):
        market = random_market(rng, 3, [[1], [0, 1, 1, 2, 3]][number % 2], rng.choice([1, 0.1, 1 / 3]).item())
        oracle = oracle_of(market, kind)
        check_oracle(oracle, lambda row, m=market: brute_force(m, row), some_profiles(oracle.market, rng, 5))


@pytest.mark.parametrize("capacities", [[1], [1, 1, 2], [0, 1, 2, 3, 9]])
def test_larger_markets_agree_with_a_linear_program(capacities):
    rng = np.random.default_rng(2)
    for _ in range(4):
        market = random_market(rng, 10, capacities, 0.1)
        oracle = oracle_of(market)
        check_oracle(oracle, lambda row, m=market: linear_program(m, row), some_profiles(oracle.market, rng, 3))


@pytest.mark.parametrize(
    "sizes", [{}, {"partners": 3}, {"right_capacity": 4}, {"left_capacity": 2, "right_capacity": 3}]
)
def test_marginals_equal_solving_again(sizes):
    oracle = oracle_of({"kind": "matching", "generate": {"left": 24, "right": 17, "types": 3, **sizes}})
    outcomes = Outcomes(oracle, some_profiles(oracle.market, np.random.default_rng(3), 30, absent=0.1))
    np.testing.assert_array_equal(outcomes.marginals, super(type(oracle), oracle).marginals(outcomes))


def test_a_large_assignment_agrees_with_scipy():
    oracle = oracle_of({"kind": "matching", "generate": {"left": 150, "right": 120, "types": 1}})
    gains = np.maximum(oracle.market.pairs.gains(oracle.market.pairs.values), 0).reshape(150, 120)
    welfare = Outcomes(oracle, np.zeros((1, 270))).welfare[0]
    assert welfare == gains[linear_sum_assignment(gains, maximize=True)].sum() == oracle.market.welfare_bounds()[1]


def test_no_lie_pays():
    rng = np.random.default_rng(4)
    for _ in range(20):
        check_truthful(oracle_of(random_market(rng, 3, [1, 2], 0.5)))


def member(name, capacity=1, **values):
    return {"name": name, "capacity": capacity, "types": [{"values": values}]}


def market(left, right, **more):
    return {"kind": "matching", "left": left, "right": right, **more}


@pytest.mark.parametrize("kind", ["hungarian", "networkx"])
@pytest.mark.parametrize(
    ("given", "welfare", "pairs"),
    [
        (market([member("a", 3, x=5)], [member("x", 3, a=-2)]), 3, [["a", "x"]]),
        (market([member("a", x=0.3)], [member("x", a=-0.3)]), 0, []),
        (market([member("a", 0, x=5), member("b", x=1)], [member("x"), {"name": "y"}]), 1, [["b", "x"]]),
        (market([member("a")], [member("x", 10**15, a=2)]), 2, [["a", "x"]]),
        (market([member("a", x=5, y=1)], [member("x"), member("y")], pairs=[["y", "a"]]), 1, [["a", "y"]]),
        (market([member("a", x=5)], [member("x")], pairs=[]), 0, []),
        (market([{"name": "a"}], [{"name": "x"}]), 0, []),
    ],
)
def test_ordinary_edge_cases(given, welfare, pairs, kind):
    cleared = clear(given, kind=kind)
    assert (cleared.welfare, cleared.details) == (welfare, {"pairs": pairs})


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (
            market([member("a", xenon=1)], [member("xeno")]),
            "'a' names the unknown partner 'xenon'. Did you mean 'xeno'",
        ),
        (market([member("a", b=1), member("b")], [member("x")]), "'a' and 'b' are on the same side"),
        (market([member("a")], [member("x"), member("y")], pairs=[["x", "y"]]), "'x' and 'y' are on the same side"),
        (market([member("a")], [member("x")], pairs=[["q", "x"]]), "pairs.0.0: unknown player 'q'"),
        (market([member("a")], [member("x", -1)]), "right.0.capacity: 'x' has the negative capacity -1"),
        (market([member("a", 1.5)], [member("x")]), "'a' has the fractional capacity 1.5"),
        (market([member("a")], [member("a")]), "right.0.name: the player name 'a' is repeated"),
        (market([member("a")], [{"name": "x", "types": [{"name": "t"}] * 2}]), "right.0.types: the type name 't'"),
        (market([member("a")], [member("x")], generate={}), "give one of"),
        (market([member("a")], [member("x")], capacities={"a": 2}), "goes with a values table"),
        ({"kind": "matching", "left": [member("a")]}, "right: is missing"),
        ({"kind": "matching", "generate": {"players": 4, "left": 4}}, "must add up to players"),
        ({"kind": "matching", "generate": {"right": 2, "partners": 3}}, "only 2 right players"),
        ({"kind": "matching", "generate": {"players": 100_000}}, "beyond the limit"),
        ({"kind": "matching", "generate": {"players": 2000, "types": 100}}, "beyond the limit"),
    ],
)
def test_bad_input_is_named(given, words):
    assert words in refusal(given)


@pytest.fixture
def table(tmp_path):
    def write(*rows, header="player,type,partner,value", **more):
        (tmp_path / "values.csv").write_text("\n".join([header, *rows]))
        return {"kind": "matching", "values": str(tmp_path / "values.csv"), **more}

    return write


def test_a_table_gives_sides_types_and_values(table):
    rows = ["a,keen,x,5", "y,only,b,-1", "a,cool,x,1", "007,only,x,3", "b,only,x,2", "b,only,y,4"]
    given = table(*rows, capacities={"x": 2})
    built = oracle_of(given).market
    assert built.players == ("a", "b", "007", "x", "y")
    assert built.type_names == (("keen", "cool"), ("only",), ("only",), (None,), ("only",))
    assert clear(given, ["keen", 0, 0, 0, 0]).welfare == 11
    assert clear(given, ["cool", 0, 0, 0, 0]).welfare == 7


def test_a_table_needs_no_type_column(table):
    assert clear(table("a,x,5", "x,a,-2", header="player,partner,value")).welfare == 3


@pytest.mark.parametrize(
    ("rows", "more", "words"),
    [
        (["a,t,b,1", "b,t,c,1", "c,t,a,1"], {}, "'c' and 'a' on the same side"),
        (["a,t,a,1"], {}, "'a' is its own partner"),
        (["a,t,x,1", "a,u,x,1", "a,t,x,2"], {}, "'a' values 'x' twice"),
        (["a,t,x,1"], {"capacities": {"z": 1}}, "unknown player 'z'"),
        (["a,t,x,1"], {"capacities": {"x": -2}}, "'x' has the negative capacity"),
        (["a,t,x,1,2"], {"header": "player,type,partner,value,Capacity"}, "`capacities`"),
    ],
)
def test_bad_tables_are_named(table, rows, more, words):
    assert words in refusal(table(*rows, **more))
