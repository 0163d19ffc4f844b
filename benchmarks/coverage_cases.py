"""Bandits and small markets on which an interval is likely to go wrong."""

ARMS = {
    "spread": [(1, 0.9), (1, 0.5), (1, 0.1)],
    "tied": [(1, 0.5)] * 6,
    "nearly tied": [(1, 0.5), (1, 0.48), (1, 0.46), (1, 0.44)],
    "single": [(1, 0.3)],
    "constant": [(0.6, 1), (0.58, 1), (0, 1)],
    "rare large rewards": [(1, 0.03), (0.02, 1), (1, 0.001)],
}
"""Each arm is a prize, and the chance that a pull wins it."""


def _auction(*types: list[int]) -> dict:
    return {"kind": "electricity", "players": [{"name": n, "types": t} for n, t in zip("abc", types, strict=True)]}


def _project(*gains: list[float]) -> dict:
    players = [
        {"name": name, "types": [{"values": {"build": gain}} for gain in types]}
        for name, types in zip("abc", gains, strict=True)
    ]
    return {"kind": "table", "decisions": ["wait", "build"], "players": players}


def _independent(**probabilities: list[float]) -> dict:
    return {"kind": "independent", "probabilities": probabilities}


_TRADERS = _auction([-1, -4, 3], [2, 5, 7], [-2, 6, 0])
_WEATHER = [
    {"probability": 0.7, "probabilities": {"a": [0.9, 0.1, 0], "b": [0.1, 0.1, 0.8], "c": [0.8, 0.1, 0.1]}},
    {"probability": 0.3, "probabilities": {"a": [0, 0.3, 0.7], "b": [0.9, 0.1, 0], "c": [0.1, 0.2, 0.7]}},
]
_LISTED = [([0, 0, 0], 0.5), ([1, 1, 0], 0.2), ([1, 2, 1], 0.299), ([2, 0, 1], 0.001)]

MARKETS = {
    "uniform": {"market": _TRADERS},
    "skewed": {"market": _TRADERS, "prior": _independent(a=[0.9, 0.1, 0], b=[0.02, 0.08, 0.9], c=[0.05, 0.9, 0.05])},
    "worst type has probability 0.001": {"market": _TRADERS, "prior": _independent(a=[0.9, 0.099, 0.001])},
    "mixture": {"market": _TRADERS, "prior": {"kind": "mixture", "states": _WEATHER}},
    "joint": {
        "market": _TRADERS,
        "prior": {"kind": "joint", "profiles": [{"types": types, "probability": p} for types, p in _LISTED]},
    },
    "tied types": {"market": _project([1, 1, 1], [-2, 3], [2, 2])},
    "one type each but one": {"market": _project([2], [-1], [-3, 4])},
    "constant welfare": {"market": _project([2], [-1], [3])},
    "rare large welfare": {
        "market": _project([0, 100], [-1, 1], [1, 2]),
        "prior": _independent(a=[0.99, 0.01]),
    },
}
