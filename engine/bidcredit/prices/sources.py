"""Finds the price files among files, zips, folders and archives, and tells which format each is in."""

import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import date, timedelta
from functools import partial
from pathlib import Path, PurePath, PurePosixPath
from typing import NamedTuple

from bidcredit.errors import BidcreditError
from bidcredit.files.cells import table_text
from bidcredit.files.header import MAX_TITLE_LINES, candidates_in, plain
from bidcredit.files.text import read_bytes, unreadable
from bidcredit.files.workbook import is_workbook, read_workbook
from bidcredit.prices.formats import BY_HEADER, BY_NAME, LBMP_DATASETS, Column, Dataset, Format
from bidcredit.prices.gaps import list_days
from bidcredit.prices.inflate import read_member

MAX_UNPACKED_BYTES = 2 * 1024**3
MANIFEST = "bidcredit-prices.json"
"""Marks an archive's folder, and stands for the archive in a list of files."""
DOWNLOADS = ".downloads"

_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".zip")
_WORDS = "|".join(each.dataset.word for each in BY_NAME)
_DAILY_NAME = re.compile(rf"\d{{8}}({_WORDS})(_zone|_gen)?\.csv")
_HEAD_BYTES = 1 << 16


class PriceFile(NamedTuple):
    name: str
    formats: list[Format]
    day: date | None
    """The date for which NYISO named it."""
    data: bytes


def find_files(
    paths: Iterable[Path], note: Callable[[str], None], wanted: Sequence[Dataset] = LBMP_DATASETS
) -> list[Path]:
    """A folder gives all the price files and archives below it. A file that is named outright must be one."""
    named: dict[Path, tuple[Path, bool]] = {}
    for path in paths:
        if not path.exists():
            raise BidcreditError(f"{path}: no such file or folder. Check the path.")
        for each in _files_below(path) if path.is_dir() else [path]:
            named.setdefault(each.resolve(), (each, each is path))
    return [path for path, outright in named.values() if _is_wanted(path, outright, note, wanted)]


def open_file(path: Path, wanted: Sequence[Dataset]) -> Iterator[PriceFile]:
    """One that `find_files` gave, and so has already said what it skips."""
    if not _is_zip(path):
        yield from _opened(str(path), partial(read_bytes, path), wanted)
        return
    with _unzipping(path) as (archive, members):
        for member in members:
            if not _is_zip(PurePosixPath(member.filename)):
                yield from _opened(f"{path}/{member.filename}", partial(read_member, archive, member), wanted)


def _opened(name: str, read: Callable[[], bytes], wanted: Sequence[Dataset]) -> Iterator[PriceFile]:
    if formats := [each for each in _formats(name, read) if each.dataset in wanted]:
        yield PriceFile(name, formats, _day(PurePath(name).name) if formats[0] in BY_NAME else None, read())


def _files_below(folder: Path) -> list[Path]:
    return [
        each
        for each in sorted(folder.rglob("*"))
        if (_is_table(each) or each.name == MANIFEST) and each.parent.name != DOWNLOADS and each.is_file()
    ]


def _is_wanted(path: Path, outright: bool, note: Callable[[str], None], wanted: Sequence[Dataset]) -> bool:
    if _is_zip(path):
        return _survey_zip(path, note, wanted)
    if path.name == MANIFEST:
        held = set(LBMP_DATASETS)
    else:
        held = {each.dataset for each in _formats(str(path), partial(read_bytes, path))}
    if not held.isdisjoint(wanted):
        return True
    if outright:
        why = "this command does not use these prices" if held else "cannot tell which prices these are"
        raise BidcreditError(f"{path}: {why}. {_advice(wanted)}")
    note(f"{path} was skipped. {_advice(wanted)}")
    return False


def _survey_zip(path: Path, note: Callable[[str], None], wanted: Sequence[Dataset]) -> bool:
    used, skipped = [], []
    with _unzipping(path) as (archive, members):
        for member in members:
            name = f"{path}/{member.filename}"
            if _is_zip(PurePosixPath(member.filename)):
                note(f"{name} was skipped: it is a zip inside a zip. Unpack the outer one.")
            elif any(each.dataset in wanted for each in _formats(name, partial(archive.read, member))):
                used.append(PurePosixPath(member.filename).name)
            else:
                skipped.append(name)
    for name in skipped if used else [str(path)]:
        note(f"{name} was skipped. {_advice(wanted)}")
    if missing := _missing_days(path.name, used):
        instead = (
            "Five-minute prices stand in, if you give them" if "rtlbmp" in path.name else "Download it again"
        )
        note(f"{path} has no file for {list_days(missing)}. {instead}.")
    return bool(used)


def _missing_days(name: str, members: list[str]) -> list[date]:
    """Of one of NYISO's monthly zips. Its last days may be still to come, so they are not counted."""
    first, days = _day(name), {day for member in members if (day := _day(member))}
    if not (first and first.day == 1 and re.search(_WORDS, name)):
        return []
    count = max((day.day for day in days if day.replace(day=1) == first), default=0)
    return [day for number in range(count) if (day := first + timedelta(days=number)) not in days]


@contextmanager
def _unzipping(path: Path) -> Iterator[tuple[zipfile.ZipFile, list[zipfile.ZipInfo]]]:
    try:
        with zipfile.ZipFile(path) as archive:
            members = [member for member in archive.infolist() if _is_table(PurePosixPath(member.filename))]
            # zipfile gives no more of a member than the size that it declares.
            if sum(member.file_size for member in members) > MAX_UNPACKED_BYTES:
                raise BidcreditError(f"{path}: it unpacks to over 2 GiB. Give one month in each zip.")
            yield archive, members
    except (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, RuntimeError, UnicodeError) as error:
        raise BidcreditError(f"{path}: the zip cannot be read ({error}). Download it again.") from None
    except OSError as error:
        raise unreadable(str(path), error) from None


def _formats(name: str, read: Callable[[], bytes]) -> list[Format]:
    """The header decides, since users give exports any name. A daily file's own name saves reading it."""
    base = PurePath(name).name.lower()
    named = [each for each in BY_NAME if each.dataset.word in base]
    if _DAILY_NAME.fullmatch(base):
        return named
    for line in _top_lines(read(), name):
        headings = [plain(cell) for cell in line]
        if found := [each for each in BY_HEADER if _fits(each, headings)]:
            return found
    return named if len(named) == 1 else []


def _fits(layout: Format, headings: list[str]) -> bool:
    patterns = *layout.keys.values(), layout.prices[Column.LBMP]
    return all(any(re.fullmatch(pattern, heading) for heading in headings) for pattern in patterns)


def _top_lines(data: bytes, name: str) -> list[list[str]]:
    if is_workbook(data):
        return [row for rows in read_workbook(data, name).values() for row in rows[:MAX_TITLE_LINES]]
    with suppress(BidcreditError):
        return [cells for _, _, cells in candidates_in(table_text(data[:_HEAD_BYTES], name)[0])]
    return []


def _is_zip(path: PurePath) -> bool:
    return path.suffix.lower() == ".zip"


def _is_table(path: PurePath) -> bool:
    """macOS leaves a hidden twin beside each file that it zips, and Excel one beside each that is open."""
    return path.suffix.lower() in _SUFFIXES and not path.name.startswith((".", "~$"))


def _advice(wanted: Sequence[Dataset]) -> str:
    named = [each.dataset for each in BY_NAME if each.dataset in wanted] or wanted
    *others, last = (f"{dataset.word} ({dataset.meaning})" for dataset in named)
    header = ", or its header be OASIS's or gridstatus's" if Dataset.DAY_AHEAD in wanted else ""
    return f"Its name must have {', '.join(others)}{' or ' if others else ''}{last} in it{header}."


def _day(name: str) -> date | None:
    match = re.match(r"\d{8}", name)
    try:
        return date.fromisoformat(match[0]) if match else None
    except ValueError:
        return None
