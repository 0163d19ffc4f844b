"""Reads YAML 1.2, and so JSON, into plain data with line numbers."""

import re
import warnings
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError
from ruamel.yaml.reader import ReaderError
from ruamel.yaml.scanner import Scanner

from marketsim.errors import InputError, Key
from marketsim.model.context import read_file
from marketsim.scenario.yaml_tree import Tree
from marketsim.tables.decoding import decode_unicode

SCENARIO_BYTES = 16 << 20

_EXAMPLE = "A scenario starts like this: market: {kind: NAME, ...}"
_TABS_AND_REST = re.compile(r"[ \t]+([#\n\0{])?")


def read_scenario(path: Path) -> tuple[dict[str, Any], dict[Key, int]]:
    """A scenario file's data, and the line of each key path in it."""
    text = decode_unicode(read_file(path, SCENARIO_BYTES), str(path))
    data, lines = _parse(text, str(path))
    if not isinstance(data, dict):
        fault = "the file is empty" if data is None else "the file must hold a mapping of keys to values"
        raise InputError(f"{fault}. {_EXAMPLE}", where=f"{path}, line 1")
    return data, lines


def parse_value(text: str) -> Any:
    """The value in ``--set key=value``, read as it would be in a file."""
    try:
        return _parse(text, "")[0]
    except InputError as error:
        shown = text if len(text) <= 60 else f"{text[:57]}..."
        raise type(error)(error.message, where=f"the value {shown!r}") from None


class _TabScanner(Scanner):
    """Allows tabs wherever they do not indent a block, as YAML 1.2 does and the library's scanner does not."""

    def scan_to_next_token(self) -> None:
        super().scan_to_next_token()
        while self.reader.peek() == "\t":
            text, position = self.reader.buffer, self.reader.pointer
            gap = _TABS_AND_REST.match(text, position)
            if not gap or not (gap[1] or text[position - self.reader.column : position].strip()):
                return
            self.reader.forward(len(gap[0]) - len(gap[1] or ""))
            super().scan_to_next_token()


def _parse(text: str, label: str) -> tuple[Any, dict[Key, int]]:
    yaml = YAML(typ="safe", pure=True)
    yaml.Scanner = _TabScanner
    tree = Tree(yaml.parse(text))
    try:
        with warnings.catch_warnings(action="ignore"):
            return tree.document(), tree.lines
    except InputError as error:
        raise type(error)(error.message, where=f"{label}, line {tree.line}") from None
    except MarkedYAMLError as error:
        line, message = error.problem_mark.line + 1, _syntax_fault(error)
    except ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        message = f"the character U+{error.character:04X} is not allowed. Remove it."
    except (AssertionError, OverflowError, ValueError):
        # The library raises these for a version that it does not know, and for an escape beyond Unicode.
        line, message = tree.line, "a %YAML line or a backslash escape, here or just below, is not valid. Remove it."
    raise InputError(message, where=f"{label}, line {line}")


def _syntax_fault(error: MarkedYAMLError) -> str:
    problem = str(error.problem)
    if "'\\t'" in problem:
        return "a tab is used to indent. Use spaces."
    if "\xa0" in (error.problem_mark.get_snippet(max_length=400) or ""):
        return "a no-break space stands where YAML needs a plain one. Type the line's spaces again."
    if "escape" in problem:
        return f"this is not valid YAML: {problem}. Put text with backslashes in single quotes."
    start = error.context_mark
    context = f", {error.context} from line {start.line + 1}" if error.context and start else ""
    return f"this is not valid YAML: {problem}{context}. Check the indentation, brackets and quotes."
