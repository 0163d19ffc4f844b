"""What a notebook user expects of the Python API."""

from types import SimpleNamespace

import numpy as np
import pytest

import marketsim
from marketsim_electricity.market import Electricity
from tests.support import TWO_TRADERS, auction, load, scenario


def test_paths_arrays_and_ranges_may_stand_for_text_and_lists(write):
    bids = write("player,type,side,price,quantity\na,x,buy,5,1\na,y,buy,2,1\nb,x,sell,3,1\n", "bids.csv")
    prior = {"kind": "independent", "probabilities": {"a": np.array([0.25, 0.75])}}
    swept = scenario(
        {"kind": "electricity", "bids": bids}, "clarke", prior=prior, rounds=np.int64(5), sweep={"seed": range(2)}
    )
    assert [row["expected_welfare"] for row in marketsim.sweep(swept).rows()] == [0.5, 0.5]


def test_results_are_looked_up_by_name_and_show_themselves():
    run = load(
        auction([-1], [2], names=["<i>", "b"]), {"kind": "clarke", "name": "<b>"}, rounds=3, record="summary"
    ).run()
    assert list(run) == ["<b>"]
    assert "<b>" in run.summary
    assert "clarke" not in run
    assert "&lt;b&gt;" in run._repr_html_()
    with pytest.raises(marketsim.InputError, match="Set record: players"):
        run.table("player_rounds")


def test_a_market_that_forgets_its_players_is_told_so():
    class Forgetful(Electricity):
        kind = "forgetful"

        def __init__(self, options, context):
            pass

    plugin = SimpleNamespace(register_markets=marketsim.hookimpl(lambda: [Forgetful]))
    with pytest.raises(marketsim.InputError, match=r"Forgetful must call super\(\).__init__"):
        marketsim.load(scenario(TWO_TRADERS | {"kind": "forgetful"}), plugins={"mine": plugin})


def test_setting_one_players_value_never_resets_the_others_in_silence():
    with pytest.raises(marketsim.InputError, match="would replace the single value 20"):
        marketsim.load(scenario(TWO_TRADERS, budgets={"players": 20}), {"budgets.players.town": 5})
    loaded = marketsim.load(
        scenario(TWO_TRADERS, {"kind": "constant_pivot", "theta": 0}), {"mechanisms.0.theta.town": 1}
    )
    assert loaded.designs["constant_pivot"].slack == -1.5
