"""A shard's turns on the event loop, which it shares with the other shards and the health checks."""

import asyncio
import time

_TURN_SECONDS = 0.01
# One event of another shard takes dozens of the loop's passes, from its fetch to its change's receipt.
_PASSES_BETWEEN_TURNS = 8


class Turn:
    def __init__(self) -> None:
        self.is_giving_way = False
        """Its shard has work in hand and waits for no server, so it is not stuck."""
        self.begin()

    def begin(self) -> None:
        self._ends = time.monotonic() + _TURN_SECONDS

    def is_over(self) -> bool:
        return time.monotonic() >= self._ends

    async def give_way(self) -> None:
        self.is_giving_way = True
        try:
            for _ in range(_PASSES_BETWEEN_TURNS):
                await asyncio.sleep(0)
        finally:
            self.is_giving_way = False
        self.begin()
