"""Made-up matching markets."""

import numpy as np

from marketsim import Context, InputError, Market, Player, TooLargeError
from marketsim_matching.options import Generate
from marketsim_matching.pairs import Sides, check_values
from marketsim_matching.stated import Allowed, Roster

MOST_PLAYERS = 1_000_000
MOST_PAIRS = 10_000_000


def generate(options: Generate, context: Context, allowed: Allowed) -> Sides:
    """Left players gain from a partner, and right players bear a cost."""
    left, right = _side_sizes(options)
    partners = options.partners or right
    Market.check_size(left + right, options.types)
    if partners > right:
        raise InputError(f"there are only {right:,} right players. Ask for fewer partners.", "generate", "partners")
    if left + right > MOST_PLAYERS or left * partners > MOST_PAIRS:
        raise TooLargeError(
            f"{left + right:,} players with {left * partners:,} pairs is beyond the limit of {MOST_PLAYERS:,} players "
            f"and {MOST_PAIRS:,} pairs. Use fewer players or partners.",
            "generate",
        )
    check_values(2 * left * partners * options.types)

    rng = context.rng(options.seed)
    names = [f"left{number + 1}" for number in range(left)] + [f"right{number + 1}" for number in range(right)]
    capacities = [options.left_capacity] * left + [options.right_capacity] * right
    roster = Roster([Player(name, (None,) * options.types) for name in names], left, capacities)
    chosen = np.sort([rng.choice(right, partners, replace=False) for _ in range(left)])
    codes = np.arange(left)[:, None] * len(names) + left + chosen
    sides = roster.sides(roster.narrow(codes.ravel(), allowed))
    left_values, right_values = np.split(sides.pairs.values, 2)
    left_values[:] = rng.integers(1, 101, len(left_values))
    right_values[:] = rng.integers(-50, 1, len(right_values))
    return sides


def _side_sizes(options: Generate) -> tuple[int, int]:
    if options.players is None:
        return options.left or options.right or 3, options.right or options.left or 3
    left = options.left or options.players - (options.right or options.players // 2)
    right = options.right or options.players - left
    if min(left, right) < 1 or left + right != options.players:
        raise InputError("left and right must add up to players, with at least one on each side.", "generate")
    return left, right
