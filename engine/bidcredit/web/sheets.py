"""A request's bid sheet, read as `check` reads one, in a process of its own.

A few kilobytes of workbook can ask for more memory than there is, and the reader then aborts its process.
"""

import asyncio
import io
import sys
import zipfile
from contextlib import suppress

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from bidcredit.errors import BidcreditError
from bidcredit.events.messages import RejectedEvent
from bidcredit.files.locations import added_locations
from bidcredit.files.logs import STDIN, STDIN_NAME, Line, Refused, without_refused
from bidcredit.sheets.mapping import SheetOptions
from bidcredit.sheets.reader import EventReader
from bidcredit.sheets.sheet_file import ONE_COLUMN
from bidcredit.tariff.locations import BUILT_IN, Location, Locations

MAX_UNPACKED_BYTES = 32 * 1024**2
MAX_READERS = 2

_MEMORY_BYTES = 1024**3
_READ_SECONDS = 30
_TOO_LARGE = "The sheet takes too much memory or time to read. Save it as CSV, or send it in parts."


class SheetContents(Struct):
    lines: list[Line] = []
    refused: list[RejectedEvent] = []
    notes: list[str] = []
    problem: str | None = None
    is_too_large: bool = False


class _Asked(Struct):
    most: int
    customer: str | None
    sheet_name: str | None
    locations: list[Location]


async def read_sheet(
    body: bytes, most: int, options: SheetOptions | None = None, locations: Locations = BUILT_IN
) -> SheetContents:
    """`most` is of events and bad rows together."""
    pipe, options = asyncio.subprocess.PIPE, options or SheetOptions()
    asked = msgspec.json.encode(
        _Asked(most, options.customer, options.sheet_name, added_locations(locations))
    )
    reader = await asyncio.create_subprocess_exec(
        sys.executable, "-P", "-m", __name__, stdin=pipe, stdout=pipe, stderr=pipe
    )
    try:
        with suppress(TimeoutError):
            answer, _ = await asyncio.wait_for(reader.communicate(asked + b"\n" + body), _READ_SECONDS)
            if reader.returncode == 0:
                return msgspec.msgpack.decode(answer, type=SheetContents)
        return SheetContents(problem=_TOO_LARGE, is_too_large=True)
    finally:
        with suppress(ProcessLookupError):
            reader.kill()
        await reader.wait()


def unpacks_too_far(body: bytes) -> bool:
    """By its own account. One that understates it meets the reader's limit on memory."""
    with (
        suppress(zipfile.BadZipFile, ValueError, NotImplementedError),
        zipfile.ZipFile(io.BytesIO(body)) as archive,
    ):
        return sum(each.file_size for each in archive.infolist()) > MAX_UNPACKED_BYTES
    return False


def _read() -> SheetContents:
    notes: list[str] = []
    # Unbuffered, so that the body after the first line is left for the reader.
    with open(0, "rb", buffering=0, closefd=False) as stdin:
        asked = msgspec.json.decode(stdin.readline(), type=_Asked)
    most, options = asked.most, SheetOptions(customer=asked.customer, sheet_name=asked.sheet_name)
    try:
        found = EventReader(notes.append, options=options, locations=Locations(asked.locations)).batch(
            [STDIN]
        )
    except BidcreditError as error:
        return SheetContents(problem=_renamed(str(error)))
    if found and not any(isinstance(raw, Refused) or b"{" in raw for _, raw in found):
        return SheetContents(problem=f"request: {ONE_COLUMN}")
    if len(found) > most:
        return SheetContents(
            problem=f"There are over {most:,} events. Send them in parts.", is_too_large=True
        )
    reading = SheetContents(notes=list(map(_renamed, notes)))
    named = ((replace(source, file=_renamed(source.file or "")), raw) for source, raw in found)
    reading.lines = [(source, bytes(raw)) for source, raw in without_refused(named, reading.refused.append)]
    return reading


def _renamed(text: str) -> str:
    return text.replace(STDIN_NAME, "request")


def limit_memory() -> None:
    """Of this process, where the system has such limits."""
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (_MEMORY_BYTES, _MEMORY_BYTES))


if __name__ == "__main__":
    limit_memory()
    sys.stdout.buffer.write(msgspec.msgpack.encode(_read()))
