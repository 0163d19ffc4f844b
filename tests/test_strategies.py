import numpy as np
import pytest

import marketsim
from tests.support import FOUR_TRADERS, TWO_TRADERS, auction, load


def town_declares(mechanism, strategy, rounds=400):
    run = load(TWO_TRADERS, mechanism, strategies={"town": strategy}, rounds=rounds, record="players").run()
    rows = run.table("player_rounds").to_pylist()[1::2]
    return run[mechanism].play, rows


def test_a_liar_is_valued_by_its_true_type_and_charged_by_its_declared_one():
    market = auction([-3], [2, 5])
    run = load(market, "clarke", strategies={"p1": {"kind": "fixed", "declare": 1}}, rounds=500, record="players").run()
    rows = run.table("player_rounds").to_pylist()[1::2]
    assert {(row["type"], row["declared"], row["value"], row["payment"]) for row in rows} == {
        (0, 1, 2, 3),
        (1, 1, 5, 3),
    }
    lied = np.mean([row["type"] == 0 for row in rows])
    play = run["clarke"].play
    assert (play.truthful_share, play.lost_welfare_mean, play.regret[1]) == pytest.approx((1 - lied, lied, lied))
    assert np.isnan(play.regret[0])
    assert not play.promises_apply


def test_a_random_liar_lies_as_often_as_asked():
    play, _ = town_declares("clarke", {"kind": "random", "probability": 0.4}, rounds=20_000)
    assert play.truthful_share == pytest.approx(0.8, abs=0.01)


@pytest.mark.parametrize("more", [{}, {"samples": 500}])
def test_a_best_response_lies_only_where_that_pays(more):
    """At 5 the town expects 1.25 from the truth and 1.75 from bidding 2."""
    _, rows = town_declares("uniform_price", {"kind": "best_response"} | more)
    assert {(row["type"], row["declared"]) for row in rows} == {(0, 0), (1, 0)}
    for mechanism in ("constant_pivot", "shifted_clarke", "least_rent", "mcafee"):
        play, _ = town_declares(mechanism, {"kind": "best_response"} | more)
        assert (play.truthful_share, play.promises_apply) == (1, True)


@pytest.mark.parametrize("mechanism", ["constant_pivot", "shifted_clarke", "uniform_price"])
def test_learners_regret_shrinks(mechanism):
    run = load(FOUR_TRADERS, mechanism, strategies={"*": {"kind": "learner"}}, rounds=30_000, record="summary").run()
    progress = run.table("progress")
    early, later, last = np.interp([300, 3000, 30_000], progress["round"], progress["regret"])
    assert last < 0.6 * later < 0.36 * early
    assert run[mechanism].play.efficiency > 0.5


def test_a_learner_finds_the_truth_under_clarke_and_the_lie_under_a_uniform_price():
    for mechanism, learnt in ("clarke", 1), ("uniform_price", 0):
        _, rows = town_declares(mechanism, {"kind": "learner"}, rounds=8000)
        assert np.mean([row["declared"] == learnt for row in rows[4000:] if row["type"] == 1]) > 0.9


def test_a_learner_does_not_mind_the_unit_of_money():
    def truth_told(scale):
        market = auction([-scale, -4 * scale], [2 * scale, 5 * scale])
        return (
            load(market, "clarke", strategies={"*": {"kind": "learner"}}, rounds=2000)
            .run()["clarke"]
            .play.truthful_share
        )

    assert truth_told(1) == truth_told(2**20)


@pytest.mark.parametrize(
    ("strategies", "message"),
    [
        ({"twon": {"kind": "learner"}}, "Did you mean 'town'"),
        ({"town": {"kind": "fixed", "declare": 2}}, "strategies.town.declare: for 'town', there is no type 2"),
        ({"town": {"kind": "fixed", "declare": [0]}}, "2 types but 1 declarations"),
    ],
)
def test_a_strategy_that_does_not_fit(strategies, message):
    with pytest.raises(marketsim.InputError, match=message):
        load(TWO_TRADERS, strategies=strategies).run()


def test_a_huge_market_measures_some_players_regret_and_hopeless_ones_are_refused(monkeypatch):
    monkeypatch.setattr("marketsim.play.game._MOST_SECONDS_FOR_REGRET", 0.5)
    crowd = {"kind": "electricity", "generate": {"players": 3000, "types": 4}}
    regret = load(crowd, "clarke", strategies={"*": {"kind": "random"}}, rounds=20).run()["clarke"].play.regret
    assert 0 < np.isfinite(regret).sum() < 3000
    with pytest.raises(marketsim.TooLargeError, match="5,000 types"):
        load(auction(range(5000), [-1]), "pay_as_bid", strategies={"p0": {"kind": "best_response"}}).run()
