"""The paper's experiments on how many samples its estimators take."""

import itertools

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchmarks.harness import show
from benchmarks.paper_runs import DELTA, EPSILON, auction, computed_pulls, exact, sampled
from marketsim import Arms
from marketsim_bandits import SeBai, SeBme, Shared

LEVELS = (0.05, 0.1, 0.2)
CURVES = {
    "enumeration": {"color": "grey", "linestyle": "--"},
    "se_bme, ε = 0.25 money": {"color": "C3", "marker": "o"},
    "the same, computed and not run": {"color": "C3", "marker": "o", "markerfacecolor": "none", "linestyle": ":"},
    "shared, ε = 0.25 money": {"color": "C0", "marker": "s"},
    "se_bme, ε = 0.25 of the range": {"color": "C1", "marker": "^"},
}


def bernoulli(count: int, seed: int) -> Arms:
    """Coins whose means are evenly spaced."""
    rng = np.random.default_rng(seed)
    return Arms(lambda arm, size: rng.random(size) < (arm + 0.5) / count, count)


def best_mean_against_best_arm(quick: bool) -> Figure:
    counts, seeds = ([2, 8, 32], range(2)) if quick else ([2, 4, 8, 16, 32, 64, 128], range(10))
    figure = Figure(figsize=(8, 6), layout="constrained")
    panels = figure.subplots(3, 3, sharex=True, sharey=True).ravel()
    for axes, (delta, epsilon) in zip(panels, itertools.product(LEVELS, LEVELS), strict=True):
        options = {"epsilon": epsilon, "delta": delta}
        for label, run in ("SE-BME", SeBme(**options).estimate), ("SE-BAI", SeBai(**options).identify):
            pulls = np.array([[sum(run(bernoulli(count, seed)).pulls) for seed in seeds] for count in counts])
            axes.errorbar(counts, pulls.mean(axis=1), pulls.std(axis=1), marker=".", label=label)
            for count, mean in zip(counts, pulls.mean(axis=1), strict=True) if epsilon == delta == 0.1 else ():
                show(f"{label}, {count} coins, epsilon = delta = 0.1: pulls", mean)
        axes.set(xscale="log", yscale="log", title=f"ε = {epsilon}, δ = {delta}")
    panels[0].legend(frameon=False)
    figure.supxlabel("Arms")
    figure.supylabel("Pulls (mean and sd)")
    return figure


def sample_paths(quick: bool) -> Figure:
    sizes = (4, 6) if quick else (4, 6, 8)
    figure = Figure(figsize=(8, 6), layout="constrained")
    panels = figure.subplots(len(sizes), len(sizes)).ravel()
    for axes, (players, types) in zip(panels, itertools.product(sizes, sizes), strict=True):
        scenario = auction(players, types)
        design, truth = sampled(scenario, SeBme(epsilon=EPSILON, delta=DELTA)), exact(scenario)
        paths, worst = design.sampling.paths[0], np.argmin(truth.interim_utility[0])
        for path in paths:
            colour = "C3" if path.arm == worst else "C0"
            axes.plot(path.pulls, path.means, color=colour, linewidth=1, marker="x" * path.eliminated, markevery=[-1])
        axes.axhline(truth.kappa[0], color="black", linestyle=":", linewidth=1)
        axes.set(xscale="log", title=f"{players} players, {types} types")
    label = f"se_bme, first of {players} players"
    show(f"{label}: types dropped, of {types}", sum(path.eliminated for path in paths))
    show(f"{label}: fewest pulls of a type", min(path.pulls[-1] for path in paths))
    show(f"{label}: most pulls of a type", max(path.pulls[-1] for path in paths))
    figure.supxlabel("Pulls of the type (red: the worst-off type; cross: dropped; dotted: the true κ)")
    figure.supylabel("Average welfare given the first player's type")
    return figure


def sample_sizes(quick: bool) -> Figure:
    most_pulls = 1e6 if quick else 1e8
    figure = Figure(figsize=(8, 6), layout="constrained")
    by_players, by_types = figure.subplots(2, 2, sharey=True).T
    players = [2, 4, 8, 32] if quick else [2, 4, 8, 16, 32, 64, 128]
    _draw_counts(by_players, "Players (8 types)", {count: _counts(count, 8, most_pulls) for count in players})
    _draw_counts(by_types, "Types (8 players)", {count: _counts(8, count, most_pulls) for count in (2, 4, 8, 16)})
    by_players[0].set(ylabel="Distinct profiles solved", ylim=(10, 1e12))
    by_players[1].set(ylabel="Profiles solved, with repeats")
    figure.legend(*by_players[1].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    return figure


def _counts(players: int, types: int, most_pulls: float) -> list[tuple[float | None, float | None]]:
    """The distinct and total samples for each of ``CURVES``, or None where there is no figure."""
    scenario = auction(players, types)
    low, high = scenario.market.welfare_bounds()
    computed = computed_pulls(scenario, EPSILON)

    def run(estimator):
        design = sampled(scenario, estimator)
        return design.sampling.distinct_calls, design.oracle_calls

    counts = [
        (float(types) ** players, players * float(types) ** players),
        run(SeBme(epsilon=EPSILON, delta=DELTA)) if computed <= most_pulls else (None, None),
        (None, computed),
        run(Shared(epsilon=EPSILON, delta=DELTA)),
        run(SeBme(epsilon=EPSILON * (high - low), delta=DELTA)),
    ]
    show(f"{players} x {types}: welfare's declared range", high - low)
    for label, pair in list(zip(CURVES, counts, strict=True))[1:]:
        for what, count in zip(("distinct", "total"), pair, strict=True):
            if count is not None:
                show(f"{players} x {types}, {label}: {what}", count)
    return counts


def _draw_counts(panels: list[Axes], label: str, by_size: dict[int, list]) -> None:
    counts = np.array(list(by_size.values()), dtype=float)
    for axes, table in zip(panels, counts.T, strict=True):
        for (name, style), curve in zip(CURVES.items(), table, strict=True):
            axes.plot(list(by_size), curve, label=name, markersize=4, **style)
        axes.set(xscale="log", yscale="log", xlabel=label)
        axes.set_xticks(list(by_size), map(str, by_size))
        axes.minorticks_off()
