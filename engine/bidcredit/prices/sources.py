"""Finds the price files among files, zips, folders and archives."""

import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date, datetime, timedelta
from functools import partial
from pathlib import Path, PurePath, PurePosixPath
from typing import NamedTuple

from bidcredit.errors import BidcreditError
from bidcredit.files.text import read_bytes, unreadable
from bidcredit.prices.formats import BY_NAME, LBMP_DATASETS, Dataset, Format
from bidcredit.prices.gaps import list_days
from bidcredit.prices.hints import NO_HINTS, Given, Hints, picks
from bidcredit.prices.inflate import read_member
from bidcredit.prices.notes import Notes, collecting
from bidcredit.prices.recognise import DATASET_WORDS, Contents, by_daily_name, recognise
from bidcredit.prices.unpack import tables_in
from bidcredit.tariff.calendar import NEW_YORK

MAX_UNPACKED_BYTES = 2 * 1024**3
MANIFEST = "bidcredit-prices.json"
"""Marks an archive's folder, and stands for the archive in a list of files."""
DOWNLOADS = ".downloads"

_PACKED = (".zip", ".gz", ".parquet", ".pq")
_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", *_PACKED)


class Found(NamedTuple):
    """A price file, a zip of them, or an archive's manifest."""

    path: Path
    hints: Hints
    outright: bool
    """Whether the user named it, and not just its folder."""


class PriceFile(NamedTuple):
    """One table, as text."""

    name: str
    formats: list[Format]
    day: date | None
    """The date for which NYISO named it."""
    data: bytes
    contents: Contents
    saved: datetime | None = None
    """A zip gives no time zone, so it is taken to be NYISO's."""


def find_files(
    paths: Iterable[Path],
    note: Callable[[str], None],
    wanted: Sequence[Dataset] = LBMP_DATASETS,
    hints: Hints = NO_HINTS,
) -> list[Found]:
    """A folder gives all the price files and archives below it. A file that is named outright must be one."""
    named: dict[Path, Found] = {}
    for path in paths:
        if not path.exists():
            raise BidcreditError(f"{path}: no such file or folder. Check the path.")
        for each in _files_below(path) if path.is_dir() else [path]:
            if each is path or each.resolve() not in named:
                named[each.resolve()] = Found(each, hints, each is path)
    with collecting(note) as notes:
        survey = _Survey(wanted, notes)
        found = [each for each in named.values() if survey.is_wanted(each)]
    survey.check_used(hints)
    return found


def open_file(found: Found, wanted: Sequence[Dataset]) -> Iterator[PriceFile]:
    """One that `find_files` gave, and so has already said what it skips."""
    if not _is_zip(found.path):
        yield from _opened(found, str(found.path), partial(read_bytes, found.path), wanted)
        return
    with _unzipping(found.path) as (archive, members):
        for member in members:
            if not _is_packed(member):
                name = f"{found.path}/{member.filename}"
                files = _opened(found, name, partial(read_member, archive, member), wanted)
                yield from (file._replace(saved=_saved(member)) for file in files)


def _saved(member: zipfile.ZipInfo) -> datetime | None:
    try:
        return datetime(*member.date_time, tzinfo=NEW_YORK)
    except ValueError:
        return None


def _opened(
    found: Found, name: str, read: Callable[[], bytes], wanted: Sequence[Dataset]
) -> Iterator[PriceFile]:
    given, in_zip = found.hints.about(name), _is_zip(found.path)
    daily = by_daily_name(name, given)
    if daily and daily.formats[0].dataset not in wanted:
        return
    for table in tables_in(name, read(), in_zip=in_zip):
        contents = (not table.is_hidden and daily) or recognise(
            table, name, given, found.outright and not in_zip
        )
        if formats := [each for each in contents.formats if each.dataset in wanted]:
            base = name.rpartition("/")[2]
            is_daily = daily or (formats[0] in BY_NAME and re.search(DATASET_WORDS, base.lower()))
            day = _day(base) if is_daily and table.name == name else None
            yield PriceFile(table.name, formats, day, table.data, contents)


def _files_below(folder: Path) -> list[Path]:
    every = sorted(folder.rglob("*"))
    archives = {each.parent for each in every if each.name == MANIFEST}
    return [
        each
        for each in every
        if (_is_table(each) or each.name == MANIFEST)
        and each.parent.name != DOWNLOADS
        and not (each.parent in archives and re.fullmatch(r"\d{4}-\d\d\.parquet", each.name))
        and each.is_file()
    ]


class _Survey:
    """Looks at the top of each file, to know what will be skipped or refused before the slow work."""

    def __init__(self, wanted: Sequence[Dataset], notes: Notes) -> None:
        self._wanted, self._notes = wanted, notes
        self._names: list[str] = []
        self._options_apply = False

    def is_wanted(self, found: Found) -> bool:
        path = found.path
        if _is_zip(path):
            return self._survey_zip(found)
        if path.name == MANIFEST:
            tables = {str(path): Contents([each for each in BY_NAME if each.dataset in LBMP_DATASETS])}
        else:
            tables = self._tables(found, str(path), partial(read_bytes, path))
        skipped = {name: contents for name, contents in tables.items() if not self._holds_wanted(contents)}
        used = len(skipped) < len(tables)
        if found.outright and not used:
            name = next((name for name, contents in skipped.items() if contents.doubt), next(iter(skipped)))
            raise self._refusal(name, skipped[name])
        for name, contents in skipped.items():
            self._skip(name, contents)
        return used

    def check_used(self, hints: Hints) -> None:
        for market, pattern in hints.patterns:
            if not any(picks(pattern, name) for name in self._names):
                raise BidcreditError(
                    f"--{market}: {pattern!r} picks no file. Give a file, a folder or a pattern."
                )
        if hints.others != Given() and not self._options_apply:
            raise BidcreditError(
                "--location, --time-zone and --stamps are for files that do not say these themselves, and no "
                "such file can be read. Leave them out, or pick the files with --day-ahead or --real-time."
            )

    def _tables(self, found: Found, name: str, read: Callable[[], bytes]) -> dict[str, Contents]:
        self._names.append(name)
        given, in_zip = found.hints.about(name), _is_zip(found.path)
        if daily := by_daily_name(name, given):
            tables = {name: daily}
        else:
            tables = {
                table.name: recognise(table, name, given, found.outright and not in_zip)
                for table in tables_in(name, read(), head_only=True, in_zip=in_zip)
            }
        for title, contents in tables.items():
            if contents.doubt and given.market and not any(each.formats for each in tables.values()):
                raise self._refusal(title, contents)
            self._options_apply |= bool(contents.formats) and contents.given != Given()
        return tables or {name: Contents([])}

    def _survey_zip(self, found: Found) -> bool:
        path, used, skipped = found.path, [], {}
        with _unzipping(path) as (archive, members):
            for member in members:
                name = f"{path}/{member.filename}"
                if _is_packed(member):
                    kind = "a zip" if _is_zip(PurePosixPath(member.filename)) else "a packed file"
                    self._notes.add(
                        name, f"{name} was skipped: it is {kind} inside a zip. Unpack the outer one."
                    )
                    continue
                for title, contents in self._tables(found, name, partial(archive.read, member)).items():
                    if self._holds_wanted(contents):
                        used.append(name.rpartition("/")[2])
                    else:
                        skipped[title] = contents
        if not (used or any(contents.doubt for contents in skipped.values())):
            skipped = {str(path): Contents([])}
        for name, contents in skipped.items():
            self._skip(name, contents)
        if missing := _missing_days(path.name, used):
            instead = (
                "Five-minute prices stand in, if you give them"
                if "rtlbmp" in path.name
                else "Download it again"
            )
            self._notes.add(str(path), f"{path} has no file for {list_days(missing)}. {instead}.")
        return bool(used)

    def _holds_wanted(self, contents: Contents) -> bool:
        return any(each.dataset in self._wanted for each in contents.formats)

    def _skip(self, name: str, contents: Contents) -> None:
        why = f": {contents.doubt}." if contents.doubt else f". {_advice(self._wanted)}"
        self._notes.add(name, f"{name} was skipped{why}")

    def _refusal(self, name: str, contents: Contents) -> BidcreditError:
        if contents.formats:
            return BidcreditError(f"{name}: this command does not use these prices. {_advice(self._wanted)}")
        why = f": {contents.doubt}." if contents.doubt else f". {_advice(self._wanted)}"
        return BidcreditError(f"{name}: cannot tell which prices these are{why}")


def _missing_days(name: str, members: list[str]) -> list[date]:
    """Of one of NYISO's monthly zips. Its last days may be still to come, so they are not counted."""
    first, days = _day(name), {day for member in members if (day := _day(member))}
    if not (first and first.day == 1 and re.search(DATASET_WORDS, name)):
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


def _is_packed(member: zipfile.ZipInfo) -> bool:
    """Were it unpacked in its turn, the zip's limit would bound nothing."""
    return member.filename.lower().endswith(_PACKED)


def _is_zip(path: PurePath) -> bool:
    return path.suffix.lower() == ".zip"


def _is_table(path: PurePath) -> bool:
    """macOS leaves a hidden twin beside each file that it zips, and Excel one beside each that is open."""
    return path.suffix.lower() in _SUFFIXES and not path.name.startswith((".", "~$"))


def _advice(wanted: Sequence[Dataset]) -> str:
    named = [each.dataset for each in BY_NAME if each.dataset in wanted] or wanted
    *others, last = (f"{dataset.word} ({dataset.meaning})" for dataset in named)
    header = ", or its header be OASIS's"
    if Dataset.DAY_AHEAD in wanted:
        header += " or gridstatus's, or have a time and a price"
    return f"Its name must have {', '.join(others)}{' or ' if others else ''}{last} in it{header}."


def _day(name: str) -> date | None:
    match = re.match(r"\d{8}", name)
    try:
        return date.fromisoformat(match[0]) if match else None
    except ValueError:
        return None
