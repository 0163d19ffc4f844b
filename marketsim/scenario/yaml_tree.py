"""Builds plain data from a YAML parser's events.

No constructor of the library takes part, so no tag can make an object. Aliases share their data, and are
counted as if they were written out, because whatever reads the data will walk all of it.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

from ruamel.yaml import events

from marketsim.errors import InputError, Key, TooLargeError
from marketsim.scenario.scalars import resolve

DEPTH = 64
ALIASED_VALUES = 5_000_000
"""How many values all aliases together may stand for."""


class _Node(NamedTuple):
    value: Any
    size: int = 1
    height: int = 0


class Tree:
    """Reads one document. ``line`` is how far it has come, and ``lines`` holds the line of each key path."""

    def __init__(self, stream: Iterator[events.Event]) -> None:
        self.line = 1
        self.lines: dict[Key, int] = {}
        self._stream = stream
        self._anchors: dict[str, _Node | None] = {}
        self._aliased = 0

    def document(self) -> Any:
        """The data of the only document that is not empty, or None."""
        data = None
        for event in self._until(events.StreamEndEvent):
            if isinstance(event, events.NodeEvent) and not _is_plain(event, ""):
                if data is not None:
                    raise InputError("a second document starts here. Keep one scenario in a file.")
                data = self._node(event, ()).value
        return data

    def _until(self, end: type[events.Event]) -> Iterator[Any]:
        while not isinstance(event := self._next(), end):
            yield event

    def _next(self) -> Any:
        event = next(self._stream)
        self.line = event.start_mark.line + 1
        if tag := getattr(event, "tag", None):
            shown = tag.replace("tag:yaml.org,2002:", "!!")
            raise InputError(f"the tag {shown!r} is not allowed, since a scenario is plain data. Remove or quote it.")
        return event

    def _node(self, event: Any, key: Key) -> _Node:
        if isinstance(event, events.AliasEvent):
            node = self._alias(event.anchor)
            _check_depth(len(key) + node.height)
            return node
        _check_depth(len(key))
        if event.anchor:
            self._anchors[event.anchor] = None
        if isinstance(event, events.ScalarEvent):
            node = _Node(_text(event.value) if event.style else resolve(event.value))
        else:
            node = self._sequence(key) if isinstance(event, events.SequenceStartEvent) else self._mapping(key)
        if event.anchor:
            self._anchors[event.anchor] = node
        return node

    def _alias(self, anchor: str) -> _Node:
        if anchor not in self._anchors:
            raise InputError(f"the alias *{anchor} has no anchor &{anchor} above it. Add one, or quote the text.")
        if (node := self._anchors[anchor]) is None:
            raise InputError(f"the alias *{anchor} is part of what it stands for. Write the value out.")
        self._aliased += node.size
        if self._aliased > ALIASED_VALUES:
            raise TooLargeError(f"the aliases stand for more than the limit of {ALIASED_VALUES:,} values. Use fewer.")
        return node

    def _sequence(self, key: Key) -> _Node:
        items: list[_Node] = []
        for event in self._until(events.SequenceEndEvent):
            path = (*key, len(items))
            self.lines[path] = self.line
            items.append(self._node(event, path))
        return _holding([item.value for item in items], items)

    def _mapping(self, key: Key) -> _Node:
        entries: dict[str, _Node] = {}
        lines: dict[str, int] = {}
        merged: dict[str, Any] = {}
        merges: list[_Node] = []
        for event in self._until(events.MappingEndEvent):
            name = self._name(event)
            if name in lines:
                raise InputError(f"the key {name!r} is repeated from line {lines[name]}. Remove or rename one.")
            path = (*key, name)
            lines[name] = self.lines[path] = self.line
            node = self._node(self._next(), path)
            if _is_plain(event, "<<"):
                merged, merges = _merged(node.value), [node]
            else:
                entries[name] = node
        return _holding(merged | {name: node.value for name, node in entries.items()}, [*merges, *entries.values()])

    def _name(self, event: Any) -> str:
        if isinstance(event, events.ScalarEvent):
            name = _text(event.value)
            if event.anchor:
                self._anchors[event.anchor] = _Node(name)
            return name
        if isinstance(event, events.AliasEvent):
            value = self._alias(event.anchor).value
            if type(value) is not bool and isinstance(value, str | int | float):
                return getattr(value, "text", str(value))
        raise InputError("a key must be a name. Put it in quotes.")


def _is_plain(event: events.Event, text: str) -> bool:
    return isinstance(event, events.ScalarEvent) and not event.style and event.value == text


def _check_depth(depth: int) -> None:
    if depth > DEPTH:
        raise TooLargeError(f"lists and mappings are nested deeper than the limit of {DEPTH}. Flatten them.")


def _holding(value: Any, children: list[_Node]) -> _Node:
    height = max((child.height + 1 for child in children), default=0)
    return _Node(value, 1 + sum(child.size for child in children), height)


def _merged(sources: Any) -> dict[str, Any]:
    """What a merge key brings in. Of several mappings, the earlier wins."""
    merged: dict[str, Any] = {}
    for source in sources if isinstance(sources, list) else [sources]:
        if not isinstance(source, dict):
            raise InputError("the merge key << takes a mapping or a list of mappings. Write it as in <<: *base.")
        merged |= {name: value for name, value in source.items() if name not in merged}
    return merged


def _text(text: str) -> str:
    """Text in which the pairs of escapes that JSON writes for one character are joined."""
    try:
        return text.encode("utf-16", "surrogatepass").decode("utf-16")
    except UnicodeDecodeError:
        raise InputError("an escape stands for half of a character. Type the character itself.") from None
