"""The real worker, with hooks by which it dies, freezes or meets a bug at an exact step.

A file in its folder arms a hook. `die-PID` and `freeze-PID` act once; `break-commit` is read at the start.
"""

import os
import signal
from pathlib import Path

from bidcredit.cli import main
from bidcredit.events.topics import Topic
from bidcredit.ledger.ledger import Ledger
from bidcredit.store.commit import Commit
from bidcredit.store.lease import Lease

IS_BROKEN = Path("break-commit").exists()

real_apply, real_commit, real_writes = Ledger.apply, Lease.commit, Commit._writes


def strike(name, signal_number):
    trigger = Path(f"{name}-{os.getpid()}")
    if trigger.exists():
        trigger.unlink()
        os.kill(os.getpid(), signal_number)


def apply(ledger, event, source, raw):
    outcome = real_apply(ledger, event, source, raw)
    if event.meta == {"bug": True}:
        raise ZeroDivisionError("a made-up bug, after the ledger has changed")
    return outcome


async def commit(lease, staged):
    if staged.outgoing:
        strike("freeze", signal.SIGSTOP)
    number = await real_commit(lease, staged)
    # A lost clock tick is made good by the next, so a broken commit must lose more than that to be seen.
    has_changes = any(record.topic is Topic.CHANGES for record in staged.outgoing)
    if has_changes or (staged.outgoing and not IS_BROKEN):
        strike("die", signal.SIGKILL)
    return number


def writes_without(part):
    return lambda staged, number: (
        write for write in real_writes(staged, number) if f":{part}" not in write[1]
    )


if __name__ == "__main__":
    Ledger.apply, Lease.commit = apply, commit
    if IS_BROKEN:
        Commit._writes = writes_without(Path("break-commit").read_text())
    main()
