"""Designs, against the definitions and against programs that are written out in full."""

import numpy as np
import pytest
from scipy.optimize import linprog

import marketsim
from tests.support import FOUR_TRADERS, TWO_TRADERS, all_profiles, auction, chances, load, random_auction, random_prior

POLICIES = ["keep_ir", "keep_budget", "relax_theta"]
LARGE = {"kind": "electricity", "generate": {"players": 128, "types": 8}}


def evaluate(loaded, name):
    """Expected revenue, interim utilities and revenues, from the rule's payments in every profile."""
    profiles = all_profiles(loaded.market)
    weights = chances(loaded.prior, profiles)
    values, payments = loaded.designs[name].rule.apply(loaded.setting.solve(profiles))
    interim = np.full(loaded.prior.type_probabilities().shape, np.nan)
    for n, k in np.argwhere(loaded.prior.type_probabilities() > 0):
        interim[n, k] = np.average((values - payments)[:, n], weights=weights * (profiles[:, n] == k))
    return weights @ payments.sum(axis=1), interim, payments.sum(axis=1)


def pivot_columns(profiles):
    """A 0/1 matrix for each player that maps its variables h_n(t_−n) to profiles."""
    others = (
        np.unique(np.delete(profiles, n, axis=1), axis=0, return_inverse=True)[1].ravel()
        for n in range(profiles.shape[1])
    )
    return [np.eye(which.max() + 1)[which] for which in others]


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("kind", ["constant_pivot", "shifted_clarke", "least_rent", "min_variance", "lp_pivot"])
@pytest.mark.parametrize("seed", range(6))
def test_a_design_does_what_it_says(seed, kind, policy):
    rng = np.random.default_rng(seed)
    market = random_auction(rng, units=seed % 2)
    theta, rho = float(rng.choice([0, 0.3])), float(rng.choice([-9, 0, 4]))
    shares = {} if kind == "lp_pivot" else {"shares": {"p0": 3}}
    prior = random_prior(rng, market, 1 if kind == "min_variance" else 2)
    loaded = load(market, {"kind": kind, "theta": theta, "rho": rho, "if_infeasible": policy} | shares, prior=prior)
    design = loaded.designs[kind]
    revenue, interim, _ = evaluate(loaded, kind)
    assert design.expected_revenue == pytest.approx(revenue, abs=1e-8)
    np.testing.assert_allclose(design.interim_utility, interim, atol=1e-8)
    assert design.feasible == (design.slack >= 0)
    assert revenue == pytest.approx(rho + (min(design.slack, 0) if policy == "keep_ir" else 0), abs=1e-8)
    if design.feasible or policy == "keep_ir":
        assert np.nanmin(interim) >= theta - 1e-8

    findings = loaded.audit()[kind].audit.findings
    strength = ["not_promised", "on_average", "every_round"].index
    for key, promise in vars(design.promises).items():
        assert strength(getattr(findings, key).holds) >= strength(promise.holds), key


@pytest.mark.parametrize("seed", range(6))
def test_relax_theta_is_the_design_for_the_lowered_targets(seed):
    market = {"kind": "electricity", "generate": {"players": 4, "types": 3, "seed": seed}}
    asked = {"kind": "constant_pivot", "theta": 0.4, "rho": 0.5, "shares": {"p1": 4}}
    relaxed = load(market, asked | {"if_infeasible": "relax_theta"})
    welfare = relaxed.setting.expect("welfare")
    lowered = np.minimum(0.4, welfare.interim - (0.5 + 3 * welfare.welfare) / 4)
    again = load(market, asked | {"theta": {f"p{n}": row.tolist() for n, row in enumerate(lowered)}})
    assert not relaxed.designs["constant_pivot"].feasible
    assert relaxed.designs["constant_pivot"].constants == pytest.approx(again.designs["constant_pivot"].constants)


@pytest.mark.parametrize("seed", range(10))
def test_lp_pivot_raises_as_much_as_the_program_written_out_in_full(seed):
    rng = np.random.default_rng(seed)
    market = {"kind": "electricity", "generate": {"players": 3, "types": 3, "seed": seed}}
    listed = {"players": [{"name": f"p{n}", "types": [0] * 3} for n in range(3)]}
    loaded = load(market, {"kind": "lp_pivot", "theta": 0.1}, prior=random_prior(rng, listed, 1 + seed % 3))
    profiles = all_profiles(loaded.market)
    weights, welfare = chances(loaded.prior, profiles), loaded.setting.solve(profiles).welfare
    columns, rows, room = pivot_columns(profiles), [], []
    for n, k in np.argwhere(loaded.prior.type_probabilities() > 0):
        given = weights * (profiles[:, n] == k)
        rows.append(np.concatenate([given @ block * (m == n) for m, block in enumerate(columns)]))
        room.append(given @ (welfare - 0.1))
    best = -linprog(-weights @ np.hstack(columns), rows, room, bounds=(None, None)).fun - 2 * weights @ welfare
    assert loaded.designs["lp_pivot"].slack == pytest.approx(best, abs=1e-7)


def test_lp_pivot_stays_truthful_outside_the_support():
    profiles = [
        {"types": types, "probability": 0.25} for types in ([0, 0, 0, 0], [1, 2, 1, 0], [2, 1, 2, 2], [1, 2, 1, 1])
    ]
    audit = load(FOUR_TRADERS, "lp_pivot", prior={"kind": "joint", "profiles": profiles}).audit()["lp_pivot"].audit
    assert (audit.exhaustive, audit.dsic_gain) == (True, 0)


@pytest.mark.parametrize("seed", range(8))
def test_min_variance_equals_weighted_least_squares(seed):
    rng = np.random.default_rng(seed)
    market = random_auction(rng, units=False)
    loaded = load(market, "min_variance", prior=random_prior(rng, market, 1))
    profiles = all_profiles(loaded.market)
    root = np.sqrt(chances(loaded.prior, profiles))
    columns = root[:, None] * np.hstack(pivot_columns(profiles))
    swing = root * (profiles.shape[1] - 1) * loaded.setting.solve(profiles).welfare
    least = np.linalg.norm(swing - columns @ np.linalg.lstsq(columns, swing)[0])
    mean, _, revenues = evaluate(loaded, "min_variance")
    assert np.linalg.norm(root * (revenues - mean)) == pytest.approx(least, abs=1e-8)


@pytest.mark.parametrize("seed", range(8))
def test_agv_balances_and_is_truthful_on_average_even_with_types_that_never_occur(seed):
    rng = np.random.default_rng(seed)
    market = random_auction(rng, units=False)
    loaded = load(market, "agv", prior=random_prior(rng, market, 1))
    audit = loaded.audit()["agv"].audit
    assert (audit.bic_gain, audit.revenue_sd, audit.worst_revenue) == (0, 0, 0)
    np.testing.assert_allclose(loaded.designs["agv"].interim_utility, evaluate(loaded, "agv")[1], atol=1e-9)


def test_least_rent_gets_all_four_on_the_papers_market_where_groves_rules_cannot():
    run = load(LARGE, "constant_pivot", "shifted_clarke", "least_rent", rounds=20_000, record="summary").run()
    assert [mechanism.feasible for mechanism in run.summary.mechanisms] == [False, False, True]
    assert run["constant_pivot"].slack == pytest.approx(run["shifted_clarke"].slack, abs=1e-9)
    least = run["least_rent"]
    assert (least.method, least.play.loss_share.max(), least.play.efficiency) == ("closed_form", 0, 1)
    assert abs(least.play.revenue_mean) < 4 * least.play.revenue_sd / 20_000**0.5


def test_a_slack_of_exactly_zero_is_feasible_despite_rounding():
    market = auction([-0.1, -0.4], [0.2, 0.5])
    assert load(market, {"kind": "constant_pivot", "rho": -0.05}).designs["constant_pivot"].feasible
    assert not load(market, {"kind": "constant_pivot", "rho": -0.05 + 1e-9}).designs["constant_pivot"].feasible


def test_verdicts_say_what_is_missing_and_who_pays():
    mechanisms = [{"kind": "constant_pivot", "name": policy, "if_infeasible": policy} for policy in POLICIES[:2]]
    designs = load(TWO_TRADERS, *mechanisms).designs
    assert "short by 0.5 a round. The mediator pays" in designs["keep_ir"].verdict
    assert "plant and town can expect up to 0.25 a round below target" in designs["keep_budget"].verdict


DEPENDENT = {
    "kind": "joint",
    "profiles": [{"types": [0, 0], "probability": 0.5}, {"types": [1, 1], "probability": 0.5}],
}
TABLE = {
    "kind": "table",
    "decisions": ["a"],
    "players": [{"name": name, "types": [{"values": {"a": 1}}]} for name in "xy"],
}


@pytest.mark.parametrize(
    ("market", "mechanism", "more", "reason"),
    [
        (TWO_TRADERS, "agv", {"prior": DEPENDENT}, "needs independent types"),
        (TWO_TRADERS, "min_variance", {"prior": DEPENDENT}, "needs independent types"),
        (auction([{"buy": [[5, 2]]}], [-1]), "mcafee", {}, "needs unit traders"),
        (TABLE, "uniform_price", {}, "needs the electricity market"),
        (TWO_TRADERS, {"kind": "constant_pivot", "if_infeasible": "error"}, {}, "short by 0.5"),
        (LARGE, "min_variance", {}, "table over all about 1e116 profiles"),
        (LARGE, "lp_pivot", {}, "too many"),
        ({"kind": "electricity", "generate": {"players": 8, "types": 8}}, "lp_pivot", {}, "would be too large"),
        (LARGE, "clarke", {"estimator": {"kind": "enumerate"}}, "estimator: enumerating 3.9e115 profiles"),
        (FOUR_TRADERS, "clarke", {"estimator": {"kind": "enumerate", "max_calls": 80}}, "the limit is 80"),
    ],
)
def test_a_mechanism_that_does_not_suit_says_why(market, mechanism, more, reason):
    with pytest.raises(marketsim.InputError, match=reason):
        load(market, mechanism, **more).design()


def test_targets_that_cancel_are_feasible_where_nothing_trades():
    mechanism = {"kind": "shifted_clarke", "theta": {"p0": 0.1, "p1": 0.2}, "rho": -0.3}
    assert load(auction([-4], [-4]), mechanism).designs["shifted_clarke"].slack == 0


def test_a_huge_bid_that_never_occurs_hides_no_shortfall():
    prior = {"kind": "independent", "probabilities": {"p1": [0.5, 0.5, 0]}}
    assert load(auction([-1, -4], [2, 5, 1e12]), "shifted_clarke", prior=prior).designs["shifted_clarke"].slack == -0.5


def test_lp_pivot_relaxes_targets_as_the_constant_pivot_does_for_independent_types():
    asked = {"theta": {"town": 3}, "if_infeasible": "relax_theta"}
    program, constant = load(
        TWO_TRADERS, {"kind": "lp_pivot"} | asked, {"kind": "constant_pivot"} | asked
    ).designs.values()
    assert (program.feasible, program.slack) == (False, constant.slack)
    assert program.interim_utility == pytest.approx(constant.interim_utility)
