"""An update in a process of its own.

A server is then safe from whatever a file does to its reader, can stop at once, and gets the memory back.
"""

import asyncio
import os
import pickle
import sys
from contextlib import closing, suppress
from pathlib import Path

import msgspec
from msgspec import Struct

from bidcredit.errors import BidcreditError
from bidcredit.files.authors import acting_as, current_author
from bidcredit.price_updates.book import PricedBook
from bidcredit.price_updates.progress import OnProgress, PriceOutcome, PriceProgress
from bidcredit.price_updates.site import Site
from bidcredit.tariff.calendar import Instant

_LONGEST_LINE = 16 * 1024**2
_MEMORY_BYTES = 1024**3
_FRUGAL = {"OPENBLAS_NUM_THREADS": "1", "POLARS_MAX_THREADS": "1", "MALLOC_ARENA_MAX": "1"}
"""Each thread would keep memory of its own, and an update is in no hurry."""


class Job(Struct):
    """With a `site` it fetches, with `files` it drops those in, and otherwise it catches up."""

    site: Site | None = None
    files: list[str] = []
    hours: list[Instant] = []


class Refused(BidcreditError):
    """The update said why it could not be done."""


class _Message(Struct):
    progress: PriceProgress | None = None
    outcome: PriceOutcome | None = None
    refusal: str | None = None


async def run_apart(book: PricedBook, job: Job, on_progress: OnProgress, seconds: float) -> PriceOutcome:
    """To cancel it ends the process, which loses nothing that a later update will not make good."""
    pipe = asyncio.subprocess.PIPE
    child = await asyncio.create_subprocess_exec(
        *(sys.executable, "-P", "-m", __name__),
        stdin=pipe,
        stdout=pipe,
        limit=_LONGEST_LINE,
        env=_FRUGAL | dict(os.environ),
        start_new_session=True,
    )
    assert child.stdin and child.stdout
    try:
        # Through a pipe, since the settings may hold a password.
        child.stdin.write(pickle.dumps((book.opener(), job, current_author())))
        child.stdin.close()
        async with asyncio.timeout(seconds):
            async for line in child.stdout:
                message = msgspec.json.decode(line, type=_Message)
                if message.refusal:
                    raise Refused(message.refusal)
                if message.outcome:
                    await child.wait()
                    return message.outcome
                if message.progress:
                    on_progress(message.progress)
        raise BidcreditError("The update of prices ended unexpectedly. The server's output may say why.")
    except TimeoutError:
        raise BidcreditError(
            f"The update of prices took over {seconds / 60:.0f} minutes, and was stopped."
        ) from None
    finally:
        with suppress(ProcessLookupError):
            child.kill()
        await child.wait()


def _say(message: _Message) -> None:
    sys.stdout.buffer.write(msgspec.json.encode(message) + b"\n")
    sys.stdout.buffer.flush()


def _work() -> PriceOutcome:
    from bidcredit.price_updates.update import Update

    opener, job, author = pickle.load(sys.stdin.buffer)
    # A small zip can unpack to more than there is. Not every system has these limits.
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_DATA, (_MEMORY_BYTES, _MEMORY_BYTES))
    with acting_as(author), closing(opener()) as book:
        update = Update(book, lambda progress: _say(_Message(progress)))
        if job.site:
            return update.fetch(job.site)
        return update.drop_in(list(map(Path, job.files))) if job.files else update.catch_up(job.hours)


if __name__ == "__main__":
    # With the server gone, there is nobody to tell.
    with suppress(BrokenPipeError):
        try:
            _say(_Message(outcome=_work()))
        except (BidcreditError, OSError) as error:
            _say(_Message(refusal=str(error)))
        except MemoryError:
            _say(_Message(refusal="The files take too much memory to read. Give them a few at a time."))
