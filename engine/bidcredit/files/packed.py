"""A long list that takes little memory, for the lines of sheets, which must all be read before any counts."""

import pickle
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from heapq import merge
from typing import TypeVar, overload

_Item = TypeVar("_Item")

_MOST_PLAIN = 20_000
_PER_LOT = 500


class PackedList(Sequence[_Item]):
    """Beyond the first items, it keeps them compressed in lots and gives out copies. Read it in order."""

    def __init__(self, items: Iterable[_Item] = (), most_plain: int = _MOST_PLAIN) -> None:
        self._most_plain = most_plain
        self._lots: list[list[_Item] | bytes] = []
        self._last: list[_Item] = []
        self.extend(items)

    def append(self, item: _Item) -> None:
        self._last.append(item)
        if len(self._last) == _PER_LOT:
            lot, self._last = self._last, []
            self._lots.append(lot if len(self) < self._most_plain else zlib.compress(pickle.dumps(lot), 1))

    def extend(self, items: Iterable[_Item]) -> None:
        for item in items:
            self.append(item)

    def sorted(self, key: Callable[[_Item], int]) -> "PackedList[_Item]":
        """Equal items keep their order. It sorts a run at a time, so that they are never all unpacked."""
        if len(self) <= _MOST_PLAIN:
            return PackedList(sorted(self, key=key))
        starts = range(0, len(self), _MOST_PLAIN)
        runs = [PackedList(sorted(self[at : at + _MOST_PLAIN], key=key), most_plain=0) for at in starts]
        return PackedList(merge(*runs, key=key))

    def __len__(self) -> int:
        return len(self._lots) * _PER_LOT + len(self._last)

    def __iter__(self) -> Iterator[_Item]:
        for number in range(len(self._lots) + 1):
            yield from self._lot(number)

    @overload
    def __getitem__(self, index: int) -> _Item: ...
    @overload
    def __getitem__(self, index: slice) -> list[_Item]: ...
    def __getitem__(self, index: int | slice) -> _Item | list[_Item]:
        places = range(len(self))[index]
        if isinstance(places, int):
            return self._lot(places // _PER_LOT)[places % _PER_LOT]
        lots = {number: self._lot(number) for number in {at // _PER_LOT for at in places}}
        return [lots[at // _PER_LOT][at % _PER_LOT] for at in places]

    def _lot(self, number: int) -> list[_Item]:
        lot = self._lots[number] if number < len(self._lots) else self._last
        return pickle.loads(zlib.decompress(lot)) if isinstance(lot, bytes) else lot
