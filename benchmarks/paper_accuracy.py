"""The paper's experiments on how well a design from samples, with no margins, keeps its targets."""

import numpy as np
from matplotlib.figure import Figure

from benchmarks.harness import show
from benchmarks.paper_runs import DELTA, EPSILON, auction, evaluate, exact, sampled
from marketsim_bandits import SeBme, Shared

SHIFT = 0.1
POLICIES = ("keep_ir", "relax_theta")


def exact_against_estimated(quick: bool) -> Figure:
    size, seeds = (4, range(3)) if quick else (8, range(10))
    estimator = SeBme(epsilon=EPSILON, delta=DELTA, margins=False)
    figure = Figure(figsize=(10, 5.2), layout="constrained")
    rows = figure.subplots(2, 4)
    for column, policy in enumerate(POLICIES):
        truths, outcomes = [], {0.0: [], SHIFT: []}
        for seed in seeds:
            scenario = auction(size, size, seed)
            truths.append(exact(scenario, if_infeasible=policy))
            plain = sampled(scenario, estimator, seed, if_infeasible=policy)
            # Under keep_ir the paper first lowers rho to what the estimates allow, and shifts it from there.
            shifted_policy = "keep_budget" if policy == "keep_ir" else policy
            rho = plain.expected_revenue + SHIFT
            shifted = sampled(scenario, estimator, seed, if_infeasible=shifted_policy, rho=rho)
            outcomes[0.0].append(evaluate(plain, truths[-1]))
            outcomes[SHIFT].append(evaluate(shifted, truths[-1]))
        wanted = np.ravel([t.interim_utility for t in truths]), np.array([t.expected_revenue for t in truths])
        for row, (shift, pairs) in zip(rows, outcomes.items(), strict=True):
            got = [np.ravel(figures) for figures in zip(*pairs, strict=True)]
            for axes, what, true, had in zip(row[2 * column :], ("utility", "revenue"), wanted, got, strict=False):
                axes.plot(true, had, ".", color="C3", markersize=3 if what == "utility" else 7)
                axes.axline((true.mean(), true.mean()), slope=1, color="grey", linewidth=0.7)
                axes.set(title=f"{what.capitalize()}\n{policy}, ρ + {shift:g}")
                if np.ptp(true) < SHIFT:
                    axes.set_xlim(axes.get_ylim())
                show(f"{policy}, rho + {shift:g}: mean error in {what}", (had - true).mean())
                show(f"{policy}, rho + {shift:g}: largest error in {what}", np.abs(had - true).max())
            show(f"{policy}, rho + {shift:g}: runs of {len(seeds)} short of the exact revenue", sum(got[1] < wanted[1]))
    figure.supxlabel("Expected under the exact design")
    figure.supylabel("Expected under the design from SE-BME")
    return figure


def error_against_sample_size(quick: bool) -> Figure:
    epsilons, seeds = ((1.0, 0.5), range(2)) if quick else ((1.0, 0.5, 0.4, 0.3, 0.25, 0.2, 0.15), range(10))
    scenarios = [auction(8, 4, seed) for seed in seeds]
    figure = Figure(figsize=(8, 3.2), layout="constrained")
    panels = figure.subplots(1, 2, sharex=True)
    for model, colour in (SeBme, "C3"), (Shared, "C0"):
        points = np.array([_errors(scenarios, model(epsilon=e, delta=DELTA, margins=False)) for e in epsilons])
        for axes, what, errors in zip(panels, ("utility", "revenue"), points.T[1:], strict=True):
            axes.loglog(points[:, 0], errors, "o-", color=colour, markersize=4, label=model.kind)
            axes.set(xlabel="Profiles solved, with repeats", ylabel=f"Root mean square error in {what}")
            for at in 0, -1:
                position = points[at, 0], errors[at]
                axes.annotate(f"ε = {epsilons[at]:g}", position, xytext=(5, 3), textcoords="offset points")
        for epsilon, figures in zip(epsilons, points, strict=True):
            for what, value in zip(("oracle calls", "error in utility", "error in revenue"), figures, strict=True):
                show(f"{model.kind}, 8 x 4, epsilon {epsilon:g}: {what}", value)
    panels[0].margins(x=0.15)
    panels[0].legend(frameon=False, loc="lower left")
    return figure


def _errors(scenarios: list, estimator: SeBme | Shared) -> tuple[float, float, float]:
    """The mean of the oracle calls, and the root mean square errors in utility and revenue."""
    calls, utility, revenue = [], [], []
    for seed, scenario in enumerate(scenarios):
        design, truth = sampled(scenario, estimator, seed), exact(scenario)
        utilities, earned = evaluate(design, truth)
        calls.append(design.oracle_calls)
        utility.append(np.mean((utilities - truth.interim_utility) ** 2))
        revenue.append((earned - truth.expected_revenue) ** 2)
    return np.mean(calls), np.sqrt(np.mean(utility)), np.sqrt(np.mean(revenue))
