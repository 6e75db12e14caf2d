"""A feed's identity: the same for a retry, and another once a file or an option has been mended."""

import io
import os
import re
import select
import stat
import time
from collections.abc import Iterable, Sequence
from hashlib import file_digest, sha256
from pathlib import Path
from typing import Any
from uuid import uuid4

from bidcredit.errors import BidcreditError
from bidcredit.files.logs import ReadAhead, name_of, open_input
from bidcredit.files.text import unreadable

GIVEN_IDENTITY = r"[A-Za-z0-9][A-Za-z0-9_.:-]{0,63}"
FETCHED_PREFIX = "fetched-"
"""It begins the identity of each lot of prices that comes by itself."""

_CONTENT_DIGITS, _OPTION_DIGITS = 8, 4
_PIPE_SECONDS = 2
_PIPE_QUIET_SECONDS = 0.7
_PIPE_BYTES = 64 << 20


def identity_of(contents: Iterable[bytes], options: Iterable[object] = ()) -> str:
    """The part before the dash depends on the contents alone."""
    digest = sha256(b"".join(sha256(each).digest() for each in contents)).hexdigest()[:_CONTENT_DIGITS]
    return f"{digest}-{sha256(ascii(list(options)).encode()).hexdigest()[:_OPTION_DIGITS]}"


def new_identity() -> str:
    return identity_of([uuid4().bytes], [uuid4()])


def have_same_contents(identity: str, other: str) -> bool:
    found = re.fullmatch(rf"([0-9a-f]{{{_CONTENT_DIGITS}}}-)[0-9a-f]{{{_OPTION_DIGITS}}}", identity)
    return found is not None and other.startswith(found[1])


def checked_identity(given: str) -> str:
    if not re.fullmatch(GIVEN_IDENTITY, given):
        raise BidcreditError("feed ID: give up to 64 letters, digits, dots and dashes, such as monday-2.")
    return given


def identify(
    paths: Sequence[str | Path], beside: Iterable[str | os.PathLike[str]], options: Iterable[object]
) -> tuple[str, list[str | Path]]:
    """`beside` are files and folders that bear on how `paths` are read. Read from the paths that it returns.

    A pipe that does not end soon has no contents to go by, so it gets an identity that is new.
    """
    contents, ready = [], []
    for path in paths:
        try:
            digest, again = _digest(path)
        except OSError as error:
            raise unreadable(name_of(path), error) from None
        contents.append(digest)
        ready.append(again)
    others = [_digest_of_all(Path(each)) for each in beside]
    names = sorted(Path(each).name for each in paths)
    return identity_of(sorted(contents) or others, [*names, *others, *options]), ready


def _digest(path: str | Path) -> tuple[bytes, str | Path]:
    file = open_input(path)
    if stat.S_ISREG(os.fstat(file.fileno()).st_mode):
        with file:
            start, digest = file.tell(), file_digest(file, "sha256").digest()
            os.lseek(file.fileno(), start, os.SEEK_SET)
        return digest, path
    head, has_ended = _read_ahead(file.fileno())
    again = ReadAhead(path)
    again.file = _Rejoined(head, None if has_ended else file)
    if has_ended:
        file.close()
    return sha256(head).digest() if has_ended else uuid4().bytes, again


def _read_ahead(descriptor: int) -> tuple[bytes, bool]:
    head = bytearray(piece := os.read(descriptor, 1 << 20))
    deadline = time.monotonic() + _PIPE_SECONDS
    while piece and len(head) < _PIPE_BYTES and time.monotonic() < deadline:
        if not select.select([descriptor], [], [], _PIPE_QUIET_SECONDS)[0]:
            break
        head += (piece := os.read(descriptor, 1 << 20))
    return bytes(head), not piece


def _digest_of_all(path: Path) -> bytes:
    """Whatever cannot be read is left for its own reader to report."""
    whole = sha256()
    for each in sorted(path.rglob("*")) if path.is_dir() else [path]:
        if each.is_file() and os.access(each, os.R_OK):
            with each.open("rb") as file:
                whole.update(file_digest(file, "sha256").digest())
    return whole.digest()


class _Rejoined(io.BytesIO):
    def __init__(self, head: bytes, rest: Any) -> None:
        super().__init__(head)
        self._rest = rest

    def readinto1(self, buffer: Any) -> int:
        return self.readinto(buffer) or (self._rest.readinto1(buffer) if self._rest else 0)

    def close(self) -> None:
        if self._rest:
            self._rest.close()
        super().close()
