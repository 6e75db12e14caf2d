"""From what a Python caller may give as a log or as prices, to a source."""

import logging
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import datetime
from itertools import chain, islice
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from bidcredit.errors import BidcreditError
from bidcredit.events.messages import Source, encode
from bidcredit.files.logs import Line
from bidcredit.settings import Settings
from bidcredit.sheets.mapping import SheetOptions
from bidcredit.sources.opening import open_source
from bidcredit.sources.options import FilePath, Files, Log, SourceOptions
from bidcredit.sources.source import BookSource

Paths: TypeAlias = FilePath | Iterable[FilePath]
GivenLog: TypeAlias = Paths | Iterable[Mapping[str, Any] | str | bytes]

note = logging.getLogger("bidcredit.sheets").warning

_NOT_IN_A_PATH = re.compile(r"[{\r\n\0]")
_FOLDER_OR_SUFFIX = re.compile(r"[/\\]|\.[A-Za-z]\w*$")


def source_of(
    logs: Iterable[GivenLog] | None,
    settings: Settings | None,
    prices: Paths | None,
    as_of: datetime | str | None,
    tariff: FilePath | None,
    locations: FilePath | None,
    sheets: SheetOptions | None = None,
    estimate: bool = False,
    db: FilePath | None = None,
) -> BookSource:
    if db is not None and (logs is not None or settings is not None):
        raise BidcreditError("Give db without a log or settings.")
    if logs is not None and settings is not None:
        raise BidcreditError("Give a log or settings, but not both.")
    own, sheets = None if logs is None else list(map(log_of, logs)), sheets or SheetOptions()
    is_one_file = own is not None and len(own) == 1 and isinstance(own[0], Files) and len(own[0].paths) == 1
    options = SourceOptions(
        logs=own,
        sheets=sheets if is_one_file else replace(sheets, stands_alone=False),
        settings=settings,
        db=db,
        prices=_price_paths(prices),
        estimate=estimate,
        as_of=as_of,
        tariff=tariff,
        locations=locations,
    )
    return open_source(options, note)


def log_of(given: GivenLog) -> Log:
    """A path, several paths, or events. Events are still read one at a time, as they come."""
    if isinstance(given, str | PathLike):
        return Files([Path(given)])
    if isinstance(given, Mapping | bytes):
        raise BidcreditError("A log is a path or a list of events. Put a single event in a list.")
    rest: Iterator[Any] = iter(given)
    first = list(islice(rest, 1))
    if first and _is_path(first[0]):
        first += rest
        if all(map(_is_path, first)):
            return Files(list(map(Path, first)))
    return _as_lines(chain(first, rest))


def _price_paths(given: Paths | None) -> list[Path]:
    if given is None:
        return []
    return [Path(given)] if isinstance(given, str | PathLike) else list(map(Path, given))


def _is_path(item: object) -> bool:
    """Text that is neither a path nor JSON is left to be rejected, as a bad line of a log is."""
    if not isinstance(item, str):
        return isinstance(item, PathLike)
    return not _NOT_IN_A_PATH.search(item) and (
        bool(_FOLDER_OR_SUFFIX.search(item)) or os.access(item, os.F_OK)
    )


def _as_lines(events: Iterable[Mapping[str, Any] | str | bytes]) -> Iterator[Line]:
    for number, event in enumerate(events, start=1):
        source = Source("events", number)
        if isinstance(event, PathLike):
            raise BidcreditError(
                f"{source}: it is a path among events. Give a list of paths, or one of events."
            )
        if isinstance(event, str):
            event = event.encode(errors="surrogatepass")
        if not isinstance(event, bytes):
            try:
                event = encode(dict(event) if isinstance(event, Mapping) else event)
            except (TypeError, ValueError, RecursionError) as error:
                raise BidcreditError(f"{source}: {error}. Use JSON's types, Decimal and datetime.") from None
        if event.strip():
            yield source, event
