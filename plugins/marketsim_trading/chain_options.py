"""What a scenario says about a supply chain."""

from pydantic import Field

from marketsim import Count, Number, Options, PlayerOptions, TypeOptions
from marketsim_trading.links import Ends

Steps = list[tuple[Number, Number]]


class Link(Ends):
    """A route. Its seller bears the cost of each unit, and without a capacity it is unlimited."""

    capacity: Number | None = None
    cost: Number = 0


class FirmType(TypeOptions):
    """Steps of [cost, quantity] for producing and relaying, and of [value, quantity] for consuming."""

    produce: Steps = Field(default_factory=list)
    relay: Steps = Field(default_factory=list)
    consume: Steps = Field(default_factory=list)


Firm = PlayerOptions[FirmType]


class GenerateChain(Options):
    """Tiers of firms: the first produces, the last consumes, and those between relay."""

    firms: Count | None = Field(default=None, ge=2, le=100_000)
    players: Count | None = Field(default=None, ge=2, le=100_000)
    """Another word for ``firms``. There are 6 by default."""
    links: Count | None = Field(default=None, le=1_000_000)
    """By default, two for each firm."""
    types: Count = Field(default=2, ge=1)
    seed: Count | None = None


class ChainOptions(Options):
    """Give ``links`` and ``players``, or ``generate``."""

    links: list[Link] | None = None
    players: list[Firm] | None = None
    generate: GenerateChain | None = None
