"""Decisions can be made, and every type has one finite value for each of them."""

import math
from numbers import Real
from typing import Any

import numpy as np

from marketsim.model.arrays import ABSENT, Profiles
from marketsim.model.oracle import Decisions
from marketsim.testing.faults import Fault, crash, money
from marketsim.testing.pace import affordable
from marketsim.testing.trial import Trial, shaped, tried

_MOST_VALUES = 4096
_PENALTY = (
    "Make value return a finite number for every decision and type, since a liar can be handed any decision. "
    "For one that the type cannot carry out, return a penalty so large that it is never efficient."
)


def check_decisions(trial: Trial) -> str:
    """The oracle decides any declared profile, and the market values the result for any type."""
    try:
        profiles = trial.profiles("decisions", trial.pace.seconds())
    except Fault:  # Timing the oracle ran into a fault. This may find a plainer account of it.
        _value_for_any_type(trial, trial.random_profiles(trial.rng("decisions"), 8), slowness=1.0)
        raise
    count = _value_for_any_type(trial, profiles, trial.pace.slowness)
    trial.work_out("values", profiles[:4])
    return f"Solved {tried(len(profiles))}, and found {tried(count, 'value')} to declared and other types finite."


def _value_for_any_type(trial: Trial, profiles: Profiles, slowness: float) -> int:
    decisions = decide(trial, profiles)
    counts = trial.market.type_counts
    players = np.repeat(np.arange(len(counts)), counts)
    types = np.arange(len(players)) - np.repeat(counts.cumsum() - counts, counts)
    cells = _cells(trial, slowness, len(profiles), len(players))
    for row, slot in cells:
        market_value(trial, profiles[row], decisions[row], int(players[slot]), int(types[slot]))
    return len(cells)


def check_values(trial: Trial) -> str:
    """The oracle's ``values`` are the market's, for the declared types and for any others."""
    trial.require_shortcut("values")
    profiles = trial.profiles("values", 3 * trial.pace.seconds(), absences=True)
    decisions, rng = decide(trial, profiles), trial.rng("other types")
    others = np.where(rng.random(profiles.shape) < 0.1, ABSENT, trial.random_profiles(rng, len(profiles)))
    cells = _cells(trial, trial.pace.slowness, *profiles.shape)
    for types in profiles, others:
        values = shaped(trial.oracle.values(decisions, types), types.shape, "The oracle's values")
        for row, player in cells:
            type_index = int(types[row, player])
            absent = type_index == ABSENT
            wanted = 0.0 if absent else market_value(trial, profiles[row], decisions[row], player, type_index)
            if trial.differs(values[row, player], wanted):
                raise Fault(
                    f"The decision for {trial.describe(profiles[row])} is worth {money(wanted)} to "
                    f"{trial.who(player, type_index)}, but the oracle's values gives {money(values[row, player])}.",
                    "Give 0 where a type is ABSENT. It is -1, so as an index it picks the last type."
                    if absent
                    else "Make values agree with the market's value for the types given, declared or not.",
                )
    return f"Equal to the market's in {tried(2 * len(cells), 'case')}, for declared and other types."


def decide(trial: Trial, profiles: Profiles) -> Decisions:
    """The oracle's decisions, if there is one for each profile."""
    decisions = trial.attempt(trial.oracle.decide, profiles)
    try:
        decisions[len(profiles) - 1]
    except (TypeError, LookupError) as error:
        fix = "Make decide return a list or an array with one decision for each profile."
        raise crash(error, f"The last of {tried(len(profiles))} has no decision: ", fix) from None
    return decisions


def market_value(trial: Trial, profile: Profiles, decision: Any, player: int, type_index: int) -> float:
    """What the decision that was made for ``profile`` is worth to any type."""

    def case() -> str:
        return f"Valuing the decision for {trial.describe(profile)} as {trial.who(player, type_index)}"

    try:
        value = trial.market.value(player, type_index, decision)
    except Exception as error:
        raise crash(error, f"{case()}: ", _PENALTY) from None
    if not (isinstance(value, Real | np.bool_) and math.isfinite(value)):
        raise Fault(f"{case()} gives {value!r}.", _PENALTY)
    return float(value)


def _cells(trial: Trial, slowness: float, rows: int, columns: int) -> list[tuple[int, int]]:
    """As many places in a table as the market can be asked to value."""
    seconds, rng = slowness * (2e-5 + 2e-7 * trial.player_count), trial.rng("cells")
    chosen = rng.choice(rows * columns, min(rows * columns, affordable(seconds, _MOST_VALUES)), replace=False)
    return [divmod(cell, columns) for cell in sorted(chosen.tolist())]
