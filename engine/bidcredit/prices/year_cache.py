"""A short cut for years of an archive: a copy of each year's LBMPs that needs no decoding.

A copy begins with a hash of itself and of the months' files that it was made from. So one that is damaged or
out of date is passed over, and so is that of a month which has since been damaged.
"""

import hashlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TypeAlias

import msgspec
import numpy as np

from bidcredit.prices.series import Prices

Labels: TypeAlias = tuple[str, ...]
"""A dataset, a part and a location, as a month's file spells them."""

_LAYOUT = b"bidcredit year cache 1"
"""Change this with the layout, and older copies are passed over."""
_HASH_BYTES = hashlib.sha256().digest_size


class _Year(msgspec.Struct):
    arrays: list[tuple[str, memoryview]]
    """The type and the bytes of each. Locations mostly share their times and versions."""
    series: list[tuple[Labels, list[int]]]
    """With the places in `arrays` of its times, cents and versions."""


def cache_path(months: Sequence[Path]) -> Path:
    return months[0].with_name(f".{months[0].name[:4]}.cache")


def as_cache(months: Sequence[Path], found: Mapping[Labels, Prices]) -> bytes:
    places: dict[tuple[str, bytes], int] = {}
    series = []
    for labels, prices in found.items():
        packed = (each.astype("<i4" if (each == each.astype("<i4")).all() else "<i8") for each in prices)
        series.append(
            (labels, [places.setdefault((each.dtype.str, each.tobytes()), len(places)) for each in packed])
        )
    body = msgspec.msgpack.encode(_Year([(kind, memoryview(data)) for kind, data in places], series))
    return _hash(months, body) + body


def current_cache(months: Sequence[Path]) -> memoryview | None:
    try:
        data = memoryview(cache_path(months).read_bytes())
        return data[_HASH_BYTES:] if data[:_HASH_BYTES] == _hash(months, data[_HASH_BYTES:]) else None
    except OSError:
        return None


def read_cache(months: Sequence[Path]) -> dict[Labels, Prices] | None:
    if not (body := current_cache(months)):
        return None
    year = msgspec.msgpack.decode(body, type=_Year)
    arrays = [np.frombuffer(data, kind).astype(np.int64) for kind, data in year.arrays]
    return {labels: Prices(*(arrays[place] for place in places)) for labels, places in year.series}


def _hash(months: Sequence[Path], body: bytes | memoryview) -> bytes:
    parts = (_LAYOUT, body, *(path.read_bytes() for path in months))
    return hashlib.sha256(b"".join(hashlib.sha256(part).digest() for part in parts)).digest()
