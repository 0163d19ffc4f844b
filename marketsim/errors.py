"""The errors that users see as one message, with no traceback."""

import difflib
from collections.abc import Iterable

Key = tuple[str | int, ...]


class MarketsimError(Exception):
    """A failure whose message says all there is to say. Commands exit with status 1."""


class InputError(MarketsimError, ValueError):
    """Something that the user must change. Commands exit with status 2.

    A component gives the path of the offending key within its own options, as in
    ``InputError("must not be negative", "players", 2, "capacity")``, and the loader adds the file and the line.
    ``section`` names another top-level key than the component's own as the start of that path.
    ``where`` is for a fault that is already placed, such as a cell of a table.
    """

    def __init__(self, message: str, *key: str | int, section: str | None = None, where: str | None = None) -> None:
        super().__init__(message)
        self.message = message
        self.key: Key = key
        self.section = section
        self.where = where

    def __str__(self) -> str:
        place = self.where or dotted((self.section, *self.key) if self.section else self.key)
        return f"{place}: {self.message}" if place else self.message


class TooLargeError(InputError):
    """Work that is refused before it starts, because it would not finish or not fit."""


def dotted(key: Key) -> str:
    """A key path as ``--set`` spells it."""
    return ".".join(map(str, key))


def unknown(what: str, name: object, known: Iterable[str]) -> str:
    """The message for a name that is not among those known, with the near miss if there is one."""
    choices = list(known)
    by_folded = {choice.casefold(): choice for choice in choices}
    if close := difflib.get_close_matches(str(name).casefold(), by_folded, n=1):
        return f"unknown {what} {name!r}. Did you mean {by_folded[close[0]]!r}?"
    if not choices:
        return f"unknown {what} {name!r}. None is expected here."
    return f"unknown {what} {name!r}. Choose from: {', '.join(choices[:15])}{', ...' if len(choices) > 15 else '.'}"
