"""Turns a file's bytes into text whose lines end in a line feed."""

import codecs
import re

from marketsim.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_UTF8_LETTER = re.compile(rb"[\xc2-\xc5][\x80-\xbf]|\xe2[\x80-\x88][\x80-\xbf]")
_SIGN = "[¢£¤¥¦§¨¬¯±¸¹¼½¾‚ƒ†‡ˆ‰‹›˜]"
_NOT_WESTERN = re.compile(rf"[^\x00-\x7f\xa0]{{3}}|[^\W\d]{_SIGN}|{_SIGN}[^\W\d]|[^\W\d][³–—“”•…]{{2}}|[a-z]³[a-z]")
"""What other code pages look like when they are read as Windows-1252."""
_NAME_IT = "Save it as UTF-8, or name its code page with the option `encoding`, as in `encoding: cp1250`."


def decode_unicode(content: bytes, label: str) -> str:
    """Text in UTF-8, UTF-16 or UTF-32."""
    return _decode(content, _marked(content) or _unmarked(content), label, "Save it as UTF-8 text.")


def decode_table(content: bytes, label: str, encoding: str | None) -> str:
    """Text in the encoding that is marked, else in the one that is named, else in Unicode or Windows-1252."""
    if known := _marked(content) or encoding:
        return _decode(content, known, label, _NAME_IT)
    guess = _unmarked(content)
    try:
        return _decode(content, guess, label, _NAME_IT)
    except InputError:
        if guess != "utf-8" or _UTF8_LETTER.search(content):
            raise
    text = _decode(content, "windows-1252", label, _NAME_IT)
    if odd := _NOT_WESTERN.search(text):
        message = f"the file is not UTF-8, and as Windows-1252 it would read {odd[0]!r} here. {_NAME_IT}"
        raise InputError(message, where=_place(label, text[: odd.start()]))
    return text


def _marked(content: bytes) -> str | None:
    return next((encoding for mark, encoding in _MARKS.items() if content.startswith(mark)), None)


def _unmarked(content: bytes) -> str:
    """In UTF-16 and UTF-32, the ASCII characters at a file's start show as a pattern of zero bytes."""
    match [byte == 0 for byte in content[:4]]:
        case [True, True, True, False]:
            return "utf-32-be"
        case [False, True, True, True]:
            return "utf-32-le"
        case [True, False, *_]:
            return "utf-16-be"
        case [False, True, *_]:
            return "utf-16-le"
    return "utf-8"


def _decode(content: bytes, encoding: str, label: str, fix: str) -> str:
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        before = content[: error.start].decode(encoding, "replace")
        raise InputError(f"this is not {encoding.upper()} text. {fix}", where=_place(label, before)) from None
    text = text.lstrip("\ufeff").removesuffix("\x1a")
    if "\0" in text:
        raise InputError(f"the file holds binary data. {fix}", where=_place(label, text[: text.index("\0")]))
    return _with_line_feeds(text)


def _with_line_feeds(text: str) -> str:
    # A CSV writer on Windows doubles the carriage return, unless its file was opened with care.
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _place(label: str, before: str) -> str:
    line = _with_line_feeds(before).count("\n") + 1
    return f"{label}, line {line}"
