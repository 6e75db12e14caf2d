"""The one way to open a source."""

from pathlib import Path

from bidcredit.errors import BidcreditError
from bidcredit.files.cells import Note
from bidcredit.sources.logs import LogSource
from bidcredit.sources.options import SourceOptions
from bidcredit.sources.source import BookSource


def open_source(options: SourceOptions, note: Note) -> BookSource:
    """Nothing is read, and no server is dialled, until something is asked of it."""
    if options.logs is not None:
        return LogSource(options, note)
    if options.estimate:
        raise BidcreditError(
            "estimate: it is for logs and sheets. A database or the live engine has its own setting, "
            "which `bidcredit feed --estimate` turns on."
        )
    if options.db is not None:
        from bidcredit.sources.database import DatabaseSource

        return DatabaseSource(Path(options.db), options, note)
    if options.settings is None:
        raise BidcreditError("Give a log, a database, or the settings of a live engine.")
    # Only this source waits for the clients of Kafka and Redis to be imported.
    from bidcredit.sources.live import LiveSource

    return LiveSource(options.settings, options, note)
