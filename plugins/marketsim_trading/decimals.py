"""Decimal numbers as whole multiples of a power of ten, in which sums and ties are exact."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Context, Decimal

MOST_PLACES = 100
_EXACT = Context(prec=40)


@dataclass(frozen=True)
class Grid:
    """Numbers counted in ticks of 10^−places."""

    places: int

    @classmethod
    def fitting(cls, numbers: Iterable[float], largest: float, most_ticks: float) -> "Grid":
        """The coarsest grid that holds the numbers as written, or else the finest on which ``largest`` still fits."""
        needed = max((-int(_as_written(number).as_tuple().exponent) for number in set(numbers)), default=0)
        room = math.floor(math.log10(most_ticks) - math.log10(largest)) if largest else 0
        return cls(min(max(needed, 0), room, MOST_PLACES))

    @property
    def scale(self) -> float:
        """The ticks in 1."""
        return float(10**self.places)

    def ticks(self, number: float) -> int:
        """A number, to the nearest tick."""
        return round(_as_written(number).scaleb(self.places, _EXACT))

    def holds(self, number: float, relative_error: float = 0.0) -> bool:
        """Whether a number lies on the grid, or that near to it."""
        return math.isclose(Decimal(self.ticks(number)).scaleb(-self.places, _EXACT), number, rel_tol=relative_error)


def _as_written(number: float) -> Decimal:
    return Decimal(repr(float(number))).normalize(_EXACT)
