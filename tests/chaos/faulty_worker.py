"""The real worker, with hooks by which it dies, freezes or meets a bug at an exact step.

A file in its folder arms a hook. `die-PID` and `freeze-PID` act once; `break-commit` is read at the start.
"""

import os
import signal
from pathlib import Path

from bidcredit.cli import main
from bidcredit.events.topics import Topic
from bidcredit.ledger.changes import totals_change as changes
from bidcredit.store.lease import Lease

IS_BROKEN = Path("break-commit").exists()

# Compiled code calls its own functions directly, so the hooks go where it calls out.
real_exact, real_commit, real_init = changes.with_exact_meta, Lease.commit, Lease.__init__


def strike(name, signal_number):
    trigger = Path(f"{name}-{os.getpid()}")
    if trigger.exists():
        trigger.unlink()
        os.kill(os.getpid(), signal_number)


def with_exact_meta(cause):
    if cause.meta == {"bug": True}:
        raise ZeroDivisionError("a made-up bug, after the ledger has changed")
    return real_exact(cause)


async def commit(lease, staged, replacing=None):
    if staged.outgoing:
        strike("freeze", signal.SIGSTOP)
    number = await real_commit(lease, staged, replacing)
    # A lost clock tick is made good by the next, so a broken commit must lose more than that to be seen.
    has_changes = any(record.topic is Topic.CHANGES for record in staged.outgoing)
    if has_changes or (staged.outgoing and not IS_BROKEN):
        strike("die", signal.SIGKILL)
    return number


def misplacing_writes(lease, *arguments):
    real_init(lease, *arguments)
    script, part = lease._script, Path("break-commit").read_text()
    lease._script = lambda keys, values: script(
        [f"misplaced:{key}" if f":{part}" in key else key for key in keys], values
    )


if __name__ == "__main__":
    changes.with_exact_meta, Lease.commit = with_exact_meta, commit
    if IS_BROKEN:
        Lease.__init__ = misplacing_writes
    main()
