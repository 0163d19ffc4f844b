"""What a market says about a decision can be stored and drawn."""

import json
from collections.abc import Callable, Mapping
from typing import Any

from marketsim.model.arrays import Profiles
from marketsim.model.market import Market
from marketsim.model.picture import Bars, Curves, Network
from marketsim.testing.faults import Fault, Skip, crash
from marketsim.testing.trial import Trial, tried
from marketsim.testing.values import decide


def check_details(trial: Trial) -> str:
    """``details`` is a mapping of strict JSON values."""

    def flaw(details: Any) -> str | None:
        if not isinstance(details, Mapping):
            return f"is a {type(details).__name__} and not a mapping"
        for key, value in details.items():
            if not isinstance(key, str):
                return f"has the key {key!r}, which is not a string"
            try:
                json.dumps(value, allow_nan=False)
            except (TypeError, ValueError) as error:
                return f"has {key!r}, which is not strict JSON ({error})"
        return None

    fix = "Return a dict of plain Python values. Convert numpy's with .tolist(), and give None for NaN or infinity."
    return f"Strict JSON for {_inspect(trial, 'details', flaw, fix)}."


def check_picture(trial: Trial) -> str:
    """``picture`` is one of the shapes that the report draws, and refers only to its own parts."""

    def flaw(picture: Any) -> str | None:
        if picture is None:
            return None
        if not isinstance(picture, Bars | Curves | Network):
            return f"is a {type(picture).__name__}"
        type(picture).model_validate_json(picture.model_dump_json())
        if isinstance(picture, Bars) and picture.chosen not in (None, *picture.bars):
            return f"chooses {picture.chosen!r}, which is not among its bars"
        if isinstance(picture, Network):
            strays = [end for link in picture.links for end in link[:2] if end not in picture.nodes]
            return f"links {strays[0]!r}, which is not among its nodes" if strays else None
        return None

    fix = "Return None, or marketsim.Bars, Curves or Network with finite numbers and a place for all that it names."
    return f"Valid for {_inspect(trial, 'picture', flaw, fix)}."


def _inspect(trial: Trial, method: str, flaw: Callable[[Any], str | None], fix: str) -> str:
    if getattr(type(trial.market), method) is getattr(Market, method):
        raise Skip(f"The market has no {method} of its own.")
    profiles: Profiles = trial.profiles(method, trial.pace.seconds() + 1e-4 * trial.player_count)
    decisions = decide(trial, profiles)
    for row, profile in enumerate(profiles):
        try:
            found = flaw(getattr(trial.market, method)(profile.tolist(), decisions[row]))
        except Exception as error:
            raise crash(error, f"With {trial.describe(profile)}: ", fix) from None
        if found:
            raise Fault(f"With {trial.describe(profile)}, the market's {method} {found}.", fix)
    return tried(len(profiles))
