"""The demo on a database file, which needs no program but Python."""

import asyncio
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from pathlib import Path

from bidcredit.database import books, history
from bidcredit.database.feeding import Feed
from bidcredit.demo.engine import Engine, Results
from bidcredit.files.arriving import as_they_come
from bidcredit.files.logs import Line
from bidcredit.settings import Clock
from bidcredit.sources.database import DatabaseSource
from bidcredit.sources.options import SourceOptions

_LINES_AT_ONCE = 2000
"""Ctrl-C waits for one lot."""


class OnDatabase(Engine):
    source: DatabaseSource

    def __init__(self, source: DatabaseSource) -> None:
        self.source = source

    async def feed(self, lines: Iterable[Line], *, wait: bool = True) -> None:
        feed, lots = Feed(self.source.database, ["the demo"]), as_they_come(lines, _LINES_AT_ONCE)
        # Written on this thread, so that no write is under way when the file is removed.
        while (lot := await asyncio.to_thread(lambda: next(lots, None))) is not None:
            if lot:
                feed.add(lot)

    async def results(self) -> Results:
        with self.source.database.reading() as connection:
            results = Results(books.snapshots(connection), [], [])
            results.rejected.extend(each for _, each in history.rejections(connection))
            results.changes.extend(history.every_change(connection))
        return results


def start(
    stack: ExitStack, folder: Path, tariff: str, locations: Path | None, say: Callable[[str], None]
) -> OnDatabase:
    path = folder / "demo.db"
    options = SourceOptions(db=path, creates_db=True, clock=Clock.EVENTS, tariff=tariff, locations=locations)
    source = DatabaseSource(path, options, lambda _: None)
    stack.callback(source.close)
    say(f"Running on a throwaway database instead, with the same ledger: {source.database.file.path}")
    return OnDatabase(source)
