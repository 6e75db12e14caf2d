"""Checks a database's file. Opening it as a `Database` would upgrade it and move its clock."""

import os
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from bidcredit.database.file import APPLICATION_ID
from bidcredit.database.migrations import FORMAT
from bidcredit.findings import Finding, Level

_LEAST_FREE_BYTES = 100 << 20


def examine(path: Path) -> list[Finding]:
    if not path.is_file():
        return [Finding(Level.UNCHECKED, "file", f"{path}: there is no such file. Check --db.")]
    try:
        with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=rw", uri=True)) as connection:
            connection.execute("PRAGMA query_only = ON")
            return list(_findings(path, connection))
    except sqlite3.Error as error:
        if error.sqlite_errorcode & 0xFF == sqlite3.SQLITE_CORRUPT:
            return [_damaged(path, str(error))]
        return [Finding(Level.UNCHECKED, "file", f"{path}: {error}. Check --db.")]


def _findings(path: Path, connection: sqlite3.Connection) -> Iterator[Finding]:
    [(owner, version)] = connection.execute("SELECT * FROM pragma_application_id, pragma_user_version")
    if owner != APPLICATION_ID:
        yield Finding(Level.UNCHECKED, "file", f"{path}: it is not a bidcredit database. Check --db.")
        return
    if version > FORMAT:
        yield Finding(Level.UNCHECKED, "format", f"{path}: it has format {version}. Upgrade bidcredit.")
    elif version < FORMAT:
        yield Finding(
            Level.WARNING, "format", f"{path}: the next command will upgrade it. Keep a copy first."
        )
    [(fault,)] = connection.execute("PRAGMA quick_check(1)")
    yield Finding(Level.OK, "file", f"{path} is undamaged.") if fault == "ok" else _damaged(path, fault)
    if not (os.access(path, os.W_OK) and os.access(path.absolute().parent, os.W_OK)):
        yield Finding(Level.WARNING, "permissions", f"{path}: you may not write to it, or to its folder.")
    if shutil.disk_usage(path).free < max(path.stat().st_size, _LEAST_FREE_BYTES):
        yield Finding(Level.WARNING, "disk", f"{path}: its disk has little room for an undo or a backup.")


def _damaged(path: Path, fault: str) -> Finding:
    return Finding(Level.UNSAFE, "file", f"{path} is damaged: {' '.join(fault.split())}. Restore a backup.")
