"""The one pass that ``shared`` makes over its rewards."""

from marketsim import Floats, Ints, kernel


@kernel
def add_rewards(moments: Floats, centres: Floats, arms: Ints, rewards: Floats) -> None:
    """Add to each arm's count, sum, sum of squares, least and greatest of its rewards' departures from its centre."""
    for draw in range(arms.shape[0]):
        for bandit in range(arms.shape[1]):
            arm = arms[draw, bandit]
            if arm >= 0:
                departure = rewards[draw, bandit] - centres[bandit, arm]
                moments[bandit, arm, 0] += 1.0
                moments[bandit, arm, 1] += departure
                moments[bandit, arm, 2] += departure * departure
                moments[bandit, arm, 3] = min(moments[bandit, arm, 3], departure)
                moments[bandit, arm, 4] = max(moments[bandit, arm, 4], departure)
