"""What a scenario says about a table market, and the table that follows from it."""

from dataclasses import dataclass

import numpy as np
from pydantic import Field

from marketsim import (
    Context,
    Count,
    Floats,
    InputError,
    Market,
    Name,
    Number,
    Options,
    Player,
    PlayerOptions,
    TooLargeError,
    TypeOptions,
)

MOST_VALUES = 20_000_000


class TableType(TypeOptions):
    """What each decision is worth. One that is left out is worth 0."""

    values: dict[Name, Number] = Field(default_factory=dict)


class Generate(Options):
    """The first decision is worth 0 to everybody, and each other one a whole number from −10 to 10."""

    players: Count = Field(default=3, ge=2, le=1_000_000)
    types: Count = Field(default=3, ge=1)
    decisions: Count = Field(default=3, ge=1, le=1_000_000)
    seed: Count | None = None


class TableOptions(Options):
    """Give ``decisions`` and ``players``, or ``generate``."""

    decisions: list[Name] | None = Field(default=None, min_length=1)
    players: list[PlayerOptions[TableType]] | None = None
    generate: Generate | None = None


@dataclass(frozen=True)
class ValueTable:
    """``values`` has a column for each decision, and a row for each type of each player in turn."""

    players: list[Player]
    decisions: list[str]
    values: Floats


def tabulate(options: TableOptions, context: Context) -> ValueTable:
    """The table that the options give or ask for."""
    if options.generate and options.decisions is None and options.players is None:
        return _generated(options.generate, context)
    if options.generate or options.decisions is None or options.players is None:
        raise InputError("give both decisions and players, or else generate alone.")
    return _listed(options.decisions, options.players)


def _generated(options: Generate, context: Context) -> ValueTable:
    Market.check_size(options.players, options.types)
    values = _zeros(options.players * options.types, options.decisions)
    values[:, 1:] = context.rng(options.seed).integers(-10, 11, values[:, 1:].shape)
    players = [Player(f"player{number + 1}", (None,) * options.types) for number in range(options.players)]
    return ValueTable(players, ["nothing", *(f"plan{number}" for number in range(1, options.decisions))], values)


def _listed(decisions: list[str], players: list[PlayerOptions[TableType]]) -> ValueTable:
    columns: dict[str, int] = {}
    for column, decision in enumerate(decisions):
        if columns.setdefault(decision, column) != column:
            raise InputError(f"the decision {decision!r} is repeated. Rename one.", "decisions", column)
    types = [(position, index) for position, player in enumerate(players) for index in range(len(player.types))]
    values = _zeros(len(types), len(decisions))
    for row, (position, index) in enumerate(types):
        for decision, value in players[position].types[index].values.items():
            if decision not in columns:
                message = f"{players[position].name!r} values the unknown decision {decision!r}. Add it to decisions."
                raise InputError(message, "players", position, "types", index, "values", decision)
            values[row, columns[decision]] = value
    named = [Player(player.name, tuple(type_.name for type_ in player.types)) for player in players]
    return ValueTable(named, decisions, values)


def _zeros(types: int, decisions: int) -> Floats:
    if types * decisions > MOST_VALUES:
        raise TooLargeError(
            f"{types:,} types × {decisions:,} decisions is beyond the limit of {MOST_VALUES:,} values. Use fewer."
        )
    return np.zeros((types, decisions))
