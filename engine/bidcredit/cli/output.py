"""The terminal: results on standard output, everything else on standard error, and users' text as text."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from rich.cells import cell_len

from bidcredit.cli.notes import printable
from bidcredit.cli.notes import say as say
from bidcredit.errors import BidcreditError
from bidcredit.events.messages import encode


def show(text: str = "") -> None:
    encoding = sys.stdout.encoding
    print(printable(text).encode(encoding, "backslashreplace").decode(encoding), flush=True)


def show_json(value: object) -> None:
    sys.stdout.buffer.write(encode(value) + b"\n")
    sys.stdout.buffer.flush()


def show_table(headings: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> None:
    """Figures are aligned right, and never cut or wrapped to fit the terminal."""
    cells = [[printable(cell) for cell in row] for row in (headings, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    for row in cells:
        padding = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        aligned = [
            cell + pad if index < text_columns else pad + cell
            for index, (cell, pad) in enumerate(zip(row, padding, strict=True))
        ]
        show("  ".join(aligned).rstrip())


def open_for_writing(path: Path) -> BinaryIO:
    if str(path) == "-":
        raise BidcreditError("Standard output is for the result. Give a file name in place of -.")
    try:
        return path.open("wb", buffering=1 << 18)
    except OSError as error:
        raise BidcreditError(f"{path}: cannot write it ({error.strerror}). Give another path.") from None


@contextmanager
def json_lines_to(
    path: Path | None, inputs: Iterable[str | Path]
) -> Iterator[Callable[[object], object] | None]:
    if path is None:
        yield None
        return
    if path.is_file() and any(Path(each).exists() and path.samefile(each) for each in inputs):
        raise BidcreditError(f"{path} is already in use by this command. Give another file to write to.")
    with open_for_writing(path) as file:
        yield lambda message: file.write((message if isinstance(message, bytes) else encode(message)) + b"\n")


@contextmanager
def progress_bar(label: str, total: int | None, *, in_bytes: bool = True) -> Iterator[Callable[[int], None]]:
    """Only on a terminal."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich import progress
    from rich.console import Console

    done = progress.DownloadColumn() if in_bytes else progress.MofNCompleteColumn()
    columns = (label, progress.BarColumn(), done, progress.TimeRemainingColumn())
    with progress.Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task(label, total=total)
        yield lambda amount: bar.advance(task, amount)
