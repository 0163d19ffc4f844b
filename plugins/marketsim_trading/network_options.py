"""What a scenario says about a trading network."""

from pydantic import Field

from marketsim import Count, Name, Number, Options, PlayerOptions, TypeOptions
from marketsim_trading.links import Ends


class Trade(Ends):
    """An indivisible deal, which is made or not."""

    name: Name


class Bundle(Options):
    """The worth to a player of making exactly these of its trades."""

    trades: list[Name]
    value: Number


class TraderType(TypeOptions):
    """The bundles that a player can carry out, beside the empty one."""

    bundles: list[Bundle] = Field(default_factory=list)


Trader = PlayerOptions[TraderType]


class GenerateNetwork(Options):
    """Tiers of firms, in which an intermediary needs one purchase for each sale."""

    players: Count = Field(default=6, ge=2, le=100_000)
    trades: Count | None = Field(default=None, le=200_000)
    """By default, one and a half for each player."""
    types: Count = Field(default=2, ge=1)
    bundles: Count = Field(default=12, ge=1)
    """The most that a player lists."""
    seed: Count | None = None


class NetworkOptions(Options):
    """Give ``trades`` and ``players``, or ``generate``."""

    trades: list[Trade] | None = None
    players: list[Trader] | None = None
    generate: GenerateNetwork | None = None
