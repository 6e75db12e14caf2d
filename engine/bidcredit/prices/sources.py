"""Finds the price files among files, archives and folders."""

import re
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from enum import Enum
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from bidcredit.errors import BidcreditError
from bidcredit.files.text import read_bytes, unreadable

MAX_UNPACKED_BYTES = 2 * 1024**3


class Dataset(Enum):
    """Datasets share their columns, so only NYISO's word in the file's name tells them apart."""

    DAY_AHEAD = "damlbmp"
    """Stamps the hour's start."""
    HOURLY = "rtlbmp"
    """NYISO's own hourly real-time price. Stamps the hour's start."""
    FIVE_MINUTE = "realtime"
    """Stamps the interval's end."""
    RTC = "rtc"
    """Stamps the interval's end."""
    ANCILLARY_DAY_AHEAD = "damasp"
    """Stamps the hour's start."""
    ANCILLARY_FIVE_MINUTE = "rtasp"
    """Stamps the interval's end."""


LBMP_DATASETS = (Dataset.DAY_AHEAD, Dataset.HOURLY, Dataset.FIVE_MINUTE)
ANCILLARY_DATASETS = (Dataset.ANCILLARY_DAY_AHEAD, Dataset.ANCILLARY_FIVE_MINUTE)
INTERVAL_DATASETS = (Dataset.FIVE_MINUTE, Dataset.RTC, Dataset.ANCILLARY_FIVE_MINUTE)

_MEANINGS = {
    Dataset.DAY_AHEAD: "day-ahead",
    Dataset.HOURLY: "hourly real-time",
    Dataset.FIVE_MINUTE: "five-minute",
    Dataset.RTC: "15-minute",
    Dataset.ANCILLARY_DAY_AHEAD: "day-ahead ancillary",
    Dataset.ANCILLARY_FIVE_MINUTE: "real-time ancillary",
}


class PriceFile(NamedTuple):
    name: str
    dataset: Dataset
    day: date | None
    """The date with which its name begins."""
    data: bytes


def find_files(
    paths: Iterable[Path], note: Callable[[str], None], wanted: Sequence[Dataset] = LBMP_DATASETS
) -> list[Path]:
    """A folder gives all the price files below it. A file that is named outright must be one."""
    found: dict[Path, Path] = {}
    for path in paths:
        if path.is_dir():
            tables = [each for each in sorted(path.rglob("*")) if _is_table(each) and each.is_file()]
            for each in tables:
                if each.suffix.lower() == ".zip" or _dataset(each.name, wanted):
                    found.setdefault(each.resolve(), each)
                else:
                    note(f"{each} was skipped. {_names(wanted)}")
        elif path.exists():
            found.setdefault(path.resolve(), path)
        else:
            raise BidcreditError(f"{path}: no such file or folder. Check the path.")
    return list(found.values())


def open_file(path: Path, note: Callable[[str], None], wanted: Sequence[Dataset]) -> Iterator[PriceFile]:
    if path.suffix.lower() == ".zip":
        yield from _unpack(path, note, wanted)
    elif dataset := _dataset(path.name, wanted):
        yield PriceFile(str(path), dataset, _day(path.name), read_bytes(path))
    elif _dataset(path.name, Dataset):
        raise BidcreditError(f"{path}: this command does not use these prices. {_names(wanted)}")
    else:
        raise BidcreditError(f"{path}: cannot tell which prices these are. {_names(wanted)}")


def _unpack(path: Path, note: Callable[[str], None], wanted: Sequence[Dataset]) -> Iterator[PriceFile]:
    try:
        with zipfile.ZipFile(path) as archive:
            members = [member for member in archive.infolist() if _is_table(PurePosixPath(member.filename))]
            if sum(member.file_size for member in members) > MAX_UNPACKED_BYTES:
                raise BidcreditError(f"{path}: it unpacks to over 2 GiB. Give one month in each archive.")
            inside = {_dataset(PurePosixPath(member.filename).name, Dataset) for member in members}
            if inside and inside.isdisjoint([None, *wanted]):
                note(f"{path} was skipped. {_names(wanted)}")
                return
            for member in members:
                name, base = f"{path}/{member.filename}", PurePosixPath(member.filename).name
                if base.lower().endswith(".zip"):
                    note(f"{name} was skipped: it is an archive inside an archive. Unpack the outer one.")
                elif dataset := _dataset(base, wanted):
                    yield PriceFile(name, dataset, _day(base), archive.read(member))
                else:
                    note(f"{name} was skipped. {_names(wanted)}")
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise BidcreditError(f"{path}: the archive cannot be read ({error}). Download it again.") from None
    except OSError as error:
        raise unreadable(str(path), error) from None


def _is_table(path: Path | PurePosixPath) -> bool:
    """macOS leaves a hidden twin beside each file that it archives."""
    return path.suffix.lower() in (".csv", ".zip") and not path.name.startswith(".")


def _dataset(name: str, among: Iterable[Dataset]) -> Dataset | None:
    return next((dataset for dataset in among if dataset.value in name.lower()), None)


def _names(wanted: Sequence[Dataset]) -> str:
    *others, last = (f"{dataset.value} ({_MEANINGS[dataset]})" for dataset in wanted)
    return f"Its name must have {', '.join(others)}{' or ' if others else ''}{last} in it."


def _day(name: str) -> date | None:
    match = re.match(r"\d{8}", name)
    try:
        return date.fromisoformat(match[0]) if match else None
    except ValueError:
        return None
