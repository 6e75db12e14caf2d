"""Notes on many files, with one that repeats given once."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import PurePath

_MOST_FILES_LISTED = 4


@dataclass
class _Repeats:
    first: str
    count: int = 0
    rows: int = 0
    files: dict[str, None] = field(default_factory=dict)

    def __str__(self) -> str:
        if self.count == 1:
            return self.first
        rows = f", for {self.rows:,} rows" if self.rows else ""
        _, *others = (PurePath(file).name for file in self.files)
        if len(others) > _MOST_FILES_LISTED:
            files = f" They are on {len(self.files):,} files, up to {others[-1]}."
        else:
            files = f" They are also on {', '.join(others)}." if others else ""
        return f"{self.first} There are {self.count:,} such notes{rows}.{files}"


class Notes:
    def __init__(self) -> None:
        self._kinds: dict[str, _Repeats] = {}

    def add(self, file: str, text: str, *, rows: int = 0, kind: str | None = None) -> None:
        """Notes are alike if they have one `kind`, or else differ only in their file and their numbers.

        `rows` is how many the note says were left out.
        """
        kind = kind or re.sub(r"\d[\d,]*", "0", text.replace(file, ""))
        repeats = self._kinds.setdefault(kind, _Repeats(text))
        repeats.count += 1
        repeats.rows += rows
        repeats.files[file] = None

    def left_out(self, file: str, why: str, rows: int, *, kind: str | None = None) -> None:
        if rows:
            self.add(file, f"{file}: {why}. Those rows ({rows:,}) were left out.", rows=rows, kind=kind)

    def __iter__(self) -> Iterator[str]:
        return map(str, self._kinds.values())


@contextmanager
def collecting(note: Callable[[str], None]) -> Iterator[Notes]:
    """They are given at the end, or before an error."""
    notes = Notes()
    try:
        yield notes
    finally:
        for text in notes:
            note(text)
