"""Text as people save it, and text that must stay text."""

import codecs
import re
from datetime import UTC, datetime

_DATED_S = (1e8, 1e10)  # 1973 to 2286
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def marked_encoding(head: bytes) -> str | None:
    """The Unicode encoding that a file's first bytes show, by a byte-order mark or UTF-16's zero bytes."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0:200:2], head[1:200:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return None


def spreadsheet_safe(cell: object) -> object:
    """Text that a spreadsheet would run as a formula gets the apostrophe that keeps it text."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(tuple("=+-@\t\r")) else cell


def file_name(text: str) -> str:
    """A short name for a file or folder, which cannot lead anywhere else."""
    return re.sub(r"[\W_]+", "-", text)[:50].strip("-") or "unnamed"


def printable(text: str) -> str:
    """Control characters spelled out, so that a name cannot steer the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda match: repr(match[0])[1:-1], text)


def markdown_safe(line: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&$~#!])", r"\\\1", line)


def calendar_time(time_s: float) -> str | None:
    """A trace's time as a date, or None if it counts from the trace's own zero."""
    if _DATED_S[0] < time_s < _DATED_S[1]:
        return f"{datetime.fromtimestamp(time_s, UTC):%Y-%m-%d %H:%M:%S} UTC"
    return None
