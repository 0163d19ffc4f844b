"""A trading network as an integer program, solved by HiGHS.

There is a 0/1 variable for each bundle on each menu. A player takes at most one, and for each trade the seller's
bundles that hold it sum to the same as the buyer's.
"""

import ctypes
import math
import os
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from scipy import optimize, sparse

from marketsim import Floats, Ints, MarketsimError
from marketsim_trading.menus import Menus

COST_BITS = 30
"""HiGHS's tolerances are absolute. With costs up to 2^30 they lie near the rounding of a double."""
INTEGRALITY = 1e-9

_REDIRECTING = threading.Lock()


class Program:
    """The constraints, which every profile shares."""

    def __init__(self, menus: Menus) -> None:
        self._menus = menus
        self._owners = np.repeat(np.arange(len(menus.widths)), menus.widths)
        self._choices = np.concatenate([np.arange(width) for width in menus.widths])
        bundles = [bundle for menu in menus.bundles for bundle in menu]
        self._sizes = np.array(list(map(len, bundles)))
        columns = np.repeat(np.arange(len(bundles)), self._sizes)
        trades = np.array([trade for bundle in bundles for trade in bundle], dtype=np.int64)
        sellers = np.array([seller for seller, _ in menus.ends], dtype=np.int64)
        signs = np.where(sellers[trades] == self._owners[columns], 1.0, -1.0)
        self._balance = sparse.csc_array((signs, (trades, columns)), shape=(len(sellers), len(bundles)))
        self._one_each = sparse.csc_array((np.ones(len(bundles)), (self._owners, np.arange(len(bundles)))))
        self._rows = sparse.vstack([self._balance, self._one_each], format="csc")
        self._ceilings = np.repeat([0.0, 1.0], [len(sellers), len(menus.widths)])

    def solve(self, profile: Sequence[int], **limits: float | None) -> Ints:
        """A decision that is proven best. ``limits`` are scipy's ``time_limit`` and ``node_limit``."""
        values = np.concatenate([self._menus.table(player)[index + 1] for player, index in enumerate(profile)])
        decision = np.zeros(len(profile), dtype=np.int64)
        if values.max() <= 0:
            return decision
        columns = self._worth_trying(values)
        costs = self._costs(values[columns], self._sizes[columns])
        rows = optimize.LinearConstraint(self._rows[:, columns], 0, self._ceilings)
        shares = _optimum(costs, rows, False, limits)
        if np.abs(shares - np.rint(shares)).max() > INTEGRALITY:
            shares = _optimum(costs, rows, True, limits)
        chosen = columns[shares > 0.5]
        if values[chosen].sum() > 0:
            decision[self._owners[chosen]] = self._choices[chosen]
        return decision

    def most_welfare(self) -> float:
        """A scaled limit on welfare. At any prices it is at most the players' best profits, so take the LP's."""
        values = np.concatenate([self._menus.keenest(player) for player in range(len(self._menus.widths))])
        if values.max() <= 0:
            return 0.0
        columns = self._worth_trying(values)
        shift = _shift(values[columns])
        with _no_output():
            relaxed = optimize.linprog(
                -np.ldexp(values[columns], shift),
                self._one_each[:, columns],
                np.ones(len(self._menus.widths)),
                self._balance[:, columns],
                np.zeros(len(self._menus.ends)),
            )
        _require_optimum(relaxed)
        profits = values + self._balance.T @ np.ldexp(relaxed.eqlin.marginals, -shift)
        best = np.zeros(len(self._menus.widths))
        np.maximum.at(best, self._owners[columns], profits[columns])
        return math.fsum(best)

    def _worth_trying(self, values: Floats) -> Ints:
        """Leave out the bundles that lose more than everybody can gain, and so all that cannot be carried out."""
        best = np.maximum.reduceat(values, np.flatnonzero(self._choices == 0))
        return np.flatnonzero((self._choices > 0) & (values > -best.sum()))

    def _costs(self, values: Floats, sizes: Ints) -> Floats:
        """Where the digits allow, each trade costs a little, so that one with no gain is not made."""
        weight = 2 * len(self._menus.ends) + 1
        if self._menus.whole and weight * np.abs(values).max() < 2**COST_BITS:
            return sizes - weight * values
        return -np.ldexp(values, _shift(values))


def _shift(values: Floats) -> int:
    return COST_BITS - math.frexp(np.abs(values).max())[1]


def _optimum(costs: Floats, rows: Any, integral: bool, limits: dict[str, float | None]) -> Floats:
    options = {"mip_rel_gap": 0.0, "mip_abs_gap": 0.0, "mip_feasibility_tolerance": INTEGRALITY, "presolve": False}
    with _no_output(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Unrecognized options")  # scipy warns, and passes them on to HiGHS.
        result = optimize.milp(costs, integrality=integral, bounds=(0, 1), constraints=rows, options=options | limits)
    _require_optimum(result)
    return np.asarray(result.x)


def _require_optimum(result: Any) -> None:
    if result.status != 0:
        raise MarketsimError(
            f"HiGHS stopped short of a proven optimum, on which truthfulness depends: {result.message} "
            "Raise the oracle's time_limit or node_limit if one is set, or use a smaller network."
        )


@contextmanager
def _no_output() -> Iterator[None]:
    """Some versions of HiGHS print from C whatever their options say, which would spoil JSON on standard output."""
    flush = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush
    with _REDIRECTING, Path(os.devnull).open("wb") as nowhere:
        flush(None)
        original = os.dup(1)
        try:
            os.dup2(nowhere.fileno(), 1)
            yield
        finally:
            flush(None)
            os.dup2(original, 1)
            os.close(original)
