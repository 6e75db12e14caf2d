"""Copies of a database, as of one instant, while others go on using it: a backup, and a log."""

import os
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import BinaryIO
from uuid import uuid4

from bidcredit.database import history
from bidcredit.database.database import Database
from bidcredit.errors import BidcreditError

_PAGES_PER_STEP = 4096


def back_up(database: Database, target: Path, on_progress: Callable[[int], None]) -> None:
    """It stores nothing in the database, and so takes no turn at writing."""
    if Path(f"{target}-wal").exists() and not target.exists():
        raise BidcreditError(f"{target}-wal is left from another database, and would spoil it. Remove that.")
    with whole_or_not_at_all(target) as draft, database.file.reading() as connection:
        # The first read fixes the instant, so the copy need not begin again whenever someone writes.
        [(page_size,)] = connection.execute("SELECT page_size FROM pragma_page_size, settings LIMIT 1")
        try:
            with closing(sqlite3.connect(draft)) as copy:
                copy.execute("PRAGMA journal_mode = OFF")
                connection.backup(
                    copy, pages=_PAGES_PER_STEP, progress=lambda *_: on_progress(_PAGES_PER_STEP * page_size)
                )
                [(verdict,)] = copy.execute("PRAGMA quick_check(1)")
        except sqlite3.OperationalError as error:
            raise OSError(0, str(error)) from None
        if verdict != "ok":
            raise BidcreditError(
                f"{database.file.path}: it is damaged ({verdict}). Keep your earlier backups."
            )


def export(database: Database, file: BinaryIO, on_progress: Callable[[int], None]) -> int:
    """Returns the number of events."""
    count = 0
    with database.reading() as connection:
        for _, raw in history.as_a_log(connection):
            on_progress(file.write(raw + b"\n"))
            count += 1
    file.flush()
    return count


@contextmanager
def whole_or_not_at_all(target: Path) -> Iterator[Path]:
    """Gives a path to write to, which takes the name once it is on the disk. A part would pass for all."""
    if target.exists():
        raise BidcreditError(f"{target} is there already. Give another name, or remove it.")
    draft = target.with_name(f".{target.name}.{uuid4().hex[:8]}.part")
    try:
        yield draft
        _sync(draft)
        draft.rename(target)
        if os.name == "posix":
            _sync(target.parent)
    except OSError as error:
        raise BidcreditError(
            f"{target}: cannot write it ({error.strerror}). Check the folder, and the room on its disk."
        ) from None
    finally:
        if draft.exists():
            draft.unlink()


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
