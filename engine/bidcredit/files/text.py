"""The one place that decides how a file's bytes are text."""

import codecs
import tomllib
from decimal import Decimal
from pathlib import Path
from typing import Any

from bidcredit.errors import BidcreditError

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32 where a file's first four bytes show it, as they do for PowerShell's and Excel's."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    zeros = [byte == 0 for byte in head[:4]]
    if zeros == [False, True, False, True]:
        return "utf-16-le"
    return "utf-16-be" if zeros == [True, False, True, False] else None


def decode(data: bytes, name: str) -> str:
    """A legacy code page is not guessed at: a wrong guess would change a name without a word."""
    try:
        return data.decode(wide_encoding(data[:4]) or "utf-8-sig")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise BidcreditError(f"{name} line {line}: this is not UTF-8 text. Save the file as UTF-8.") from None


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise unreadable(str(path), error) from None


def read_toml(path: Path) -> dict[str, Any]:
    text = decode(read_bytes(path), str(path)).replace("\r\n", "\n").replace("\r", "\n")
    try:
        return tomllib.loads(text, parse_float=Decimal)
    except (ValueError, ArithmeticError, RecursionError) as error:
        raise BidcreditError(f"{path}: it is not TOML: {error}. Mend that line.") from None


def unreadable(name: str, error: OSError) -> BidcreditError:
    return BidcreditError(f"{name}: {error.strerror or error}. Check the path and its permissions.")
