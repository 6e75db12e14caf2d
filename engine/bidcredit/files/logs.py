"""Event logs: JSON Lines, plain or gzipped, read a line at a time."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, Self, TypeAlias

import msgspec

from bidcredit.errors import BidcreditError
from bidcredit.events.messages import MAX_ORIGINAL_BYTES, RejectedEvent, Source
from bidcredit.events.refusal import Refusal
from bidcredit.files.text import decode, unreadable, wide_encoding
from bidcredit.files.workbook import is_workbook

STDIN, STDIN_NAME = "-", "standard input"

Line: TypeAlias = tuple[Source, bytes]

_GZIP = b"\x1f\x8b"
_CHUNK_BYTES = 1 << 16
_MAX_WHOLE_BYTES = 256 << 20
_TABLE_SUFFIXES = (".csv", ".tsv", ".csv.gz", ".xlsx")


class Refused(bytes):
    """A line that is already known to be no event, such as a sheet's bad row."""

    refusal: Refusal

    def __new__(cls, original: bytes, refusal: Refusal) -> Self:
        self = super().__new__(cls, original)
        self.refusal = refusal
        return self

    def __reduce__(self) -> tuple[object, ...]:
        return Refused, (bytes(self), self.refusal)


class SheetEvent(bytes):
    """An event that was made from a sheet's rows."""

    __slots__ = ()


class ReadAhead(str):
    """A pipe's path, with the pipe open and its first bytes already read. It can be read once."""

    file: Any


def open_input(path: str | Path) -> Any:
    if isinstance(path, ReadAhead):
        return path.file
    # Not sys.stdin: a thread that is blocked inside it makes the interpreter abort at exit.
    return open(0, "rb", closefd=False) if path == STDIN else Path(path).open("rb")


def without_refused(lines: Iterable[Line], reject: Callable[[RejectedEvent], object]) -> Iterator[Line]:
    for line in lines:
        if isinstance(raw := line[1], Refused):
            reject(RejectedEvent.of(raw.refusal, line[0], bytes(raw)))
        else:
            yield line


def read_logs(
    paths: Iterable[str | Path],
    on_bytes: Callable[[int], None] | None = None,
    on_table: Callable[[bytes, str], None] | None = None,
    on_empty: Callable[[str], None] | None = None,
) -> Iterator[Line]:
    """Every line that is not blank. `on_bytes` hears how much more of the files has been read.

    A file that turns out to be a table goes whole to `on_table`, with its name. `on_empty` hears the name of
    a log that has no lines.
    """
    for path in paths:
        name = name_of(path)
        try:
            with open_input(path) as file:
                yield from _by_content(_chunks(file, on_bytes), name, on_table, on_empty)
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise BidcreditError(f"{name}: the gzip data is damaged ({error}). Copy it again.") from None
        except UnicodeError:
            raise BidcreditError(f"{name}: the text is damaged. Save the file again, as UTF-8.") from None
        except OSError as error:
            raise unreadable(name, error) from None


def name_of(path: str | Path) -> str:
    """As its lines give it."""
    return STDIN_NAME if path == STDIN else _printable(path)


def is_named_as_a_table(name: str) -> bool:
    return name.lower().endswith(_TABLE_SUFFIXES)


def lines_in(data: bytes, name: str) -> Iterator[Line]:
    """For a request's body. It is never unpacked, so its size is as it seems."""
    return _numbered([decode(data, name).encode() if wide_encoding(data[:4]) else data], name)


def _by_content(
    chunks: Iterator[bytes],
    name: str,
    on_table: Callable[[bytes, str], None] | None,
    on_empty: Callable[[str], None] | None,
) -> Iterator[Line]:
    """It goes by the first piece alone, so that a pipe is not kept waiting."""
    first = next(chunks, b"")
    head, chunks = first.removeprefix(codecs.BOM_UTF8).lstrip(), chain([first], chunks)
    if is_workbook(first) or _is_delimited(head, name):
        if on_table is None:
            raise BidcreditError(
                f"{name}: this is a table, a zip file or a workbook. Give a log in JSON Lines."
            )
        on_table(_whole(chunks, name), name)
    elif re.match(rb"\[\s*\{", head):
        yield from _array(_whole(chunks, name).removeprefix(codecs.BOM_UTF8), name)
    elif re.match(rb'\{[ \t]*[\r\n]+\s*"', head):
        raise BidcreditError(f"{name}: its events span lines. Put each on one line, or all in one [array].")
    else:
        lines = _numbered(chain([next(chunks).removeprefix(codecs.BOM_UTF8)], chunks), name)
        if line := next(lines, None):
            yield line
            yield from lines
        elif on_empty:
            on_empty(name)


def _is_delimited(head: bytes, name: str) -> bool:
    if re.search(rb'(?:^|[\r\n])[ \t\[]*\{\s*"', head):
        return False
    return is_named_as_a_table(name) or (
        not head.startswith((b"{", b"[")) and bool(re.search(rb"([,;\t|])(?:[^\r\n]*?\1){3}", head[:4096]))
    )


def _whole(chunks: Iterable[bytes], name: str) -> bytes:
    data = bytearray()
    for chunk in chunks:
        data += chunk
        if len(data) > _MAX_WHOLE_BYTES:
            raise BidcreditError(f"{name}: it is over {_MAX_WHOLE_BYTES >> 20} MiB. Split it up.")
    return bytes(data)


def _array(data: bytes, name: str) -> Iterator[Line]:
    """Each event of a JSON array, with the line that it begins on."""
    try:
        events = msgspec.json.decode(data, type=list[msgspec.Raw])
    except (ValueError, RecursionError) as error:
        if next(_lines([data.lstrip()])).rstrip().endswith(b"]"):
            yield from _numbered([data], name)
            return
        raise BidcreditError(f"{name}: its array cannot be read ({error}). Mend it there.") from None
    line, end = 1, 0
    for event in map(bytes, events):
        start = data.index(event, end)
        line += data.count(b"\n", end, start)
        yield Source(name, line), b" ".join(event.splitlines())
        line, end = line + event.count(b"\n"), start + len(event)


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


def _chunks(file: Any, on_bytes: Callable[[int], None] | None) -> Iterator[bytes]:
    """The file's text as UTF-8, in pieces."""
    stream: Any = io.BufferedReader(_Counted(file, on_bytes), _CHUNK_BYTES)
    if stream.peek(4).startswith(_GZIP):
        stream = gzip.GzipFile(fileobj=stream)
    head = stream.peek(4)[:4]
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
