"""What a rebuild takes from a store in another Redis, which it then closes for good."""

from bidcredit.counting.outbox import OutboxRecord
from bidcredit.errors import BidcreditError
from bidcredit.ledger.totals.credit_state import Call
from bidcredit.settings import Settings
from bidcredit.store.store import Meta, open_store
from bidcredit.worker.credit_topic import standing_calls

_FLAG = "from-redis"


async def meta_to_move(old: Settings, replaced: Meta | None) -> Meta:
    """A move that stopped halfway can be run again."""
    async with open_store(old, _FLAG) as store:
        meta = await store.meta()
        meta = await store.with_highest_generation(meta) if meta else None
    if meta is None:
        raise BidcreditError(f"The Redis of --{_FLAG} has no store. Check its URL, and --prefix.")
    if meta.moved and replaced and not replaced.rebuilding:
        raise BidcreditError(f"That store has been moved already, and is out of date. Leave out --{_FLAG}.")
    return meta


async def close_moved(
    old: Settings, meta: Meta, generation: int, *, has_credit_topic: bool
) -> tuple[dict[str, Call], list[OutboxRecord]]:
    """Returns its calls, and what it left unsent. No worker can write to it now, and no command reads it."""
    async with open_store(old, _FLAG) as store:
        is_whole = meta.moved or not meta.rebuilding
        unsent = await store.shut_out_workers(
            meta._replace(generation=generation, rebuilding=True, moved=is_whole)
        )
        as_it_was = meta._replace(rebuilding=not is_whole)
        return await standing_calls(old, store, as_it_was, has_credit_topic=has_credit_topic), unsent
