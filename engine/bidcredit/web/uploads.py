"""An uploaded file, read and stored by the code that `feed` runs, in a process of its own.

It is saved under its own name in an empty folder, and that process works there. So its lines, its derived
IDs and its feed are named just as they would be by `bidcredit feed NAME`. `web/sheets.py` says why the
server does not read it itself.
"""

import asyncio
import os
import pickle
import sys
from collections.abc import Iterator
from contextlib import closing, suppress
from functools import cached_property
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from bidcredit.counting.rejection_notices import customer_of
from bidcredit.database import books
from bidcredit.database.held_prices import HeldPrices
from bidcredit.database.sheet_edits import SheetOutcome
from bidcredit.errors import BidcreditError
from bidcredit.events.messages import RejectedEvent, Source
from bidcredit.events.refusal import Code, Refusal
from bidcredit.files.authors import acting_as
from bidcredit.files.logs import Line, without_refused
from bidcredit.sheets.mapping import SheetOptions
from bidcredit.sheets.preview import TablePreview
from bidcredit.sources.database import DatabaseSource
from bidcredit.sources.logs import LogSource
from bidcredit.sources.options import Files, SourceOptions
from bidcredit.sources.source import BookSource
from bidcredit.tariff.calendar import in_new_york
from bidcredit.tariff.rules import Rules
from bidcredit.web.sending import first_forbidden
from bidcredit.web.sheets import limit_memory
from bidcredit.web.tokens import Grant
from bidcredit.web.upload_bodies import Amended, Gone, Reading

_SECONDS = 90
_MAPPING = "mapping.toml"
_TOO_LARGE = (
    "The file takes too much memory or time to read, or another program is keeping the book busy. "
    "Try again, or save it as CSV and split it up."
)


class Upload(NamedTuple):
    name: str
    content: bytes
    sheets: SheetOptions
    mapping: str | None
    withdraws_missing: bool
    feed_id: str | None


class Job(NamedTuple):
    upload: Upload
    grant: Grant
    rules: Rules
    db: Path | None
    """With none, the file is only read."""
    stores: bool
    most: int


class UploadError(Exception):
    """Its arguments are the HTTP status and what to say."""


async def run(job: Job) -> Reading:
    pipe = asyncio.subprocess.PIPE
    with TemporaryDirectory(prefix="bidcredit-upload-") as folder:
        # Under its own name the module has the classes that are pickled, and as __main__ it would not.
        command = sys.executable, "-P", "-c", f"from {__name__} import main; main()"
        child = await asyncio.create_subprocess_exec(*command, stdin=pipe, stdout=pipe)
        try:
            with suppress(TimeoutError):
                answer, _ = await asyncio.wait_for(child.communicate(pickle.dumps((job, folder))), _SECONDS)
                if child.returncode == 0:
                    if isinstance(result := pickle.loads(answer), Reading):
                        return result
                    raise result
            raise UploadError(413, _TOO_LARGE)
        finally:
            with suppress(ProcessLookupError):
                child.kill()
            await child.wait()


def main() -> None:
    limit_memory()
    job, folder = pickle.load(sys.stdin.buffer)
    result: Reading | UploadError
    try:
        with acting_as(job.grant.name):
            result = _work(job, Path(folder))
    except UploadError as error:
        result = error
    except BidcreditError as error:
        result = UploadError(400, str(error).replace(f"../{_MAPPING}", "The mapping file"))
    sys.stdout.buffer.write(pickle.dumps(result))


def _work(job: Job, folder: Path) -> Reading:
    upload, reading = job.upload, Reading()
    (folder / "files").mkdir()
    os.chdir(folder / "files")
    Path(upload.name).write_bytes(upload.content)
    if upload.mapping is not None:
        (folder / _MAPPING).write_text(upload.mapping, encoding="utf-8")
    sheets = SheetOptions(
        customer=upload.sheets.customer,
        sheet_name=upload.sheets.sheet_name,
        mapping=None if upload.mapping is None else f"../{_MAPPING}",
    )
    options = SourceOptions(
        logs=[Files([upload.name])], db=job.db, sheets=sheets, feed_id=upload.feed_id, stops_at_now=True
    )
    if job.db is None:
        source = LogSource(options, reading.notes.append)
        source.rules = job.rules
        reading.identity = source.feed_identity()
        reading.tables = [] if job.stores else _tables(source)
        lines = without_refused(_allowed(source.lines(), job), reading.rejected.append)
        reading.lines = [(place, bytes(raw)) for place, raw in lines]
    else:
        with closing(_Feeding(job, options, reading)) as feeding:
            reading.tables = [] if job.stores else _tables(feeding)
            feeding.store()
    reading.notes = list(dict.fromkeys(reading.notes))
    return reading


def _allowed(lines: Iterator[Line], job: Job) -> list[Line]:
    """If any is outside the grant, nothing is done with the rest."""
    found = list(islice(lines, job.most + 1))
    if not found:
        raise UploadError(400, f"{job.upload.name} has no rows to count. Check that it is the right file.")
    if len(found) > job.most:
        raise UploadError(413, f"{job.upload.name} has over {job.most:,} events. Split it up.")
    for source, raw in () if job.grant.all_customers else found:
        named = customer_of(RejectedEvent.of(Refusal(Code.INVALID_VALUE, ""), source, bytes(raw)))
        if not job.grant.covers(named):
            raise UploadError(403, f"{source}: this token is not for its customer. Remove it, and try again.")
    if problem := first_forbidden(job.grant, found):
        raise UploadError(403, problem)
    return found


def _tables(source: BookSource) -> list[TablePreview]:
    """A log has none, and a template has many tabs with no rows."""
    with suppress(BidcreditError):
        return [
            table for each in source.previews() for table in each.tables if table.rows_in or not table.holds
        ]
    return []


class _Feeding(DatabaseSource):
    """Unless the job stores, the feed is a rehearsal: all of it happens, and none of it is kept."""

    def __init__(self, job: Job, options: SourceOptions, reading: Reading) -> None:
        assert job.db is not None
        super().__init__(job.db, options, reading.notes.append)
        self._job, self._reading = job, reading
        self._last_before = 0
        self._open_before: set[str] = set()

    @cached_property
    def _prices(self) -> Any:
        """In place of the files that `feed --prices` would be given."""
        return HeldPrices(self.database)

    def lines(self, *arguments: Any, **options: Any) -> Iterator[Line]:
        found = _allowed(super().lines(*arguments, **options), self._job)
        if not self._job.stores:
            self.database.file.rehearses = True
            with self.database.writing() as transaction:
                connection = transaction.connection
                [(self._last_before,)] = connection.execute("SELECT coalesce(max(id), 0) FROM events")
                self._open_before = {each.id for _, each in books.open_rejections(connection)}
        return iter(found)

    def store(self) -> None:
        reading = self._reading
        withdraws = self._job.upload.withdraws_missing
        reading.events, outcome = self.feed(reading.rejected.append, withdraws_missing=withdraws)
        _take_edits(reading, outcome)
        if self._job.stores:
            return
        with self.database.file.reading() as connection:
            rows = connection.execute(
                "SELECT file, line, coalesce(counted, raw), is_undone FROM events "
                "WHERE id > ? AND feed IS NOT NULL AND id NOT IN (SELECT event FROM rejections) ORDER BY id",
                [self._last_before],
            ).fetchall()
            reading.lines = [
                (Source(file, line), raw) for file, line, raw, is_undone in rows if not is_undone
            ]
            reading.undone = len(rows) - len(reading.lines)
            reading.mended = self._open_before - {each.id for _, each in books.open_rejections(connection)}


def _take_edits(reading: Reading, outcome: SheetOutcome) -> None:
    reading.amended = [
        Amended(bid.customer, bid.bid_id, bid.hour, each.old_mwh, each.new_mwh)
        for bid, each in outcome.amended
    ]
    reading.gone = [
        Gone(each.customer, each.bid_id, in_new_york(each.hour), each.market, each.stays_because)
        for each in outcome.missing
    ]
    reading.warnings = outcome.notes
