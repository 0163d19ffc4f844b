"""What an unquoted scalar means, by the core schema of YAML 1.2 (section 10.3.2 of the specification)."""

import re

from marketsim.errors import TooLargeError

INTEGER_DIGITS = 100

Scalar = str | int | float | bool | None

_WORDS: dict[str, Scalar] = {
    **dict.fromkeys(["", "~", "null", "Null", "NULL"]),
    **dict.fromkeys(["true", "True", "TRUE"], True),
    **dict.fromkeys(["false", "False", "FALSE"], False),
}
_INTEGER = re.compile(r"[-+]?[0-9]+|0o[0-7]+|0x[0-9a-fA-F]+")
_FLOAT = re.compile(r"[-+]?(\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?")
_NOT_FINITE = re.compile(r"[-+]?\.(inf|Inf|INF)|\.(nan|NaN|NAN)")


class SpeltInt(int):
    """A whole number that remembers a spelling such as 007, in case it is a name."""

    text: str


class SpeltFloat(float):
    """A number that remembers a spelling such as 1.50, in case it is a name."""

    text: str


def resolve(text: str) -> Scalar:
    """The value of an unquoted scalar."""
    if text in _WORDS:
        return _WORDS[text]
    if _INTEGER.fullmatch(text):
        if len(text) > INTEGER_DIGITS:
            raise TooLargeError(f"a whole number has more than {INTEGER_DIGITS} digits. If it is a name, quote it.")
        return _spelt(int(text, 0 if text.startswith(("0o", "0x")) else 10), text)
    if _FLOAT.fullmatch(text):
        return _spelt(float(text), text)
    if _NOT_FINITE.fullmatch(text):
        return _spelt(float(text.replace(".", "")), text)
    return text


def _spelt(number: float, text: str) -> float:
    if str(number) == text:
        return number
    spelt = SpeltInt(number) if isinstance(number, int) else SpeltFloat(number)
    spelt.text = text
    return spelt
