"""The one place that decides how a file's bytes are text."""

import codecs
import os
import tomllib
from contextlib import suppress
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
    """Unicode only, for text in which any character may be part of a name."""
    text, guessed = decode_or_guess(data, name)
    if guessed:
        raise not_unicode(data, name)
    return text


def decode_or_guess(data: bytes, name: str) -> tuple[str, bool]:
    """The text, and whether it had to be taken for Windows-1252.

    No file says which code page it is in, so after a guess only the ASCII in it can be relied on.
    """
    wide = wide_encoding(data[:4])
    try:
        return data.decode(wide or "utf-8-sig"), False
    except UnicodeDecodeError:
        if wide or b"\0" in data:
            raise not_unicode(data, name) from None
        return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace"), True


def not_unicode(data: bytes, name: str) -> BidcreditError:
    line = data.decode(wide_encoding(data[:4]) or "utf-8", "replace").partition("\ufffd")[0].count("\n") + 1
    return BidcreditError(f"{name} line {line}: this is not UTF-8 text. Save the file as UTF-8.")


def with_newlines(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise unreadable(str(path), error) from None


def read_toml(path: Path) -> dict[str, Any]:
    return toml_in(read_bytes(path), path)


def toml_in(data: bytes, path: Path) -> dict[str, Any]:
    """A legacy code page will do where only comments depend on it."""
    text, guessed = decode_or_guess(data, str(path))
    try:
        document = tomllib.loads(with_newlines(text), parse_float=Decimal)
    except (ValueError, ArithmeticError, RecursionError) as error:
        raise BidcreditError(f"{path}: it is not TOML: {error}. Mend that line.") from None
    if guessed:
        in_ascii = with_newlines(text).encode("ascii", "replace").decode()
        with suppress(ValueError):
            if tomllib.loads(in_ascii, parse_float=Decimal) == document:
                return document
        raise not_unicode(data, str(path))
    return document


def unreadable(name: str, error: OSError) -> BidcreditError:
    # An editor may have added a suffix of its own, which the desktop then hides.
    renamed = isinstance(error, FileNotFoundError) and os.access(f"{name}.txt", os.F_OK)
    fix = f"Did you mean {name}.txt?" if renamed else "Check the path and its permissions."
    return BidcreditError(f"{name}: {error.strerror or error}. {fix}")
