"""A loopback address that leads to whichever server it is told, as a DNS name or a load balancer does."""

import asyncio
from contextlib import asynccontextmanager, suppress

from bidcredit.demo.services import LOOPBACK


class Switch:
    """A change of `target` leaves the open connections where they are."""

    def __init__(self, target: int):
        self.target, self.url = target, ""
        self._links: list[list[asyncio.StreamWriter]] = []
        self._silent = 0

    def silence(self):
        """The open connections stay open, and carry nothing more."""
        self._silent = len(self._links)

    @asynccontextmanager
    async def running(self):
        server = await asyncio.start_server(self._serve, LOOPBACK, 0)
        self.url = f"redis://{LOOPBACK}:{server.sockets[0].getsockname()[1]}/0"
        try:
            yield self
        finally:
            server.close()
            for link in self._links:
                for end in link:
                    end.close()

    async def _serve(self, reader, writer):
        far_reader, far_writer = await asyncio.open_connection(LOOPBACK, self.target)
        number = len(self._links)
        self._links.append([writer, far_writer])
        with suppress(asyncio.CancelledError):
            await asyncio.gather(
                self._carry(number, reader, far_writer), self._carry(number, far_reader, writer)
            )

    async def _carry(self, number, reader, writer):
        with suppress(OSError):
            while data := await reader.read(65536):
                if number >= self._silent:
                    writer.write(data)
        writer.close()
