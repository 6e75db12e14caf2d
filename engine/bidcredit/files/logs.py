"""Event logs: JSON Lines, plain or gzipped, read a line at a time."""

import codecs
import gzip
import io
import zlib
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

from bidcredit.errors import BidcreditError
from bidcredit.events.messages import MAX_ORIGINAL_BYTES, Source
from bidcredit.files.text import decode, unreadable, wide_encoding

STDIN = "-"

Line: TypeAlias = tuple[Source, bytes]

_GZIP = b"\x1f\x8b"
_ZIP = b"PK\x03\x04"
_CHUNK_BYTES = 1 << 16


def read_logs(paths: Iterable[str | Path], on_bytes: Callable[[int], None] | None = None) -> Iterator[Line]:
    """Every line that is not blank. `on_bytes` hears how much more of the files has been read."""
    for path in paths:
        name = "standard input" if path == STDIN else _printable(path)
        try:
            # Not sys.stdin: a thread that is blocked inside it makes the interpreter abort at exit.
            with open(0, "rb", closefd=False) if path == STDIN else Path(path).open("rb") as file:
                yield from _numbered(_chunks(file, name, on_bytes), name)
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise BidcreditError(f"{name}: the gzip data is damaged ({error}). Copy it again.") from None
        except UnicodeError:
            raise BidcreditError(f"{name}: the text is damaged. Save the file again, as UTF-8.") from None
        except OSError as error:
            raise unreadable(name, error) from None


def lines_in(data: bytes, name: str) -> Iterator[Line]:
    """For a request's body. It is never unpacked, so its size is as it seems."""
    return _numbered([decode(data, name).encode() if wide_encoding(data[:4]) else data], name)


def _numbered(chunks: Iterable[bytes], name: str) -> Iterator[Line]:
    for number, line in enumerate(_lines(chunks), start=1):
        if line and not line.isspace():
            # Each of several files that were joined into one may have brought its own mark.
            yield Source(name, number), line.removeprefix(codecs.BOM_UTF8)


def total_bytes(paths: Iterable[str | Path]) -> int | None:
    """None where a pipe makes it unknown. A missing file is reported now, before any other is read."""
    total: int | None = 0
    for path in paths:
        try:
            size = 0 if path == STDIN else Path(path).stat().st_size
        except OSError as error:
            raise unreadable(_printable(path), error) from None
        total = total + size if total is not None and path != STDIN and Path(path).is_file() else None
    return total


def _printable(path: str | Path) -> str:
    return str(path).encode(errors="backslashreplace").decode()


class _Counted(io.RawIOBase):
    """Hands over whatever has arrived, so that a line from a pipe does not wait for a full buffer."""

    def __init__(self, file: Any, on_bytes: Callable[[int], None] | None) -> None:
        self._file = file
        self._on_bytes = on_bytes

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        count: int = self._file.readinto1(buffer)
        if self._on_bytes:
            self._on_bytes(count)
        return count


def _chunks(file: Any, name: str, on_bytes: Callable[[int], None] | None) -> Iterator[bytes]:
    """The file's text as UTF-8, in pieces."""
    stream: Any = io.BufferedReader(_Counted(file, on_bytes), _CHUNK_BYTES)
    if stream.peek(4).startswith(_GZIP):
        stream = gzip.GzipFile(fileobj=stream)
    head = stream.peek(4)[:4]
    if head == _ZIP:
        raise BidcreditError(f"{name}: this is a zip file or a workbook. Give a log in JSON Lines.")
    chunks = iter(partial(stream.read1, _CHUNK_BYTES), b"")
    if encoding := wide_encoding(head):
        return (text.encode() for text in codecs.iterdecode(chunks, encoding))
    return chunks


def _lines(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """Splits at LF, CRLF or CR. A runaway line is cut to what a rejection can carry, to bound memory."""
    unfinished = b""
    after_cr = False
    for chunk in chunks:
        text = chunk.removeprefix(b"\n") if after_cr else chunk
        after_cr = chunk.endswith(b"\r")
        if not text:
            continue
        lines = text.splitlines()
        lines[0] = (unfinished + lines[0])[: MAX_ORIGINAL_BYTES + 1]
        unfinished = b"" if text.endswith((b"\n", b"\r")) else lines.pop()
        yield from lines
    if unfinished:
        yield unfinished
