"""Work on the next few items in other threads. Polars and numpy let go of the interpreter as they run."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from bidcredit.errors import BidcreditError

_THREADS = 2
_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def ahead(work: Callable[[_Item], _Result], items: Iterable[_Item]) -> Iterator[tuple[_Item, _Result]]:
    """Results and errors come in the order that they would without threads. `work` must print nothing."""
    begun: deque[tuple[_Item, Future[_Result]]] = deque()
    unread = iter(items)

    def finished(leaving: int) -> Iterator[tuple[_Item, _Result]]:
        while len(begun) > leaving:
            item, future = begun.popleft()
            yield item, future.result()

    with ThreadPoolExecutor(_THREADS) as pool:
        while True:
            try:
                item = next(unread)
            except StopIteration:
                break
            except BidcreditError:
                yield from finished(0)
                raise
            begun.append((item, pool.submit(work, item)))
            yield from finished(_THREADS + 1)
        yield from finished(0)
